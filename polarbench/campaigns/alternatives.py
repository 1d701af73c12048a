"""Advice from a run's own frames: where fixed point or a tunable default has cost it errors.

Other settings first meet the frames that the entry got wrong, which is cheap. One that mends many
of them may fail elsewhere, so it is then counted on the entry's frames.
"""

from __future__ import annotations

import bisect
import contextlib
import dataclasses
import math
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from polarbench.analysis.verdicts import sign_test
from polarbench.campaigns.advice import Measured
from polarbench.campaigns.job import MAX_COUNT
from polarbench.catalogue.entries import Entry
from polarbench.catalogue.recipes import Recipe
from polarbench.errors import InputError
from polarbench.interfaces import Channel
from polarbench.options import choices_of, text_of, value_of
from polarbench.results.records import PRECISION, Point, Rules
from polarbench.results.statistics import FEW_ERRORS
from polarbench.results.streams import Stream
from polarbench.simulation import tasks
from polarbench.simulation.frames import full_batch
from polarbench.simulation.sampling import Workers, sample, wait_for

MOST_LOSS_DB = 0.1  # of fixed point
_FLOAT = "f32"
_LEAST_GAIN = 2  # in FER, of a value over the default
_FEWEST_ERRORS = 7  # fewer cannot pass the sign test
_ERRORS_FOR_PRECISION, _ERRORS_FOR_DEFAULT = 100, 32  # the most that are looked at
_CHANCE, _EARLY_CHANCE = 0.02, 1e-4
_SLACK = 3  # errors by which a setting may trail before it is given up
_MOST_COUNTED = 3  # values of one option
_SECONDS, _SHARE_OF_POINT = 3.0, 0.1  # the longer of the two is spent on each step


def noisier(level: float, is_snr: bool, decibels: float = MOST_LOSS_DB) -> float:
    """A probability goes as exp(-Es/N0), as that of an error on AWGN about does."""
    return level - decibels if is_snr else level ** (10 ** (-decibels / 10))


class _NoisierChannel(Channel):
    """With the same random numbers, so that its frames pair with those of `inner`."""

    def __init__(self, inner: Channel) -> None:
        self._inner = inner
        vars(self).update(name=inner.name, level=inner.level)

    def transmit(
        self, codewords: np.ndarray, level: float, rate: float, rng: np.random.Generator
    ) -> np.ndarray:
        return self._inner.transmit(codewords, noisier(level, self.level == "snr"), rate, rng)


class _Noisier(Recipe):
    def build(self, *arguments: Any) -> Any:
        return _NoisierChannel(super().build(*arguments))


def still_wrong(
    entry: Entry, point: tuple[float, int, Sequence[int]], decoders: Sequence[Recipe], most: float
) -> list[float]:
    """A task: how many of these frames each decoder gets wrong. Infinite if more than `most`."""
    level, seed, numbers = point
    bench = tasks.bench_for(entry, level)
    frames, counts = bench.frames_at(seed, numbers), [math.inf] * len(decoders)
    first, deadline = int(most) + 1, time.perf_counter() + _SECONDS
    for place, recipe in enumerate(decoders):
        with contextlib.suppress(InputError):  # it refuses this value
            decoder, wrong = recipe.build(bench.code), 0
            for part in frames[:first], frames[first:]:
                if wrong <= most and len(part.llrs):
                    answers = np.asarray(decoder.decode(part.llrs.copy()))
                    wrong += int((answers != part.payloads).any(axis=1).sum())
            counts[place] = wrong if wrong <= most else math.inf
        if time.perf_counter() > deadline:
            break
    return counts


class _Paired(NamedTuple):
    """Errors on the same frames."""

    frames: int
    own: int
    other: int
    p_value: float


class _Decided(Exception):
    pass


def _nearest_first(values: Sequence[str], own: str) -> list[int]:
    """The order in which to try them, since time may run out."""
    with contextlib.suppress(ValueError):
        return sorted(range(len(values)), key=lambda i: abs(float(values[i]) - float(own)))
    return list(range(len(values)))


@dataclasses.dataclass(frozen=True)
class _Trial:
    """Other settings, at one point."""

    entry: Entry
    point: Point
    workers: Workers
    tick: Callable[[], None]

    def _screened(self, entry: Entry, wrong: Sequence[int], *rest: Any) -> list[float]:
        place = self.point.channel_level, self.point.streams[0].seed, wrong
        return list(wait_for(self.workers.submit(still_wrong, entry, place, *rest), self.tick))

    def _counted(self, other: Entry, wrong: Sequence[int], gain: float) -> _Paired:
        """Up to the last of these wrong frames, unless a gain is plain or out of reach sooner."""
        paired, own_stream = _Paired(0, 0, 0, 1.0), self.point.streams[0]

        def compare(so_far: Point) -> None:
            nonlocal paired
            self.tick()
            own = {*wrong[: bisect.bisect_left(wrong, so_far.frames)]}
            others = {*so_far.streams[0].error_frames}
            p_value = sign_test(len(own - others), len(others - own))
            paired = _Paired(so_far.frames, len(own), len(others), p_value)
            is_plain = p_value < _EARLY_CHANCE and 2 * gain * paired.other <= paired.own
            if is_plain or paired.other > paired.own / gain + _SLACK:
                raise _Decided

        seconds = max(_SECONDS, _SHARE_OF_POINT * self.point.seconds)
        with contextlib.suppress(_Decided):
            fresh = self.point.with_streams([Stream(own_stream.seed)])
            sample(fresh, other, Rules(MAX_COUNT, wrong[-1] + 1, seconds), self.workers, compare)
        return paired

    def _said(self, paired: _Paired) -> str:
        counts = f"{paired.other} errors against {paired.own} in the same {paired.frames} frames"
        return f"at {self.point.place} it had {counts}"

    def _variant(self, option: str, value: str, **changes: Any) -> Entry:
        decoder = self.entry.decoder.with_options({option: value})
        return dataclasses.replace(self.entry, decoder=decoder, key=uuid.uuid4().hex, **changes)

    def fixed_point_loss(self) -> str:
        """What shows that floating point is better even on a noisier channel, if anything does."""
        wrong = self._wrong(_ERRORS_FOR_PRECISION)
        other = self._variant(PRECISION, _FLOAT, channel=_Noisier(**vars(self.entry.channel)))
        (left,) = self._screened(other, wrong, [other.decoder], len(wrong) - _FEWEST_ERRORS)
        if left == math.inf:
            return ""
        paired, loss = self._counted(other, wrong, 1), f"even with {MOST_LOSS_DB} dB more noise"
        if paired.other < paired.own and paired.p_value < _CHANCE:
            return f"{self._said(paired)}, {loss}"
        is_out_of_time = paired.frames <= wrong[-1] and paired.other <= paired.own / 2
        if is_out_of_time and left <= len(wrong) / 3:
            mended = f"{len(wrong) - left} of {len(wrong)} wrong frames"
            return f"at {self.point.place} it decodes {mended}, {loss}"
        return ""

    def _wrong(self, most: int) -> Sequence[int]:
        return self.point.streams[0].error_frames[: min(most, max(full_batch(self.point.n), 8))]

    def is_no_help(self, option: str, value: str) -> bool:
        """Whether a value mends hardly any of the wrong frames, where most frames are right."""
        wrong, recipe = (
            self._wrong(_ERRORS_FOR_DEFAULT),
            self.entry.decoder.with_options({option: value}),
        )
        if len(wrong) < FEW_ERRORS or self.point.fer_high > 0.5:
            return False
        return self._screened(self.entry, wrong, [recipe], 0.9 * len(wrong)) == [math.inf]

    def better_value(self, option: str, values: Sequence[str], own: str) -> tuple[str, str] | None:
        wrong, order = self._wrong(_ERRORS_FOR_DEFAULT), _nearest_first(values, own)
        recipes = [self.entry.decoder.with_options({option: values[place]}) for place in order]
        found = self._screened(self.entry, wrong, recipes, len(wrong) / _LEAST_GAIN)
        left = [count for _, count in sorted(zip(order, found, strict=True))]
        # Among equals, one in the middle is the furthest from the values that fail.
        middle = float(np.mean(np.flatnonzero(np.equal(left, min(left)))))
        best = min(range(len(values)), key=lambda i: (left[i], abs(i - middle)))
        # It may overshoot, and then one nearer to the default is the best bet.
        places = [each for each in dict.fromkeys([best, *order]) if left[each] < math.inf]
        for place in places[:_MOST_COUNTED]:
            paired = self._counted(self._variant(option, values[place]), wrong, _LEAST_GAIN)
            if _LEAST_GAIN * paired.other <= paired.own and paired.p_value < _CHANCE:
                return values[place], self._said(paired)
        return None


def _telling_points(curve: Sequence[Point]) -> Iterator[Point]:
    """From the best level on, where settings differ the most, to the first with enough errors."""
    for point in sorted(curve, key=lambda point: -point.quality):
        errors = len(point.streams[0].error_frames)
        if errors >= _FEWEST_ERRORS:
            yield point
        if errors >= FEW_ERRORS:
            return


def _is_fixed_point(decoder: Recipe) -> bool:
    options = (option for option in decoder.component.options if option.name == PRECISION)
    has_float = any(_FLOAT in choices_of(option) for option in options)
    return has_float and decoder.values.get(PRECISION) not in (None, _FLOAT)


def _other_values(entry: Entry, defaults: Mapping[str, Any], name: str) -> list[str]:
    (option,) = (each for each in entry.decoder.component.options if each.name == name)
    values = option.candidates(entry.n, entry.k, defaults) if option.candidates else ()
    texts = []
    for text in dict.fromkeys(map(text_of, values)):
        with contextlib.suppress(InputError):
            texts += [text] * (value_of(option, text) != defaults[name])
    return texts


def measured_advice(
    entry: Entry,
    curve: Sequence[Point],
    settings: Mapping[str, Any],
    advised: Mapping[str, str | None],
    workers: Workers,
    tick: Callable[[], None],
) -> Measured:
    """`settings` are the decoder's values as it settled them. `advised` has the options that are
    open to advice, each with the value that a component advises, if one does."""
    found: dict[str, tuple[str, str] | None] = {}
    advised = dict(advised)
    for point in _telling_points(curve):
        trial = _Trial(entry, point, workers, tick)
        is_due = _is_fixed_point(entry.decoder) and PRECISION not in found
        if is_due and (reason := trial.fixed_point_loss()):
            found[PRECISION] = _FLOAT, reason
        for name, value in advised.items():
            values = _other_values(entry, settings, name)
            if values and value and trial.is_no_help(name, value):
                found[name] = advised[name] = None
            is_open = values and not (advised[name] or found.get(name))
            if is_open and (better := trial.better_value(name, values, text_of(settings[name]))):
                found[name] = better
    return found
