"""The entries of a comparison: from their text to their recipes, sizes and channels."""

from __future__ import annotations

import contextlib
import dataclasses
import uuid
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from polarbench.components.objects import code_recipes, entry_recipes, labelled
from polarbench.components.options import Option
from polarbench.components.pairing import ANY_LINEAR, check_family, families_of
from polarbench.components.recipes import Recipe, checked_size
from polarbench.components.registry import Registry, registry, using
from polarbench.components.specs import split_spec
from polarbench.errors import InputError

_Result = TypeVar("_Result")
DEFAULT_CHANNEL = type("NotNamed", (str,), {})("awgn")  # `is` tells it from a user's "awgn"


@dataclasses.dataclass(frozen=True)
class Entry:
    """All that a worker needs to build a code and its decoder."""

    label: str
    decoder: Recipe
    code: Recipe
    channel: Recipe
    n: int
    k: int
    named_channel: str | None = None
    """None unless a code sets its size and modulation. Then what the user typed, if anything."""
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
    def recipes(self) -> dict[str, Recipe]:
        return {"code": self.code, "decoder": self.decoder, "channel": self.channel}

    @property
    def classes(self) -> list[Any]:
        return [*self.decoder.classes, *self.code.classes, *self.channel.classes]

    def options_left(self) -> list[tuple[str, Option]]:
        """Those of its code and its decoder that the user did not set, each with that kind.

        A component that came ready built has none, nor has such a decoder's code.
        """
        return [
            (kind, option)
            for kind, recipe in (("code", self.code), ("decoder", self.decoder))
            for option in recipe.options
            if not (recipe.is_built or self.decoder.is_built or option.name in recipe.chosen)
        ]

    def changed(self, **fields: Any) -> Entry:
        """As another entry, which workers build anew."""
        return dataclasses.replace(self, key=uuid.uuid4().hex, **fields)

    @property
    def suits_threads(self) -> bool:
        return self.allows_threads and all(each.thread_safe for each in self.classes)

    def beside(self, others: Sequence[Entry]) -> Entry:
        """On the channel of an entry whose code sets this size, so that the two can be compared."""
        for each in self, *others:
            if each.named_channel is not None and (each.n, each.k) == (self.n, self.k):
                return self.changed(channel=each.channel, named_channel=each.named_channel)
        return self

    def in_processes(self) -> Entry:
        return dataclasses.replace(self, key=f"{self.key} in processes", allows_threads=False)


def _is_own(decoder: Recipe, family: str) -> bool:
    """Whether a user's plugin has made this family its own."""
    codes = registry().seen_by(decoder.component).named("code", family)
    return any(not each.is_built_in for each in codes)


def _choosing(decoder: Recipe) -> Recipe:
    """One that serves any code leaves the choice of a default to its first inner decoder."""
    is_open = decoder.inners and families_of(decoder.component) == (ANY_LINEAR,)
    return _choosing(decoder.part(decoder.inners[0])) if is_open else decoder


def _given_code(decoder: Recipe, codes: Sequence[Recipe]) -> Recipe | None:
    """The one of the user's default codes that applies to a decoder."""
    decoder = _choosing(decoder)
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
    decoder = _choosing(decoder)
    family, names = families_of(decoder.component)[0], registry().seen_by(decoder.component)
    is_own = _is_own(decoder, family)  # it then takes no built-in standard
    for each in names.of_kind("code") if size else ():
        is_standard = each.component.family == family and each.component.standard
        if is_standard and not (is_own and each.is_built_in):
            code = Recipe.of(each.component, {})
            if code.fixed_size() == size:
                return code
    return Recipe.of(names.find("code", family).component, {})


def _channel_for(own: str, named: Recipe | None) -> Recipe:
    name, defaults = split_spec(own)
    base = named or Recipe.parse("channel", name)
    return Recipe.of(base.component, {k.lower(): v for k, v in base.chosen.items()}, defaults)


def resolve_entries(
    entries: Any,
    channel: Recipe | None = None,
    n: int | None = None,
    k: int | None = None,
    codes: Any = (),
    precision: str | None = None,
    allow_unequal: bool = False,
) -> list[Entry]:
    """`entries` and the default `codes` are as `compare` takes them. AWGN is the default."""
    if not (given := labelled(entries)):
        raise InputError("give at least one entry, such as ldpc or ssc-list")
    plain, defaults = channel or Recipe.parse("channel", DEFAULT_CHANNEL), code_recipes(codes)
    families = [family for each in defaults for family in families_of(each.component)]
    for family in families:
        if families.count(family) > 1:
            raise InputError(f"two default codes of the {family} family: keep one")

    chosen: dict[str, tuple[Recipe, Recipe | None]] = {}
    for label, entry in given.items():
        decoder, own = entry_recipes(entry, precision)
        chosen[label] = decoder, own or _given_code(decoder, defaults)

    fixed = {label: code.fixed_size() for label, (_, code) in chosen.items() if code}
    modulated = {label: code for label, (_, code) in chosen.items() if code and code.own_channel()}
    leading = (fixed[label] for label in sorted(fixed, key=modulated.__contains__))
    first_n, first_k = next(filter(None, leading), (None, None))
    is_size_unused = (n, k) != (None, None) and len(modulated) == len(chosen)
    size = checked_size(first_n if n is None else n, first_k if k is None else k)
    shared = [code for label, code in modulated.items() if fixed[label] == size]
    resolved = []
    for label, (decoder, own) in chosen.items():
        code = own or default_code(decoder, shared[:1], size)
        check_family(decoder.component, code.component)
        own_size, spec = fixed.get(label) or code.fixed_size() or size, code.own_channel()
        if own_size != size and not allow_unequal and (is_size_unused or not spec):
            raise InputError(
                f"{label} has (n, k) = {own_size}, and the comparison {size}: "
                f"make them equal, or give --allow-unequal{code.nearest_size(*size)}"
            )
        named = (channel.typed if channel else "") if spec else None
        medium = _channel_for(spec, channel) if spec else plain
        resolved.append(Entry(label, decoder, code, medium, *own_size, named))
    return [entry.beside(resolved) for entry in resolved]
