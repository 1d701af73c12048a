"""The entries of a comparison: from their text to recipes of equal size."""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from polarbench import simd
from polarbench.components import wrapping
from polarbench.components.interfaces import Code
from polarbench.components.pairing import ANY_LINEAR, check_family, families_of
from polarbench.components.plugin_sources import identity
from polarbench.components.recipes import Recipe, checked_size
from polarbench.components.registry import Registry, registry, using
from polarbench.components.specs import split_entry
from polarbench.errors import InputError
from polarbench.io.loaded_source import source_digest

_Result = TypeVar("_Result")


@dataclasses.dataclass(frozen=True)
class Entry:
    """All that a worker needs to build a code and its decoder."""

    label: str
    decoder: Recipe
    code: Recipe
    channel: Recipe
    n: int
    k: int
    key: str = dataclasses.field(default_factory=lambda: uuid.uuid4().hex)
    allows_threads: bool = True
    # Any component may build others by name, and a worker has no other way to find them.
    plugins: Registry = dataclasses.field(
        default_factory=lambda: registry().for_workers(), compare=False, repr=False
    )

    def run(self, task: Callable[..., _Result], *arguments: Any) -> _Result:
        """`task(self, *arguments)`, where names mean what they did when the entry was made."""
        with self.naming():
            return task(self, *arguments)

    def naming(self) -> contextlib.AbstractContextManager[None]:
        callers = [recipe.source for recipe in (self.decoder, self.code, self.channel)]
        return using(self.plugins.with_built_ins(callers))

    @property
    def classes(self) -> list[Any]:
        return [*self.decoder.classes, *self.code.classes, *self.channel.classes]

    @property
    def source_id(self) -> str:
        """`name=hash` for the source of each component, and of the vector layer below them."""
        return self.source_id_with(())

    def source_id_with(self, parts: Iterable[Any]) -> str:
        """`parts` are the classes that its components were seen to build."""
        # A decoder and a code may share a name, and yet come from two plugins.
        sources = [(each.name, identity(each)) for each in self.classes]
        known = {digest for _, digest in sources}
        sources += [(each.name, identity(each)) for each in parts if identity(each) not in known]
        sources.append(("polarbench.simd", source_digest(simd.__name__) or ""))
        if issubclass(self.code.component, wrapping.WrappedCode):
            sources.append(("polarbench.wrapping", source_digest(wrapping.__name__) or ""))
            sources += [(each.name, identity(each)) for each in _built_in_kin(self.code.component)]
        return " ".join(dict.fromkeys(f"{name}={digest[-16:]}" for name, digest in sources))

    def file_digests(self) -> dict[str, str]:
        """A hash of the content behind each option that names a file, as in `decoder.weights`."""
        recipes = {"decoder": self.decoder, "code": self.code, "channel": self.channel}
        return {
            f"{kind}.{option}": " ".join(hashlib.sha256(f.content).hexdigest()[:16] for f in files)
            for kind, recipe in recipes.items()
            for option, files in recipe.files().items()
        } | {f"{kind}.state": recipe.state for kind, recipe in recipes.items() if recipe.state}

    @property
    def suits_threads(self) -> bool:
        return self.allows_threads and all(each.thread_safe for each in self.classes)

    def in_processes(self) -> Entry:
        return dataclasses.replace(self, key=f"{self.key} in processes", allows_threads=False)


def _built_in_kin(wrapper: Any) -> list[Any]:
    """The built-in code named after its family, whose source its inner code is likely to run."""
    codes = (each.component for each in registry().of_kind("code") if each.is_built_in)
    return [each for each in codes if each.name in families_of(wrapper)]


def _is_own(decoder: Recipe, family: str) -> bool:
    """Whether a user's plugin has made this family its own."""
    codes = registry().seen_by(decoder.component).named("code", family)
    return any(not each.is_built_in for each in codes)


def _given_code(decoder: Recipe, codes: Sequence[Recipe]) -> Recipe | None:
    """The one of the user's default codes that applies to a decoder."""
    families = families_of(decoder.component)
    for family in families:
        for code in codes:
            if family in families_of(code.component):
                return code
    if not codes or ANY_LINEAR not in families or _is_own(decoder, ANY_LINEAR):
        return None
    if len(codes) > 1:
        name = decoder.component.name
        raise InputError(
            f"{name} could take any of the default codes: choose one, as in "
            f"{name}@{codes[0].component.name}"
        )
    return codes[0]


def default_code(
    decoder: Recipe, codes: Sequence[Recipe] = (), size: tuple[int, int] | None = None
) -> Recipe:
    """One of `codes`, or the first family's standard code of this size, or that of its name."""
    if given := _given_code(decoder, codes):
        return given
    family, names = families_of(decoder.component)[0], registry().seen_by(decoder.component)
    is_own = _is_own(decoder, family)  # it then takes no built-in standard
    for each in names.of_kind("code") if size else ():
        is_standard = each.component.family == family and each.component.standard
        if is_standard and not (is_own and each.is_built_in):
            code = Recipe.of(each.component, {})
            if code.fixed_size() == size:
                return code
    return Recipe.of(names.find("code", family).component, {})


def _parsed(text: str, precision: str | None) -> tuple[Recipe, Recipe | None]:
    decoder_spec, code_spec = split_entry(text)
    decoder = Recipe.parse("decoder", decoder_spec, {"precision": precision} if precision else {})
    return decoder, Recipe.parse("code", code_spec) if code_spec else None


def resolve_entries(
    texts: Sequence[str] | Mapping[str, str | tuple[Recipe, Recipe | None]],
    channel: Recipe,
    n: int | None = None,
    k: int | None = None,
    codes: Sequence[str | Recipe] = (),
    precision: str | None = None,
    allow_unequal: bool = False,
) -> list[Entry]:
    """`texts` may map labels to entries, or to the recipes of a decoder and perhaps its code.
    Otherwise an entry is its own label."""
    if not texts:
        raise InputError("give at least one entry, such as ldpc or ssc-list")
    defaults = [each if isinstance(each, Recipe) else Recipe.parse("code", each) for each in codes]
    families = [family for each in defaults for family in families_of(each.component)]
    for family in families:
        if families.count(family) > 1:
            raise InputError(f"two default codes of the {family} family: keep one")

    chosen: dict[str, tuple[Recipe, Recipe | None]] = {}
    for text in texts:
        if isinstance(texts, Mapping):
            entry = texts[text]
            decoder, own = entry if isinstance(entry, tuple) else _parsed(entry, precision)
        else:
            decoder, own = _parsed(text, precision)
        if text in chosen:
            raise InputError(f"the entry {text} is given twice: keep one")
        chosen[text] = decoder, own or _given_code(decoder, defaults)

    fixed = {text: code.fixed_size() for text, (_, code) in chosen.items() if code}
    first_n, first_k = next(filter(None, fixed.values()), (None, None))
    size = checked_size(first_n if n is None else n, first_k if k is None else k)
    entries = []
    for text, (decoder, given) in chosen.items():
        code = given or default_code(decoder, size=size)
        check_family(decoder.component, code.component)
        own_size = fixed.get(text) or code.fixed_size() or size
        if own_size != size and not allow_unequal:
            raise InputError(
                f"{text} has (n, k) = {own_size}, and the comparison {size}: "
                "make them equal, or give --allow-unequal"
            )
        entries.append(Entry(text, decoder, code, channel, *own_size))
    return entries


def code_identity(code: Code) -> str:
    """A hash of what a code does, whatever its spec says: its arrays, and a few codewords."""
    probe = np.random.PCG64(0).random_raw((4, code.k)) >> np.uint64(63)
    arrays = {**code.structure(), "codewords": code.encode(probe)}
    digest = hashlib.sha256()
    for name, values in sorted(arrays.items()):
        digest.update(repr((name, np.asarray(values).shape)).encode())
        digest.update(np.ascontiguousarray(np.asarray(values), "<f8").tobytes())
    return digest.hexdigest()[:16]
