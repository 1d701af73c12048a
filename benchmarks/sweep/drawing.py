"""Draws a decoder, a code, a size and a channel, from what they declare."""

from __future__ import annotations

import dataclasses
import functools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import polarbench
from polarbench.components.composition import expanded, options_of
from polarbench.components.options import INNER_DECODER, LLR_BITS, PRECISION, choices_of, kind_of
from polarbench.components.pairing import ANY_LINEAR, families_of
from polarbench.components.recipes import Recipe
from polarbench.components.registry import registry
from polarbench.components.specs import format_spec

_LENGTHS = 24, 12_000
_LENGTHS_FOR_ANY_CODE = 15, 160  # a decoder of any linear code knows no structure to lean on
_RATES = 0.06, 0.94
_SHARE_FOR_ANY_CODE = 0.15
_SHARE_BIT_TRUE, _LLR_BITS = 0.3, (5, 13)
_TRIES = 200
_EFFORT_ABOVE_THE_LEAST = 6  # the most that is drawn for a count whose default is 0 or 1
# For options of free text, which declare no values.
_CRCS = "crc6", "crc11", "crc24a"
_TEXTS = {
    ("conv", "generators"): ("5+7", "13+15+17", "133+171+165", "25+27+33+37", "561+753"),
    ("nr-shared", "harq"): ("0+0", "0+2", "0+2+3+1", "3+0+1"),
    ("nr-shared", "table"): ("2", "3", "4"),
    ("nr-shared", "layers"): ("2",),
}
_NEEDED = {"nr-shared": {"mcs": range(27), "prbs": (1, 2, 3, 5, 8, 13)}}


@dataclasses.dataclass(frozen=True)
class Part:
    """A component's class, and the texts of the options that are set."""

    component: Any
    texts: Mapping[str, str]

    @property
    def spec(self) -> str:
        return format_spec(self.component.name, self.texts)

    @property
    def options(self) -> list[polarbench.Option]:
        """With those of its inner decoders."""
        texts = {name.lower(): text for name, text in self.texts.items()}
        return options_of(self.component, expanded(self.component, texts)[1])

    def with_option(self, name: str, value: object) -> Part:
        return Part(self.component, {**self.texts, name: str(value)})


@dataclasses.dataclass(frozen=True)
class Draw:
    decoder: Part
    code: Part
    channel: Part
    n: int
    k: int

    def __str__(self) -> str:
        entry = f"{self.decoder.spec}@{self.code.spec}"
        return f"{entry} -n {self.n} -k {self.k} --channel {self.channel.spec}"

    def with_option(self, kind: str, name: str, value: object) -> Draw:
        changed: dict[str, Any] = {kind: getattr(self, kind).with_option(name, value)}
        return dataclasses.replace(self, **changed)

    @property
    def is_bit_true(self) -> bool:
        return LLR_BITS in self.decoder.texts

    @property
    def is_narrow_list(self) -> bool:
        """Saturated sums make a wrong path look good, so more paths or fewer nodes may lose."""
        return self.is_bit_true and "L" in self.decoder.texts

    def in_floats(self) -> Draw:
        names = (name for name in self.decoder.texts if not re.search("-bits|-fraction", name))
        texts = {name: self.decoder.texts[name] for name in names if name != PRECISION}
        texts |= {PRECISION: "f32"} if PRECISION in self.decoder.texts else {}
        return dataclasses.replace(self, decoder=Part(self.decoder.component, texts))

    def built(self) -> polarbench.Decoder:
        return _decoder(self.decoder.component, self.decoder.spec, self.code.spec, self.n, self.k)


@functools.lru_cache(8)
def _decoder(component: Any, spec: str, code_spec: str, n: int, k: int) -> polarbench.Decoder:
    """`component` tells apart two plugins of one name."""
    return polarbench.make_decoder(spec, polarbench.make_code(code_spec, n, k))


def efforts(decoder: Any) -> list[polarbench.Option]:
    """The options that buy error rate with work: the counts that are not tunable."""
    return [each for each in decoder.options if type(each.default) is int and not each.candidates]


def inner_options(component: Any) -> list[polarbench.Option]:
    return [each for each in component.options if kind_of(each) == INNER_DECODER]


def _pick(rng: np.random.Generator, values: Any) -> Any:
    return values[rng.integers(len(values))]


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> int:
    return round(math.exp(rng.uniform(math.log(low), math.log(high))))


def _examples(component: Any, option: polarbench.Option) -> Sequence[str]:
    if kind_of(option) == "crc" and option.default == "none" and not option.candidates:
        return _CRCS
    return _TEXTS.get((component.name, option.name), ())


def _part(rng: np.random.Generator, component: Any, kind: str, inners: Sequence[Any] = ()) -> Part:
    """Choices at random. Tunable values come later, since they depend on the size."""
    texts, share = {}, 0.3 if kind == "code" else 0.8
    for option in inner_options(component)[:1] if inners and rng.random() < share else ():
        texts[option.name] = _pick(rng, inners).name
    texts |= {name: str(_pick(rng, own)) for name, own in _NEEDED.get(component.name, {}).items()}
    part = Part(component, dict(texts))
    for option in part.options:
        if (choices := choices_of(option)) and rng.random() < share:
            texts[option.name] = _pick(rng, choices)
        elif (examples := _examples(component, option)) and rng.random() < 0.6:
            texts[option.name] = _pick(rng, examples)
    for option in efforts(part) if kind == "decoder" else ():
        most = option.default if option.default > 1 else _EFFORT_ABOVE_THE_LEAST
        value = _log_uniform(rng, max(option.default / 16, 1), most)
        keeps_least = option.default < 2 and rng.integers(5) < 2
        texts[option.name] = str(option.default if keeps_least else value)
    return Part(component, texts | _widths(rng, part))


def _widths(rng: np.random.Generator, part: Part) -> dict[str, str]:
    """The other widths are about as wide as the LLRs, or are left to their defaults."""
    names = [each.name for each in part.options if each.name.endswith("-bits")]
    if LLR_BITS not in names or rng.random() > _SHARE_BIT_TRUE:
        return {}
    bits = int(rng.integers(*_LLR_BITS))
    others = {name: bits + rng.integers(1, 5) for name in names if rng.random() < 0.4}
    return {name: str(width) for name, width in (others | {LLR_BITS: bits}).items()}


def _size(rng: np.random.Generator, lengths: tuple[int, int]) -> tuple[int, int]:
    n = _log_uniform(rng, *lengths)
    n = _pick(rng, [n, 1 << round(math.log2(n)), max(n // 24, 1) * 24])
    return n, max(round(n * rng.uniform(*_RATES)), 1)


def _mended(draw: Draw, refusal: str) -> Draw | None:
    """With the size that a refusal offers, or else without an option that it names."""
    if offered := re.search(r"(?:give|that do are) ([nk])=(\d+)", refusal):
        size: dict[str, Any] = {offered[1]: int(offered[2])}
        return dataclasses.replace(draw, **size)
    if fixed := re.search(r"only with n=(\d+), k=(\d+)", refusal):
        return dataclasses.replace(draw, n=int(fixed[1]), k=int(fixed[2]))
    if offered := re.search(r"give (size)=(\d+)", refusal):
        return draw.with_option("decoder", offered[1], offered[2])
    for kind in "code", "decoder":
        part = getattr(draw, kind)
        kept = {name: text for name, text in part.texts.items() if not _names(refusal, name)}
        is_inner_gone = any(
            o.name in part.texts.keys() - kept for o in inner_options(part.component)
        )
        if kept != part.texts and not is_inner_gone:
            changed: dict[str, Any] = {kind: Part(part.component, kept)}
            return dataclasses.replace(draw, **changed)
    return None


def _names(refusal: str, option: str) -> bool:
    return bool(re.search(rf"(?<![\w-]){re.escape(option)}(?![\w-])", refusal))


def _accepted(draw: Draw | None) -> Draw | None:
    for _ in range(5):
        try:
            return draw if draw and draw.k <= draw.n and draw.built() else None
        except polarbench.InputError as refusal:
            draw = _mended(draw, str(refusal)) if draw else None
    return None


def tunable_values(draw: Draw, kind: str) -> dict[str, list[Any]]:
    """For each tunable option that is left alone, what `tune` would try."""
    part, decoder = getattr(draw, kind), draw.built()
    spec = decoder.spec if kind == "decoder" else decoder.code.spec
    values = Recipe.parse(kind, spec).values
    options = (o for o in part.options if o.candidates and o.name not in part.texts)
    return {each.name: list(each.candidates(draw.n, draw.k, values)) for each in options}


def _with_tunables(rng: np.random.Generator, draw: Draw) -> Draw:
    for kind in "code", "decoder":
        for name, values in tunable_values(draw, kind).items():
            if values and rng.random() < 0.4:
                draw = _accepted(draw.with_option(kind, name, _pick(rng, values))) or draw
    return draw


def _weighted(components: list[Any], most: int) -> list[Any]:
    """One with options stands for several."""
    return [each for each in components for _ in range(min(1 + len(each.options), most))]


def drawn(seed: int, only: str = "") -> Draw:
    """`only` must match the draw's text."""
    rng = np.random.default_rng(seed)
    codes, decoders, channels = (
        sorted((each.component for each in registry().of_kind(kind)), key=lambda c: c.name)
        for kind in ("code", "decoder", "channel")
    )
    channels = [each for each in channels if not each.sends_nothing]  # which have no waterfall
    for attempt in range(_TRIES * 10):
        if attempt % 10 == 0 or only:
            code = _pick(rng, _weighted(codes, 4))
        own = [each for each in decoders if code.family in families_of(each)]
        general = [each for each in decoders if ANY_LINEAR in families_of(each)]
        decoder = _pick(rng, general if rng.random() < _SHARE_FOR_ANY_CODE or not own else own)
        channel = _pick(rng, _weighted(channels, 2))
        inners = [each for each in own if inner_options(decoder) and not inner_options(each)]
        parts = (
            _part(rng, decoder, "decoder", inners),
            _part(rng, code, "code"),
            _part(rng, channel, ""),
        )
        draw = Draw(*parts, *_size(rng, _LENGTHS_FOR_ANY_CODE if decoder in general else _LENGTHS))
        if re.search(only, str(draw)) and (accepted := _accepted(draw)):
            return _with_tunables(rng, accepted)
    raise LookupError(f"no combination that matches {only!r} was accepted")
