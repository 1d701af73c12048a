"""Decoders made of others. An inner decoder's options join those of the outer one, in one spec."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from polarbench.components.interfaces import Decoder, build_notes
from polarbench.components.options import INNER_DECODER, Option, kind_of
from polarbench.components.plugin_sources import Portable
from polarbench.components.registry import registry
from polarbench.components.specs import split_spec
from polarbench.errors import InputError


class Inner(NamedTuple):
    """The decoder that an `Option.decoder` names."""

    option: str
    source: Portable
    inners: tuple[Inner, ...]
    names: Mapping[str, str]
    """What the outer decoder's spec calls each of its options."""

    def own(self, outer: Mapping[str, Any]) -> dict[str, Any]:
        """Its share of the outer decoder's values, under its own names."""
        return {own: outer[name] for own, name in self.names.items() if name in outer}

    def options(self) -> Iterator[Option]:
        for option in options_of(self.source.get(), self.inners):
            renamed = dataclasses.replace(option, name=self.names[option.name])
            if values := option.candidates:
                renamed = renamed.tunable(lambda n, k, given, of=values: of(n, k, self.own(given)))  # type: ignore[misc]
            yield renamed

    def report(self, built: Decoder, outer: Decoder) -> None:
        """Pass on what it settled and advises for itself. Advice on the code is for it alone."""
        notes, target = build_notes(built), build_notes(outer)
        names = {own.lower(): name for own, name in self.names.items()}
        for found, kept in (notes.settled, target.settled), (notes.advice, target.advice):
            for own in (each for each in found if each.lower() in names):
                kept.setdefault(names[own.lower()], found[own])
        target.inner_options += self.names.values()


def options_of(component: Any, inners: Sequence[Inner]) -> list[Option]:
    return [*component.options, *(option for inner in inners for option in inner.options())]


def expanded(component: Any, texts: Mapping[str, str]) -> tuple[dict[str, str], tuple[Inner, ...]]:
    """The texts under the names that `options_of` gives, and the inner decoders."""
    texts, inners = dict(texts), list[Inner]()
    for option in (each for each in component.options if kind_of(each) == INNER_DECODER):
        key = option.name.lower()
        known = registry() if key in texts else registry().seen_by(component)
        name, meant = split_spec(texts.get(key, option.default))
        decoder = known.find("decoder", name).component
        texts |= {key: decoder.name} if key in texts else {}
        taken = {each.name.lower() for each in options_of(component, inners)}
        offered = {each: texts.pop(each) for each in texts.keys() - taken}
        for each, text in offered.items():
            if (own := each.removeprefix(f"{key}.")) in meant:
                raise InputError(f"{own} is given twice for {decoder.name}: keep one")
            meant[own] = text
        meant, deeper = expanded(decoder, meant)
        names = {
            own: f"{option.name}." * (own.lower() in taken or "." in own) + own
            for own in (each.name for each in options_of(decoder, deeper))
        }
        texts |= {n.lower(): meant.pop(o.lower()) for o, n in names.items() if o.lower() in meant}
        texts |= {each if each in offered else f"{key}.{each}": t for each, t in meant.items()}
        inners.append(Inner(option.name, Portable(decoder), deeper, names))
    return texts, tuple(inners)
