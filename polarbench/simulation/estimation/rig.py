"""The black box: noise goes in, and the number of wrong bits comes out."""

from __future__ import annotations

import dataclasses
import functools
import time
from collections.abc import Callable

import numpy as np

from polarbench import simd
from polarbench.answers import checked_payloads
from polarbench.catalogue.blame import blaming
from polarbench.link.noise import standard_normal
from polarbench.simulation.estimation.law import Law, cells_of
from polarbench.simulation.frames import encoded, full_batch
from polarbench.simulation.tasks import Bench, bit_errors

_WORDS = 64
_LONGEST_CALL_SECONDS = 0.25


class OutOfTime(BaseException):
    """Not an Exception, so that it cannot be blamed on a component."""


@simd.lean_kernel
def _receive(
    cells: np.ndarray, table: np.ndarray, signs: np.ndarray, words: np.ndarray, llrs: np.ndarray
) -> None:
    n, values = cells.shape[1], simd.pointer(table)
    for frame in range(len(cells)):
        own, received = simd.pointer(cells) + frame * n, simd.pointer(llrs) + frame * n
        sent = simd.pointer(signs) + words[frame] * n
        for i in range(n):
            received[i] = values[own[i]] * sent[i]


@dataclasses.dataclass
class Failures:
    """Frames that the decoder gets wrong, a row each."""

    noise: np.ndarray
    words: np.ndarray
    """Which of the rig's codewords was sent."""
    bursts: np.ndarray
    """The wrong payload bits."""

    def __len__(self) -> int:
        return len(self.words)

    def __getitem__(self, rows: np.ndarray | slice) -> Failures:
        return Failures(self.noise[rows], self.words[rows], self.bursts[rows])

    @classmethod
    def joined(cls, parts: list[Failures]) -> Failures:
        return cls(*map(np.concatenate, zip(*(vars(each).values() for each in parts), strict=True)))


@dataclasses.dataclass(frozen=True)
class Aimed:
    """Frames with pushed noise. Each weighs its factor, over its mixture's ratio."""

    noise: np.ndarray
    words: np.ndarray
    marks: np.ndarray
    factors: np.ndarray


class Rig:
    """One trial's random codewords, generator and clock."""

    can_hunt = True

    def __init__(
        self, bench: Bench, law: Law, rng: np.random.Generator, seconds: float, words: int = _WORDS
    ) -> None:
        self.law, self.rng, self.n = law, rng, bench.code.n
        self.shape: tuple[int, ...] = (self.n,)
        """Of a frame's noise."""
        self.batch = max(full_batch(self.n) // 2, 32)
        self.frames = 0
        self._decoder = bench.decoder
        self._deadline = time.perf_counter() + seconds
        self._at_once = 32
        self._payloads = rng.integers(0, 2, (words, bench.code.k), np.uint8)
        self.codewords = encoded(bench.code, self._payloads)

    @functools.cached_property
    def _signs(self) -> np.ndarray:
        return 1 - 2 * self.codewords.astype(np.float32)

    def batches(self, frames: int) -> list[int]:
        return [min(self.batch, frames - start) for start in range(0, frames, self.batch)]

    def normal(self, frames: int) -> np.ndarray:
        return standard_normal((frames, *self.shape), self.rng)

    def new_words(self, frames: int) -> np.ndarray:
        return self.rng.integers(len(self._payloads), size=frames)

    def bit_deviates(self, noise: np.ndarray, words: np.ndarray) -> np.ndarray:
        """Where each bit stands in the `law`."""
        return noise

    def aimed(self, rungs: np.ndarray, draw_marks: Callable[[], np.ndarray]) -> Aimed:
        """A frame for each rung, which rise, with a set of its bits pushed."""
        noise, marks = self.normal(len(rungs)), draw_marks()
        for rung in np.unique(rungs).tolist():
            rows_of_rung = np.flatnonzero(rungs == rung)
            rows = slice(rows_of_rung[0], rows_of_rung[-1] + 1)
            places = np.flatnonzero(marks[rows])
            noise[rows].ravel()[places] = self.law.sampler(rung).draw(len(places), self.rng)
        return Aimed(noise, self.new_words(len(rungs)), marks, np.ones(len(rungs)))

    def _llrs(self, noise: np.ndarray, words: np.ndarray) -> np.ndarray:
        llrs = np.empty(noise.shape, np.float32)
        _receive(cells_of(noise), self.law.llrs, self._signs, words, llrs)
        return llrs

    def bursts(self, noise: np.ndarray, words: np.ndarray) -> np.ndarray:
        """How many payload bits come out wrong in each frame. Raises OutOfTime."""
        if noise.shape != (shape := (len(words), *self.shape)):
            raise ValueError(f"expected noise of shape {shape}, got {noise.shape}")
        llrs = self._llrs(noise, words)
        found, start = np.empty(len(words), np.int64), 0
        while start < len(words):  # a slow decoder gets few frames at once, to heed the clock
            if (began := time.perf_counter()) > self._deadline:
                raise OutOfTime
            rows = slice(start, start := start + self._at_once)
            sent = self._payloads[words[rows]]
            with blaming(type(self._decoder)):
                decoded = checked_payloads(self._decoder.decode(llrs[rows]), sent.shape)
            found[rows] = bit_errors(sent, decoded)
            pace = len(sent) / max(time.perf_counter() - began, 1e-9)
            self._at_once = int(min(max(pace * _LONGEST_CALL_SECONDS, 8), 1 << 16))
        self.frames += len(words)
        return found

    def failures(self, noise: np.ndarray, words: np.ndarray | None = None) -> Failures:
        words = self.new_words(len(noise)) if words is None else words
        bursts = self.bursts(noise, words)
        return Failures(noise, words, bursts)[bursts > 0]
