"""Another setting of an entry, on the frames of one of its points."""

from __future__ import annotations

import bisect
import contextlib
import dataclasses
import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from polarbench.analysis.verdicts import sign_test
from polarbench.components.entries import Entry
from polarbench.components.interfaces import Channel, Decoder
from polarbench.components.recipes import Recipe
from polarbench.engine import tasks
from polarbench.engine.frames import Frames, full_batch
from polarbench.engine.sampling import sample_anew
from polarbench.engine.workers import Tick, Workers, in_order, wait_for
from polarbench.results.records import Point
from polarbench.results.rules import MAX_COUNT, Rules

_SECONDS, _SHARE_OF_POINT = 3.0, 0.1  # a step takes at most the longer of the two
_EARLY_CHANCE = 1e-4  # strict, since it is tested after every task
SLACK = 3  # errors by which a setting may trail before it is given up


class _NoisierChannel(Channel):
    """With the same random numbers, so that its frames pair with those of `inner`."""

    def __init__(self, inner: Channel, decibels: float) -> None:
        self._inner, self._decibels = inner, decibels
        vars(self).update(name=inner.name, level=inner.level)

    def transmit(
        self, codewords: np.ndarray, level: float, rate: float, rng: np.random.Generator
    ) -> np.ndarray:
        # A probability goes as exp(-Es/N0), as that of an error on AWGN about does.
        factor = 10 ** (-self._decibels / 10)
        noisier = level - self._decibels if self.level == "snr" else level**factor
        return self._inner.transmit(codewords, noisier, rate, rng)


@dataclasses.dataclass(frozen=True)
class _Noisier(Recipe):
    decibels: float = 0.0

    def build(self, *arguments: Any) -> Any:
        return _NoisierChannel(super().build(*arguments), self.decibels)


def variant(entry: Entry, kind: str, option: str, value: str, decibels: float = 0) -> Entry:
    """With another value for its code or decoder, and with so much more noise."""
    changes: dict[str, Any] = {kind: getattr(entry, kind).with_options({option: value})}
    if decibels:
        changes["channel"] = _Noisier(**vars(entry.channel), decibels=decibels)
    return entry.changed(**changes)


def _wrong_in_time(decoder: Decoder, frames: Frames, most: float, deadline: float) -> float:
    """Infinite if over `most`, and NaN if out of time. A slow decoder gets few frames at once."""
    done, wrong, size = 0, 0, 1
    while done < len(frames.llrs):
        began, part = time.perf_counter(), frames[done : done + size]
        if wrong > most or began > deadline:
            return math.inf if wrong > most else math.nan
        wrong += int((decoder.decode(part.llrs.copy()) != part.payloads).any(axis=1).sum())
        done, ended = done + size, time.perf_counter()
        timely = size * (deadline - ended) / max(ended - began, 1e-9)
        size = int(max(min(timely, len(frames.llrs) if done > most else most + 1 - done), 1))
    return wrong if wrong <= most else math.inf


def still_wrong(
    entry: Entry,
    place: tuple[float, int, Sequence[int]],
    decoders: Sequence[Recipe],
    most: float,
    seconds: float,
) -> list[float]:
    """A task: as `_wrong_in_time`. Each decoder gets `seconds`, and all of them twice that."""
    level, seed, numbers = place
    bench = tasks.bench_for(entry, level)
    frames, counts = bench.frames_at(seed, numbers), [math.nan] * len(decoders)
    end = time.perf_counter() + 2 * seconds
    for index, recipe in enumerate(decoders):
        try:
            decoder = recipe.build(bench.code)
            deadline = min(time.perf_counter() + seconds, end)
            counts[index] = _wrong_in_time(decoder, frames, most, deadline)
        except Exception:  # it refuses this value, or breaks on it
            counts[index] = math.inf
        if time.perf_counter() > end:
            break
    return counts


def first_errors(entry: Entry, level: float, seed: int, frames: int, most: int) -> float:
    """A task: the errors in the first frames. Infinite if more than `most`, or if it fails."""
    with contextlib.suppress(Exception):
        if ((code := tasks.bench_for(entry, level).code).n, code.k) == (entry.n, entry.k):
            found = tasks.count_errors(entry, level, seed, range(frames), most + 1).counts
            return found.frame_errors if found.frame_errors <= most else math.inf
    return math.inf


class Paired(NamedTuple):
    """Errors on the same frames, and the p-value of McNemar's test."""

    frames: int
    own: int
    other: int
    p_value: float
    is_cut_short: bool = False  # by time

    def __str__(self) -> str:
        return f"{self.other} errors against {self.own} in the same {self.frames} frames"


class _Decided(Exception):
    pass


@dataclasses.dataclass(frozen=True)
class Recount:
    point: Point
    workers: Workers
    tick: Tick

    @property
    def _place(self) -> tuple[float, int]:
        return self.point.level.for_channel, self.point.streams[0].seed

    @property
    def _seconds(self) -> float:
        return max(_SECONDS, _SHARE_OF_POINT * self.point.seconds)

    def wrong_frames(self, most: int) -> Sequence[int]:
        """The first ones, and no more than fit in memory."""
        return self.point.streams[0].error_frames[: min(most, max(full_batch(self.point.n), 16))]

    def still_wrong(
        self,
        entry: Entry,
        wrong: Sequence[int],
        decoders: Sequence[Recipe],
        most: float,
        is_hurried: bool = False,
    ) -> list[float]:
        task = (*self._place, wrong), decoders, most, self._seconds if is_hurried else math.inf
        return list(wait_for(self.workers.submit(still_wrong, entry, *task), self.tick))

    def first_errors(
        self, others: Sequence[Entry], frames: int, most: int, seconds: float
    ) -> list[float]:
        """Those of each entry that there is time for."""
        deadline, task = time.perf_counter() + seconds, (*self._place, frames, most)
        futures = (self.workers.submit(first_errors, each, *task) for each in others)

        def submit_next(pending: Sequence[Any]) -> Any:
            has_room = len(pending) < self.workers.count() and time.perf_counter() < deadline
            return next(futures, None) if has_room else None

        return list(in_order(submit_next, self.tick))

    def paired(
        self, other: Entry, wrong: Sequence[int], gain: float, slack: float = SLACK
    ) -> Paired:
        """Up to the last of these wrong frames, unless `gain` is plain or out of reach sooner."""
        paired = Paired(0, 0, 0, 1.0)

        def compare(so_far: Point) -> None:
            nonlocal paired
            self.tick()
            own = {*wrong[: bisect.bisect_left(wrong, so_far.frames)]}
            others = {*so_far.streams[0].error_frames}
            p_value = sign_test(len(own - others), len(others - own))
            paired = Paired(so_far.frames, len(own), len(others), p_value)
            is_plain = p_value < _EARLY_CHANCE and 2 * gain * paired.other <= paired.own
            if is_plain or paired.other > paired.own / gain + slack:
                raise _Decided

        rules = Rules(errors=MAX_COUNT, max_frames=wrong[-1] + 1, max_time=self._seconds)
        with contextlib.suppress(_Decided):
            sample_anew(self.point, self._place[1], other, rules, self.workers, compare)
            return paired._replace(is_cut_short=paired.frames <= wrong[-1])
        return paired
