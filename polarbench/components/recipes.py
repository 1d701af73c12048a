"""From a spec to a ready component."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import hashlib
import itertools
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from polarbench.components.blame import blaming
from polarbench.components.composition import Inner, expanded, options_of
from polarbench.components.interfaces import Channel, Code, Crc, Decoder, build_notes
from polarbench.components.options import Option, choices_of
from polarbench.components.pairing import decoder_for
from polarbench.components.plugin_sources import Portable, identity
from polarbench.components.registry import Contribution, Registry, registry, using
from polarbench.components.specs import (
    check_commas,
    format_spec,
    keyword,
    resolve_options,
    split_spec,
    with_keywords,
)
from polarbench.components.wrapping import WrappedCode, WrappedDecoder
from polarbench.errors import InputError, whole_number
from polarbench.io.input_file import InputFile

DEFAULT_SIZE = 2048, 1723  # that of 10GBASE-T's LDPC code
MAX_LENGTH = 1 << 21  # above 5G's longest transport block as it is sent


@dataclasses.dataclass(frozen=True)
class Recipe:
    """A component's class with validated options: cheap to make, and to send to a worker."""

    source: Portable
    values: Mapping[str, Any]
    # The CRCs that the options name. A worker may have no other way to find them.
    crcs: tuple[Portable, ...] = ()
    # The texts of the options that the user set.
    chosen: Mapping[str, str] = dataclasses.field(default_factory=dict)
    inners: tuple[Inner, ...] = ()

    is_built: ClassVar[bool] = False  # it came from Python as an object, and has no open options

    @classmethod
    def parse(
        cls,
        kind: str,
        spec: str,
        defaults: Mapping[str, str] | None = None,
        keywords: Mapping[str, Any] | None = None,
    ) -> Recipe:
        """`defaults` replace the declared defaults of the options that the component has.

        `keywords` are more options, as values of Python.
        """
        name, texts = split_spec(spec)
        component = registry().find(kind, name).component
        # Only once the inner decoders are known can their options be told.
        joined = with_keywords(texts, component.options, keywords or {})
        options = options_of(component, expanded(component, joined)[1])
        check_commas(spec, options)
        return cls.of(component, with_keywords(texts, options, keywords or {}), defaults)

    @classmethod
    def of(
        cls, component: Any, texts: Mapping[str, str], defaults: Mapping[str, str] | None = None
    ) -> Recipe:
        texts, inners = expanded(component, texts)
        options, defaults = options_of(component, inners), defaults or {}
        for key in (option.name.lower() for option in options):
            if (bare := key.rpartition(".")[2]) in defaults:
                texts.setdefault(key, defaults[bare])
        values = resolve_options(component.name, options, texts)
        chosen = {name: texts[name.lower()] for name in values if name.lower() in texts}
        crcs = []
        for option, value in values.items():
            if isinstance(value, str):
                names = registry() if option in chosen else registry().seen_by(component)
                crcs += names.named("crc", value.partition(":")[0])
        named = tuple(Portable(crc.component) for crc in crcs)
        return cls(Portable(component), values, named, chosen, inners)

    def with_options(self, texts: Mapping[str, str]) -> Recipe:
        """The same component, with these options set as well."""
        chosen = {name.lower(): text for name, text in {**self.chosen, **texts}.items()}
        return Recipe.of(self.component, chosen)

    def as_typed(self, spec: str, keeps_auto: bool = False) -> Recipe:
        """A stored spec names every option. Those in `spec` were set, and any off its default.

        A value that the component chose for an `auto` counts as set only with `keeps_auto`.
        """
        typed, defaults = split_spec(spec)[1], {o.name: o.default for o in self.options}

        def was_set(name: str) -> bool:
            is_chosen = keeps_auto or defaults[name] is not None
            return name.lower() in typed or (is_chosen and self.values[name] != defaults[name])

        return dataclasses.replace(
            self, chosen={k: v for k, v in self.chosen.items() if was_set(k)}
        )

    def unsettled(self) -> Recipe:
        """With the options that the user left alone back at their defaults, such as `auto`."""
        left = {o.name: o.default for o in self.component.options if o.name not in self.chosen}
        return dataclasses.replace(self, values={**self.values, **left})

    @property
    def typed(self) -> str:
        """Its spec, with only the options that the user set."""
        return format_spec(self.component.name, self.chosen)

    @property
    def sources(self) -> list[tuple[str, str]]:
        """A name and a hash for each piece of source that it runs."""
        return [(each.name, identity(each)) for each in self.classes]

    @property
    def component(self) -> Any:
        return self.source.get()

    @property
    def classes(self) -> list[Any]:
        inside = (each for inner in self.inners for each in self.part(inner).classes)
        return [*(each.get() for each in (self.source, *self.crcs)), *inside]

    @property
    def options(self) -> list[Option]:
        """With those of its inner decoders."""
        return options_of(self.component, self.inners)

    def part(self, inner: Inner) -> Recipe:
        values, chosen = inner.own(self.values), inner.own(self.chosen)
        return Recipe(inner.source, values, self.crcs, chosen, inner.inners)

    @property
    def keywords(self) -> dict[str, Any]:
        inside = {name for inner in self.inners for name in inner.names.values()}
        return {keyword(name): value for name, value in self.values.items() if name not in inside}

    def _names(self) -> Registry:
        """What the component finds by name, with the CRCs that its options meant."""
        own = [Contribution.of("crc", crc.get(), "the entry") for crc in self.crcs]
        taken = {each.name.lower() for each in own}
        rest = [
            each
            for each in registry().seen_by(self.component).contributions
            if each.kind != "crc" or each.name.lower() not in taken
        ]
        return Registry(own + rest)

    def fixed_size(self) -> tuple[int, int] | None:
        """A code's (n, k), if it exists in one size only."""
        with using(self._names()):
            return self.component.fixed_size(**self.keywords)

    def own_channel(self) -> str | None:
        with using(self._names()):
            return None if self.is_built else self.component.own_channel(**self.keywords)

    def nearest_size(self, n: int | None, k: int | None) -> str:
        """A sentence that names other choices of a code's options, if their size is nearer."""
        choices = {each.name: choices_of(each) for each in self.options if choices_of(each)}
        sizes = {self.typed: self.fixed_size() or (0, 0)}
        for texts in itertools.product(*choices.values()) if not self.files() else ():
            with contextlib.suppress(InputError):
                other = self.with_options(dict(zip(choices, texts, strict=True)))
                sizes.setdefault(other.typed, other.fixed_size() or (0, 0))
        spec = min(
            sizes,
            key=lambda x: (abs(sizes[x][0] - n) if n else 0, abs(sizes[x][1] - k) if k else 0),
        )
        return f". The nearest is {spec}, with (n, k) = {sizes[spec]}" * (spec != self.typed)

    def build(self, *arguments: Any) -> Any:
        component = self.component
        build = functools.partial(component, **self.keywords)
        if issubclass(component, Decoder):
            with_inners = functools.partial(self._with_inners, registry())
            build = functools.partial(decoder_for, component, build=with_inners)
        with using(self._names()), blaming(component):
            built = build(*arguments)
        for layer in _layers(built):
            notes = build_notes(layer)
            notes.chosen = dict(self.chosen)
            inside = (each for inner in self.inners for each in self.part(inner).classes)
            notes.has_plugin_inside = not all(map(registry().is_built_in, inside))
            layer.spec = format_spec(self.component.name, {**self.values, **notes.settled})
        return built

    def _with_inners(self, names: Registry, code: Code) -> Decoder:
        """`names` are those of the caller, from which each inner decoder takes its own view."""
        built: list[tuple[Inner, Decoder]] = []

        def build(inner: Inner, code: Code) -> Decoder:
            with using(names):
                built.append((inner, self.part(inner).build(code)))
            return built[-1][1]

        builders = {keyword(each.option): functools.partial(build, each) for each in self.inners}
        outer = self.component(code, **self.keywords | builders)
        for inner, decoder in built:
            inner.report(decoder, outer)
        return outer

    def files(self) -> dict[str, list[InputFile]]:
        """The files in each option's value, and in the options of a CRC that it names."""
        found = {name: list(_files_in(value)) for name, value in self.values.items()}
        for name, value in self.values.items() if self.crcs else ():
            with using(self._names()), contextlib.suppress(InputError):  # it names no CRC
                inner = Recipe.parse("crc", value).files()
                found |= {f"{name}.{option}": files for option, files in inner.items()}
        return {name: files for name, files in found.items() if files}


def _layers(built: Any) -> list[Any]:
    return [built, *_layers(built.inner)] if isinstance(built, WrappedDecoder) else [built]


def _files_in(value: Any) -> Iterator[InputFile]:
    if isinstance(value, InputFile):
        yield value
    elif isinstance(value, list | tuple | dict):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _files_in(each)


def code_identity(code: Code) -> str:
    """A hash of what a code does, whatever its spec says: its arrays, and a few codewords."""
    probe = np.random.PCG64(0).random_raw((4, code.k)) >> np.uint64(63)
    arrays = {**code.structure(), "codewords": code.encode(probe)}
    digest = hashlib.sha256()
    for name, values in sorted(arrays.items()):
        digest.update(repr((name, np.asarray(values).shape)).encode())
        digest.update(np.ascontiguousarray(np.asarray(values), "<f8").tobytes())
    return digest.hexdigest()[:16]


def checked_size(n: int | None, k: int | None, is_part: bool = False) -> tuple[int, int]:
    """(n, k), with the defaults filled in. A part of a word may be shorter than the payload."""
    length = whole_number("n", DEFAULT_SIZE[0] if n is None else n, 2, MAX_LENGTH)
    if k is None and length < DEFAULT_SIZE[1]:
        raise InputError(f"give k as well: the default of {DEFAULT_SIZE[1]} exceeds n={length}")
    most = MAX_LENGTH if is_part else length
    return length, whole_number("k", DEFAULT_SIZE[1] if k is None else k, 1, most)


def make_code(spec: str, n: int | None = None, k: int | None = None, **options: Any) -> Code:
    """As `polarbench.make_code`, without its warnings."""
    recipe = Recipe.parse("code", spec, keywords=options)
    fixed = recipe.fixed_size()
    if fixed is None:
        return recipe.build(*checked_size(n, k, issubclass(recipe.component, WrappedCode)))
    if n not in (None, fixed[0]) or k not in (None, fixed[1]):
        raise InputError(
            f"{spec} exists only with n={fixed[0]}, k={fixed[1]}: leave n and k out"
            + recipe.nearest_size(n, k)
        )
    return recipe.build(*fixed)


def make_decoder(spec: str, code: Code, **options: Any) -> Decoder:
    """As `polarbench.make_decoder`, without its warnings."""
    if not isinstance(code, Code):
        raise InputError(f"make_decoder needs a code from make_code, not {code!r}")
    return Recipe.parse("decoder", spec, keywords=options).build(code)


def make_channel(spec: str = "awgn", **options: Any) -> Channel:
    """Build a channel from a spec such as `"qam:order=16"`, or as `("qam", order=16)`."""
    return Recipe.parse("channel", spec, keywords=options).build()


def make_crc(spec: str) -> Crc:
    """Build a CRC from its name, or from its polynomial of up to 64 bits.

    `0x1E7/12` is the normal notation, `0x11E7/12` the same with its leading term, and
    `0x8F3/koopman` the same in Koopman's. A number with a width that could be in another notation
    brings a warning. The CRC is a plain remainder, with no initial value, reflection or inversion.
    """
    if isinstance(spec, str) and spec.lstrip()[:1].isdigit():
        from polarbench.components.crc import from_polynomial

        return from_polynomial(spec)
    return Recipe.parse("crc", spec).build()
