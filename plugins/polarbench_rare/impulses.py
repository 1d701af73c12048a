"""An error impulse search: small sets of bits on which the decoder fails, found from outside.

A probe is a frame with strong noise on a few bits, and none on the others. Those that fail under
the weakest noise are reduced to their core: the bits without which they would not fail. Noise is
one deviate for each bit here, which gives the LLR at that quantile.

C. Berrou, S. Vaton, M. Jézéquel and C. Douillard, "Computing the minimum distance of linear codes
by the error impulse method", IEEE GLOBECOM, 2002.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from polarbench_rare.frames import Frames, Simulator
from polarbench_rare.table import BY_SIGN

_LARGEST_PATTERN = 24  # bits. Annealing meets larger ones by itself, if their noise lowers LLRs.
_MINIMISING_STEPS = 48  # at the least shrinkage, they bring 400 bits down to the largest pattern
_LEAST_SHRINKAGE = 1.06  # a core that shrinks by less in each step will not get small
_BISECTIONS = 8  # which is finer than the steps between strengths
_PROBES, _KEPT = 512, 8  # of each kind. All of it then costs less than one trial.
_MOST_WORDS = 2048  # probes from codewords, which then cost half a trial
_STRONGEST = 16.0  # deviates end here
_ISOLATION_RATIO = 0.8  # a probe that fails at this share of the others' noise is one of a kind
_SAMPLES = 192  # enough to show a bit that is one of a dozen in a set
_SIGNIFICANT = 4.2  # standard errors, which one bit in 40,000 exceeds by chance
_SPECIFIC = 4  # times as many failures as from the same noise on random bits, which annealing meets
# Few enough that their tables are shared, and from 0.1 to 5 in either direction.
_STRENGTHS = np.outer([1, -1], 0.5 * 1.14 ** np.arange(-11, 19)).ravel().round(3)


class ErrorPattern(NamedTuple):
    """Bits that make the decoder fail when their LLRs are tilted by exp(-strength·LLR)."""

    positions: list[int]
    strength: float
    is_isolated: bool
    """Whether it stands out among the probes. Otherwise it was met by chance, as one of many."""


def with_subsets_isolated(patterns: Sequence[Sequence[Any]]) -> list[ErrorPattern]:
    """A subset of an isolated pattern is no sign of other patterns."""
    isolated = [set(positions) for positions, _, is_isolated in patterns if is_isolated]
    return [
        ErrorPattern(positions, strength, any(each.issuperset(positions) for each in isolated))
        for positions, strength, _ in patterns
    ]


class ImpulseSearch:
    def __init__(self, simulator: Simulator) -> None:
        from scipy.special import ndtri

        self._simulator, self._table = simulator, simulator.table
        self._rng, self._n = simulator.rng, simulator.n
        self._order = np.argsort(self._table.received, axis=None, kind="stable")
        depth = self._table.depth
        probabilities = self._table.probabilities.repeat(depth)[self._order] / depth
        below = np.cumsum(probabilities)
        above = np.cumsum(probabilities[::-1])[::-1] - probabilities
        self._edges = np.maximum.accumulate(
            np.where(below < 0.5, ndtri(below), -ndtri(above.clip(0, 1)))
        )
        self._cells = self._order[np.searchsorted(self._edges[:-1], self._table.noise_grid.centres)]
        self._quantiles = self._table.received.take(self._cells)
        self._signs = 1 - 2 * simulator.bits[:, : self._n].astype(np.float32)

    def _fails(self, noise: np.ndarray, words: np.ndarray) -> np.ndarray:
        llrs = self._quantiles.take(self._table.noise_grid.cells(noise)) * self._signs[words]
        return self._simulator.bit_errors(llrs, words) != 0

    def _failure_thresholds(self, noise: np.ndarray, words: np.ndarray) -> np.ndarray:
        """The smallest share of each frame's noise that still fails it. 1 if even all does not."""
        low, high = np.zeros(len(noise), np.float32), np.ones(len(noise), np.float32)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            fails = self._fails(noise * middle[:, None], words)
            low, high = np.where(fails, low, middle), np.where(fails, middle, high)
        return high

    def _minimised(self, noise: np.ndarray, words: np.ndarray) -> np.ndarray:
        """Zero the mildest noise, then random parts of the rest, while the frames still fail."""
        ranks = np.argsort(np.argsort(-np.abs(noise), kind="stable"))
        low, high = np.zeros(len(noise), int), np.full(len(noise), self._n)
        for _ in range(_BISECTIONS):
            middle = np.sqrt((low + 1) * high).astype(int)
            fails = self._fails(noise * (ranks < middle[:, None]), words)
            low, high = np.where(fails, low, middle), np.where(fails, middle, high)
        noise, shares = noise * (ranks < high[:, None]), np.full(len(noise), 0.3)

        def try_zeroing(rows: np.ndarray, is_zeroed: np.ndarray) -> np.ndarray:
            fails = self._fails(noise[rows] * ~is_zeroed, words[rows])
            noise[rows[fails]] *= ~is_zeroed[fails]
            return fails

        for left in range(_MINIMISING_STEPS, 0, -1):
            sizes = np.count_nonzero(noise, axis=1)
            excess = sizes / _LARGEST_PATTERN
            rows = np.flatnonzero((excess > 1) & (excess < _LEAST_SHRINKAGE**left))
            fails = try_zeroing(rows, self._rng.random((len(rows), self._n)) < shares[rows, None])
            shares[rows] = np.clip(shares[rows] * np.where(fails, 1.3, 0.8), 1 / sizes[rows], 0.5)
        sizes, members = np.count_nonzero(noise, axis=1), np.argsort(noise == 0, kind="stable")
        for place in range(min(_LARGEST_PATTERN, self._n)):  # each bit of a small core in turn
            rows = np.flatnonzero((place < sizes) & (sizes <= _LARGEST_PATTERN))
            try_zeroing(rows, members[rows, place, None] == np.arange(self._n))
        return noise

    def _widened(self, core: np.ndarray, word: np.ndarray) -> np.ndarray:
        """At the edge of failure, other noise decides. Bits whose noise matters join the core."""
        for _ in range(2):
            noise = self._simulator.link.deviates((_SAMPLES, self._n), self._rng)
            fails = self._fails(noise + core, word.repeat(_SAMPLES))
            if min(fails.sum(), (~fails).sum()) < _SAMPLES / 16:
                break
            mean_shift = noise[fails].mean(axis=0) - noise[~fails].mean(axis=0)
            standard_error = np.sqrt(1 / fails.sum() + 1 / (~fails).sum())
            joins = np.abs(mean_shift) > _SIGNIFICANT * standard_error
            wider = np.sign(np.where(core, core, mean_shift * joins))
            wider *= np.linalg.norm(core) / np.linalg.norm(wider)  # as likely, or it is no use
            if not (joins & (core == 0)).any() or not self._fails(wider[None], word)[0]:
                break
            core = wider * self._failure_thresholds(wider[None], word)[0]
        return core

    @functools.cached_property
    def _mean_llrs(self) -> np.ndarray:
        return np.array([self._table.mean_llr(strength) for strength in _STRENGTHS])

    def _patterns(
        self,
        noise: np.ndarray,
        words: np.ndarray,
        is_isolated: np.ndarray,
        widened: int = 0,
        largest: int = _LARGEST_PATTERN,
    ) -> list[ErrorPattern]:
        cores, found = self._minimised(noise, words), []
        cores *= self._failure_thresholds(cores, words)[:, None]
        for rank, row in enumerate(np.argsort((cores**2).sum(axis=1), kind="stable")):
            is_large = np.count_nonzero(cores[row]) > largest
            if not cores[row].sum() or (is_large and cores[row].sum() < 0):
                continue
            core = self._widened(cores[row], words[row, None]) if rank < widened else cores[row]
            positions = np.flatnonzero(core * core.sum() > 0)  # a tilt goes one way
            if len(positions):
                cells = self._cells[self._table.noise_grid.cells(core[positions])]
                misses = np.abs(self._mean_llrs - self._table.llrs.take(cells).mean())
                strength = _STRENGTHS[
                    np.where(_STRENGTHS * core.sum() < 0, misses, np.inf).argmin()
                ]
                found.append(
                    ErrorPattern(positions.tolist(), float(strength), bool(is_isolated[row]))
                )
        return found

    def causes(self, failures: Frames) -> list[ErrorPattern]:
        """The error patterns at the core of some independent failures."""
        failures = failures[:_KEPT]
        llrs = self._table.received.take(
            self._simulator.bit_places(failures.noise, failures.words).T
        )
        # Of the deviates that give one LLR, the nearest to 0.
        centres = self._table.noise_grid.centres.astype(np.float32)
        low = np.searchsorted(self._quantiles, llrs)
        high = np.searchsorted(self._quantiles, llrs, "right")
        noise = np.clip(0, centres.take(low, mode="clip"), centres.take(high - 1, mode="clip"))
        noise[np.abs(noise) < 1 / self._table.noise_grid.per_unit] = 0
        return self._patterns(noise.astype(np.float32), failures.words, np.zeros(len(noise), bool))

    def _probed(self, probes: np.ndarray, widened: int) -> list[ErrorPattern]:
        """The probes are made just strong enough for a tenth of them to fail."""
        words, low, high = self._simulator.random_words(len(probes)), 0.0, 2 * _STRONGEST
        for _ in range(_BISECTIONS):
            # It doubles until they fail, since a sum that has overflowed may come right again.
            middle = min((low + high) / 2, max(2 * low, _STRONGEST / 4))
            rows = self._rng.integers(len(probes), size=32)
            is_common = self._fails(probes[rows] * middle, words[rows]).sum() > 3
            low, high = (low, middle) if is_common else (middle, high)
            if low == _STRONGEST:
                break
        # Annealing meets the common failures from low LLRs. Those from high ones have only this.
        low = high if probes.sum() > 0 and low < _STRONGEST else low
        rows = self._rng.permutation(np.flatnonzero(self._fails(probes * low, words)))[: 4 * _KEPT]
        thresholds = self._failure_thresholds(probes[rows] * low, words[rows])
        order = np.argsort(thresholds, kind="stable")
        rest = 1.0 if low < _STRONGEST else np.inf
        if len(rows) > _KEPT:
            rest = thresholds[order[_KEPT]]
        rows, is_isolated = rows[order[:_KEPT]], thresholds[order[:_KEPT]] < _ISOLATION_RATIO * rest
        return self._patterns(probes[rows] * low, words[rows], is_isolated, widened)

    def _words_less_a_bit(self, tables: Mapping[int, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """For each bit, the others of a lightest word that holds it; and those bits."""
        probes: dict[int, np.ndarray] = {}
        for weight in sorted(tables, reverse=True):
            bits, places = np.unique(tables[weight], return_index=True)
            probes |= dict(zip(bits.tolist(), tables[weight][places // weight], strict=True))
        bits = self._rng.permutation([bit for bit in probes if len(probes[bit]) > 1])[:_MOST_WORDS]
        found = np.zeros((len(bits), self._n), np.float32)
        for row, bit in zip(found, bits, strict=True):
            row[probes[bit]], row[bit] = 1, 0
        return found, bits

    def _may_overflow(self, probes: np.ndarray) -> bool:
        """Whether any of the first probes fails. It spares most decoders a test of them all."""
        scaled = np.concatenate([probes[:32] * _STRONGEST / each for each in (1, 2, 4)])
        return bool(len(scaled) and self._fails(scaled, np.zeros(len(scaled), int)).any())

    def patterns(self, words: Mapping[int, np.ndarray]) -> list[ErrorPattern]:
        """From impulses on every bit, from noise on a quarter of the bits, and from light words.

        Noise goes both ways, since LLRs that are too large can overflow, alone or in a word's sum.
        Words lack a bit, to show one that the decoder makes poor use of.
        """
        count = min(_PROBES, 4 * self._simulator.batch)
        impulses = np.zeros((min(count, self._n), self._n), np.float32)
        impulses[self._rng.permutation(self._n) % len(impulses), np.arange(self._n)] = 1
        quarters = (self._rng.random((count, self._n)) < 0.25).astype(np.float32)
        kinds = [(-impulses, 2), (impulses, 2), (-quarters, 0), (quarters, 0)]
        parts, _ = self._words_less_a_bit(words)
        parts /= np.linalg.norm(parts, axis=1, keepdims=True)  # one energy for all
        kinds += [(np.ones((1, self._n), np.float32), 0), (-parts, 2)]
        kinds += [(parts, 0)] * self._may_overflow(parts)
        return [each for kind in kinds if len(kind[0]) for each in self._probed(*kind)]

    def _barely_wrong_words(self, tables: Mapping[int, np.ndarray]) -> tuple[np.ndarray, ...]:
        """For each bit, noise that makes the others of its word barely wrong; and those bits."""
        probes, bits = self._words_less_a_bit(tables)
        barely_wrong = self._table.noise_grid.centres[self._quantiles <= 0][-1:]
        if not len(barely_wrong):
            return probes[:0], bits[:0]
        probes *= barely_wrong
        return probes, bits

    def is_non_ml_elsewhere(
        self, tables: Mapping[int, np.ndarray], tilted_bits: np.ndarray
    ) -> bool:
        """Whether it fails on the word of a bit outside `tilted_bits`, but not on random bits."""
        probes, bits = self._barely_wrong_words(tables)
        probes = probes[~np.isin(bits, tilted_bits)]
        if self._table.is_hard or not len(probes):  # there, no bit is barely wrong
            return False
        words = self._simulator.random_words(len(probes))
        fails, elsewhere = (
            self._fails(each, words).sum() for each in (probes, self._rng.permuted(probes, axis=1))
        )
        return bool(fails > _SPECIFIC * elsewhere)

    def non_ml_patterns(self, tables: Mapping[int, np.ndarray]) -> list[ErrorPattern]:
        """Words on which the decoder falls short of maximum likelihood (ML), and the bits it uses.

        Such a word can be its weakest, however heavy. It shows when one reliable bit fails to
        outweigh the others, which are barely wrong.
        """
        probes, bits = self._barely_wrong_words(tables)
        if not len(probes):
            return []
        words = self._simulator.random_words(len(probes))
        failed = np.flatnonzero(self._fails(probes, words))
        wholes = {tuple(np.union1d(np.flatnonzero(probes[i]), bits[i]).tolist()): i for i in failed}
        # The heaviest come first, since the other sources serve the lightest.
        kept = sorted(wholes, key=len, reverse=True)[: 4 * _KEPT]
        if not kept:
            return []
        rows, is_isolated = [wholes[each] for each in kept], np.full(len(kept), len(kept) <= _KEPT)
        probes, words = probes[rows], words[rows]
        found = self._patterns(probes, words, is_isolated, largest=self._n)[:_KEPT]
        # Under hard decisions any majority of its bits will do, so no one pattern can stand in.
        majorities = np.array([[len(each) // 2 + 1] for each in kept])
        in_majority = np.cumsum(probes != 0, axis=1) <= majorities
        fails_by_majority = self._fails(probes * in_majority, words)
        by_majority = () if self._table.is_hard else itertools.compress(kept, fails_by_majority)
        return found + [
            ErrorPattern(list(each), BY_SIGN, bool(is_isolated[0])) for each in by_majority
        ]
