"""Mixture importance sampling at sets of bits.

A component draws a set S from one family, and tilts each of its bits by exp(-s·LLR), where s is the
component's strength. With Z for the mean of that factor under the channel, its likelihood ratio is
the family's mean of ∏ exp(-s·LLR) / Z over S. The mixture's ratio r(x) is the weighted mean of its
components' ratios. Its density is p(x)·r(x), so a failure weighs 1 / r(x).

A. Owen and Y. Zhou, "Safe and effective importance sampling", Journal of the American Statistical
Association 95(449), 2000.
"""

from __future__ import annotations

import dataclasses
import functools

import numpy as np

from polarbench import WeakSpots, simd
from polarbench_rare.frames import Frames, Simulator
from polarbench_rare.table import NoiseTable
from polarbench_rare.tilts import Tilt

_VALUES_AT_ONCE = 1 << 15  # of the bits' ratios: sets read them at random, so they stay in cache
_LARGEST_RATIO = 1e200  # so that sums of ratios stay finite
_SETS_TRIED, _WORDS_TRIED = 4, 16  # for a frame on QAM. Choosing then costs as much as decoding.


@simd.lean_kernel
def _multiply(ratios: np.ndarray, probabilities: np.ndarray, products: np.ndarray) -> None:
    for symbol in range(len(ratios)):
        for family, probability in enumerate(probabilities):
            for frame in range(ratios.shape[1]):
                products[family, frame] *= 1 - probability + probability * ratios[symbol, frame]


class RandomSets(WeakSpots):
    """Each symbol is drawn independently, with its family's probability, and then one bit of it."""

    def __init__(self, n: int, width: int) -> None:
        self._starts = np.arange(0, n, width)
        self._widths = np.minimum(n - self._starts, width)
        mean_sizes = 1.5 ** np.arange(9)  # 1 to 26 bits
        self._probabilities = np.minimum(mean_sizes / len(self._starts), 1.0)
        self.count = len(self._probabilities)

    def draw(self, families: np.ndarray, marks: np.ndarray, rng: np.random.Generator) -> None:
        count = len(self._starts)
        is_drawn = rng.random((len(marks), count), np.float32) < self._probabilities[families, None]
        rows, symbols = np.divmod(np.flatnonzero(is_drawn), count)
        marks[rows, self._starts[symbols] + rng.integers(self._widths[symbols])] = True

    def mean_products(self, gains: np.ndarray, families: np.ndarray) -> np.ndarray:
        ratios = gains
        if len(self._starts) < len(ratios):
            ratios = np.add.reduceat(ratios, self._starts) / self._widths[:, None]
        products = np.ones((len(families), ratios.shape[1]))
        _multiply(np.ascontiguousarray(ratios), self._probabilities[families], products)
        return products


class Subsets(WeakSpots):
    """Of another source's sets. Each bit is kept independently, with one probability."""

    def __init__(self, whole: WeakSpots, probability: float) -> None:
        self._whole, self._probability = whole, probability
        self.count, self.coverage = whole.count, whole.coverage

    def draw(self, families: np.ndarray, marks: np.ndarray, rng: np.random.Generator) -> None:
        self._whole.draw(families, marks, rng)
        marks[marks] = rng.random(np.count_nonzero(marks)) < self._probability

    def mean_products(self, gains: np.ndarray, families: np.ndarray) -> np.ndarray:
        ratios = 1 - self._probability + self._probability * gains
        return self._whole.mean_products(ratios, families)


@functools.lru_cache(32)
def _tilt(table: NoiseTable, strength: float) -> Tilt:
    """An axis's kind is its marks, and below them its label. Each marked bit brings its ratio."""
    factors = np.einsum("mb,lgnb->mlgn", table.label_bits, np.log(table.ratios(strength) + 1e-300))
    return Tilt(table, factors.reshape(-1, *table.shape[1:]))


def _bit_ratios(table: NoiseTable, places: np.ndarray, strength: float) -> np.ndarray:
    """Bits that share a deviate share the largest of their ratios.

    Their product would count that noise twice, and overstate how often such frames are drawn.
    """
    ratios = table.ratios(strength).take(places)
    if table.depth == 1 and not table.has_gain:
        return ratios
    logs = np.log(np.maximum(ratios, 1))
    logs = np.pad(logs, ((0, -len(logs) % (table.depth * table.axes)), (0, 0)))
    logs = logs.reshape(-1, table.depth, table.axes, logs.shape[1])
    shared = (1, 2) if table.has_gain else (1,)
    kept = logs.max(shared, keepdims=True) / np.maximum(logs.sum(shared, keepdims=True), 1e-300)
    return ratios * np.exp(logs * (kept - 1)).reshape(-1, ratios.shape[1])[: len(ratios)]


@dataclasses.dataclass(frozen=True)
class Draw:
    """Frames with one tilted set each."""

    noise: np.ndarray
    words: np.ndarray
    sets: np.ndarray
    """Which of those that were offered."""
    log_norms: np.ndarray
    """A frame weighs its norm, over the product of its set's ratios. It is 1 for BPSK."""


def tilted(simulator: Simulator, marks: np.ndarray, strengths: np.ndarray) -> Draw:
    """A frame for each strength, with the same number of sets on offer for each.

    Where some sets and words fail far sooner than others, one pair is taken by how easily noise
    turns those bits: Rubin's sampling-importance-resampling.
    """
    table, rng, frames = simulator.table, simulator.rng, len(strengths)
    marked = table.labels(marks)
    is_touched = marked[..., 0] | marked[..., -1] != 0
    sets, symbols = np.divmod(np.flatnonzero(is_touched), marked.shape[1])
    marked = marked[sets, symbols].astype(np.uint16) << table.depth

    words = simulator.random_words((len(marks), 1 if table.is_symmetric else _WORDS_TRIED))
    kinds = marked[:, None] | simulator.labels[words[sets], symbols[:, None]]
    by_set = np.zeros(words.shape)
    np.add.at(by_set, sets, _tilt(table, 0.5).log_norms(kinds))
    log_weights = by_set.reshape(frames, -1)
    best = (log_weights + rng.gumbel(size=log_weights.shape)).argmax(axis=1)
    of_best = log_weights[np.arange(frames), best, None]
    log_norms = np.logaddexp.reduce(log_weights - of_best, axis=1)
    log_norms -= np.log(log_weights.shape[1])
    taken, columns = np.divmod(np.arange(frames) * log_weights.shape[1] + best, words.shape[1])

    noise = simulator.link.deviates((frames, *simulator.link.noise_shape), rng)
    rows = sets // (len(marks) // frames)
    for strength in np.unique(strengths).tolist():
        own = np.flatnonzero((sets == taken[rows]) & (strengths[rows] == strength))
        own_kinds, tilt = kinds[own, columns[rows[own]]], _tilt(table, strength)
        noise[rows[own], symbols[own]] = tilt.draw(own_kinds, rng)
        log_norms += np.bincount(rows[own], tilt.log_norms(own_kinds), frames)
    return Draw(noise, words[taken, columns], taken, log_norms)


def sets_tried(table: NoiseTable) -> int:
    return 1 if table.is_symmetric else _SETS_TRIED


@dataclasses.dataclass(frozen=True)
class Components:
    """Proposal components. Each is a family of one source of sets, with the strength of a tilt."""

    source: WeakSpots
    families: np.ndarray
    strengths: np.ndarray

    def __len__(self) -> int:
        return len(self.families)

    def __getitem__(self, rows: np.ndarray | slice) -> Components:
        return Components(self.source, self.families[rows], self.strengths[rows])

    def marks(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """A set from each."""
        marks, order = np.zeros((len(self), n), bool), np.argsort(self.families, kind="stable")
        self.source.draw(self.families[order], marks, rng)
        return marks[np.argsort(order)]

    @functools.cached_property
    def _by_strength(self) -> list[tuple[float, np.ndarray, np.ndarray, np.ndarray]]:
        """Each strength, its rows, their distinct families, and which of those each row has."""
        return [
            (strength, rows, *np.unique(self.families[rows], return_inverse=True))
            for strength in np.unique(self.strengths).tolist()
            for rows in [np.flatnonzero(self.strengths == strength)]
        ]

    def ratios(self, simulator: Simulator, frames: Frames) -> np.ndarray:
        """The likelihood ratio of each component by itself: (components, frames)."""
        found = np.empty((len(self), len(frames)))
        at_once = max(_VALUES_AT_ONCE // simulator.n // 4 * 4, 4)
        for start in range(0, len(frames), at_once):
            count = min(at_once, len(frames) - start)
            part = frames[start + np.arange(count + -count % 4) % count]  # a multiple of 4
            places = simulator.bit_places(part.noise, part.words)
            for strength, rows, families, copies in self._by_strength:
                ratios = _bit_ratios(simulator.table, places, strength)
                with np.errstate(over="ignore", invalid="ignore"):
                    products = np.asarray(self.source.mean_products(ratios, families))
                found[rows, start : start + count] = products[copies, :count]
        # Only infinity times a ratio of 0 gives NaN, and no component can cause such a frame.
        return np.fmin(np.fmax(found, 0), _LARGEST_RATIO)

    def own_ratios(self, simulator: Simulator, frames: Frames) -> np.ndarray:
        """The likelihood ratio of component i for frame i."""
        found, order = np.empty(len(self)), np.lexsort((self.families, self.strengths))
        for start in range(0, len(self), 16):
            rows = order[start : start + 16]
            found[rows] = self[rows].ratios(simulator, frames[rows]).diagonal()
        return found


def mixed(shares: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    return np.einsum("c,cf->f", shares, ratios) + 1e-200  # unlike BLAS, it starts no threads


@dataclasses.dataclass(frozen=True)
class Mixture:
    """`shares` are the mixture's weights, which add up to 1."""

    components: Components
    shares: np.ndarray

    def ratios(self, simulator: Simulator, frames: Frames) -> np.ndarray:
        return mixed(self.shares, self.components.ratios(simulator, frames))

    def failures(self, simulator: Simulator, frames: int) -> tuple[Frames, np.ndarray, np.ndarray]:
        """Those among some frames drawn from it, their norms, and their components.

        Each weighs its norm, over its ratio.
        """
        parts = [self._batch(simulator, size) for size in simulator.batches(frames)]
        failures, norms, chosen = zip(*parts, strict=True)
        return Frames.joined(failures), np.concatenate(norms), np.concatenate(chosen)

    def _batch(self, simulator: Simulator, frames: int) -> tuple[Frames, np.ndarray, np.ndarray]:
        table, rng = simulator.table, simulator.rng
        chosen = rng.choice(len(self.shares), frames, p=self.shares)
        marks = self.components[chosen.repeat(sets_tried(table))].marks(simulator.n, rng)
        drawn = tilted(simulator, marks, strengths := self.components.strengths[chosen])
        decoded = simulator.decoded(drawn.noise, drawn.words)
        rows = np.flatnonzero(decoded.bit_errors)
        failures, log_norms = decoded[rows], drawn.log_norms[rows]
        # Where shared ratios are lowered, so must the norm be.
        for strength in () if table.is_symmetric else np.unique(strengths[rows]).tolist():
            own = np.flatnonzero(strengths[rows] == strength)
            places = simulator.bit_places(failures.noise[own], failures.words[own])
            whole = table.ratios(strength).take(places)
            logs = np.log((_bit_ratios(table, places, strength) + 1e-300) / (whole + 1e-300))
            log_norms[own] += logs.sum(axis=0, where=marks[drawn.sets[rows[own]]].T)
        return failures, np.exp(np.minimum(log_norms, 340)), chosen[rows]
