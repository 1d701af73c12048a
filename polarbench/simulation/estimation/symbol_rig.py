"""The black box and the annealer for QAM, where some words fail far sooner than others."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np

from polarbench import simd
from polarbench.link.noise import standard_normal
from polarbench.simulation.estimation.annealing import Annealer, Start
from polarbench.simulation.estimation.law import EVEN_RUNG
from polarbench.simulation.estimation.rig import Aimed, Failures, Rig
from polarbench.simulation.estimation.symbol_law import SymbolLaw, Tilted
from polarbench.simulation.tasks import Bench

_WORD_BITS = 1 << 21
_WORD_COUNTS = 64, 2048
_SETS_TRIED, _WORDS_TRIED = 4, 16
_LARGEST_LOG_FACTOR = 340.0
_REDRAWS_TRIED = 8
_NUDGES = 0.15, 0.9


@simd.lean_kernel
def _sum_norms(
    marks: np.ndarray, labels: np.ndarray, words: np.ndarray, table: np.ndarray, sums: np.ndarray
) -> None:
    """For each set and each of its words, over the symbols that the set touches."""
    for row in range(len(marks)):
        for symbol in range(marks.shape[1]):
            first, second = marks[row, symbol, 0], marks[row, symbol, 1]
            if first | second:
                for i in range(words.shape[1]):
                    sent = words[row, i]
                    kinds = first | labels[sent, symbol, 0], second | labels[sent, symbol, 1]
                    sums[row, i] += table[kinds]


def _chosen(logs: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """For each row, a column by the exponentials of `logs`, and the log of their mean."""
    top = logs.max(axis=1)
    below = np.cumsum(np.exp(logs - top[:, None]), axis=1)
    columns = (below[:, :-1] <= below[:, -1:] * rng.random((len(logs), 1))).sum(axis=1)
    return columns, top + np.log(below[:, -1] / logs.shape[1])


class SymbolRig(Rig):
    """A frame's noise has the shape (symbols, deviates of a symbol)."""

    can_hunt = False

    def __init__(
        self, bench: Bench, law: SymbolLaw, rng: np.random.Generator, seconds: float
    ) -> None:
        words = int(np.clip(_WORD_BITS // bench.code.n, *_WORD_COUNTS))
        super().__init__(bench, law.bits, rng, seconds, words)
        self._symbols = law
        self._sent = law.channel.padded(self.codewords, rng)
        self.labels = law.labels(self._sent)
        self.shape = self.labels.shape[1], law.deviates_a_symbol

    def _llrs(self, noise: np.ndarray, words: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(self._symbols.llrs(noise, self._sent[words])[:, : self.n])

    def bit_deviates(self, noise: np.ndarray, words: np.ndarray) -> np.ndarray:
        return self._symbols.bit_deviates(noise, self.labels[words])[:, : self.n]

    def _marked(self, marks: np.ndarray) -> np.ndarray:
        """The kinds of the axes, were all labels 0."""
        whole = np.pad(marks, ((0, 0), (0, self._sent.shape[1] - self.n)))
        return self._symbols.labels(whole) << self._symbols.depth

    def _log_norms(self, marked: np.ndarray, words: np.ndarray, rung: int) -> np.ndarray:
        sums = np.zeros(words.shape)
        _sum_norms(marked, self.labels, words, self._symbols.pushed(rung).log_norms, sums)
        return sums

    def aimed(self, rungs: np.ndarray, draw_marks: Callable[[], np.ndarray]) -> Aimed:
        """A push's norm depends on the set and the word, so each frame carries it as a factor.

        Of several sets and words, one is taken by the norm of the even push: by how easily the
        noise can turn those bits.
        """
        frames = len(rungs)
        marks = np.stack([draw_marks() for _ in range(_SETS_TRIED)], axis=1).reshape(-1, self.n)
        sets = self._marked(marks)
        tried = self.new_words(frames * _SETS_TRIED * _WORDS_TRIED).reshape(-1, _WORDS_TRIED)
        ease = self._log_norms(sets, tried, EVEN_RUNG)
        ease, rows = ease.reshape(frames, -1), np.arange(frames)
        columns, mean_ease = _chosen(ease, self.rng)
        taken = rows * _SETS_TRIED + columns // _WORDS_TRIED
        marked, words = sets[taken], tried[taken, columns % _WORDS_TRIED]

        noise, log_factors = self.normal(frames), mean_ease - ease[rows, columns]
        is_touched = (marked[..., 0] | marked[..., 1]) != 0
        for rung in np.unique(rungs).tolist():
            own = rungs == rung
            log_factors[own] += self._log_norms(marked[own], words[own, None], rung)[:, 0]
            frame, symbol = np.nonzero(is_touched & own[:, None])
            kinds = marked[frame, symbol] | self.labels[words[frame], symbol]
            noise[frame, symbol] = self._symbols.pushed(rung).draw(kinds, self.rng)
        factors = np.exp(np.minimum(log_factors, _LARGEST_LOG_FACTOR))
        return Aimed(noise, words, marks[taken], factors)


class SymbolAnnealer(Annealer):
    """The tilt weighs word and noise together. The harm of a frame is the sum of its axes'."""

    _least_length = 5.0  # a few bad symbols hardly spread the harm, and yet need many nudges

    def __init__(self, law: SymbolLaw, n: int) -> None:
        self._symbols = law
        pooled = -law.quantiles(-law.harm)
        super().__init__(pooled, law.bits.chances, 2 * law.channel.symbols(n))

    def compile(self) -> None:
        """It has no kernel but the one that pushes use."""

    def _harms(self, noise: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Of each symbol."""
        harms = self._symbols.harm.take(self._symbols.places(noise, labels))
        return np.add(harms[..., 0], harms[..., 1])

    def _start(self, rig: Rig, tilt: float, frames: int) -> Start:
        assert isinstance(rig, SymbolRig)
        law = Tilted(self._symbols, tilt * self._symbols.harm)
        log_norms = law.log_norms[rig.labels[..., 0], rig.labels[..., 1]].sum(axis=1)
        weights = np.exp(log_norms - log_norms.max())
        parts = []
        for size in rig.batches(frames):
            words = rig.rng.choice(len(weights), size, p=weights / weights.sum())
            parts.append(rig.failures(law.draw(rig.labels[words], rig.rng), words))
        members = Failures.joined(parts)
        scores = self._harms(members.noise, rig.labels[members.words]).sum(axis=1)
        log_norm = log_norms.max() + math.log(weights.mean())
        return Start(members, scores, log_norm, functools.partial(self._move, rig, law, tilt))

    def _move(
        self,
        rig: SymbolRig,
        law: Tilted,
        tilt: float,
        proposal: Failures,
        scores: np.ndarray,
        relief: float,
        share: float,
    ) -> None:
        """A `Redraw` that nudges as many symbols as it redraws.

        A symbol that causes a failure does not survive a redraw. Yet it must follow the tilt.
        """
        noise, (frames, symbols, _) = proposal.noise, proposal.noise.shape
        picks = rig.rng.integers(symbols, size=(max(2, round(2 * symbols * share)), frames))
        is_picked = np.zeros((frames, symbols), bool)
        is_picked[np.arange(frames), picks] = True
        frame, symbol = np.nonzero(is_picked)
        old, labels = noise[frame, symbol], rig.labels[proposal.words[frame], symbol]
        new, is_nudged = old.copy(), rig.rng.random(len(old)) < 0.5
        new[is_nudged] = self._nudged(rig, old[is_nudged], labels[is_nudged], tilt - relief)

        # A symbol whose every try is refused keeps its noise, which is a valid move too.
        left = np.flatnonzero(~is_nudged)
        for _ in range(_REDRAWS_TRIED):
            fresh = law.draw(labels[left], rig.rng)
            excess = relief * self._harms(fresh, labels[left])
            is_taken = rig.rng.standard_exponential(len(left)) > excess
            new[left[is_taken]], left = fresh[is_taken], left[~is_taken]
            if not len(left):
                break
        noise[frame, symbol] = new
        scores += np.bincount(frame, self._harms(new, labels) - self._harms(old, labels), frames)

    def _nudged(self, rig: Rig, old: np.ndarray, labels: np.ndarray, tilt: float) -> np.ndarray:
        """A Crank-Nicolson step and Metropolis's rule, for each symbol by itself."""
        strides = rig.rng.uniform(*_NUDGES, (len(old), 1)).astype(np.float32)
        new = np.sqrt(1 - strides**2) * old + strides * standard_normal(old.shape, rig.rng)
        loss = tilt * (self._harms(old, labels) - self._harms(new, labels))
        return np.where((rig.rng.standard_exponential(len(old)) > loss)[:, None], new, old)
