"""Noise aimed at weak spots: a frame's law is a mixture of pushes on sets of its bits.

An aim is a family of sets with the strength of the push. A frame's `ratio` says how much likelier
the mixture makes it than the channel does.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from polarbench import simd
from polarbench.simulation.estimation.law import cells_of
from polarbench.simulation.estimation.rig import Aimed, Failures, Rig
from polarbench.simulation.estimation.symbol_spots import Damped
from polarbench.weak_spots import WeakSpots

_VALUES_AT_ONCE = 1 << 15
_LARGEST_RATIO = 1e200


@simd.lean_kernel
def _look_up(cells: np.ndarray, table: np.ndarray, gains: np.ndarray) -> None:
    """Frames become columns. Those that only fill a vector repeat the last."""
    (n, columns), values = gains.shape, simd.pointer(table)
    for column in range(columns):
        own = simd.pointer(cells) + min(column, len(cells) - 1) * n
        found = simd.pointer(gains) + column
        for i in range(n):
            found[i * columns] = values[own[i]]


@dataclasses.dataclass(frozen=True)
class Aims:
    """Three arrays, ordered by rung, then by source, then by family."""

    sources: Sequence[WeakSpots]
    rungs: np.ndarray
    source_numbers: np.ndarray
    families: np.ndarray

    def __len__(self) -> int:
        return len(self.rungs)

    def __getitem__(self, rows: np.ndarray) -> Aims:
        return Aims(self.sources, self.rungs[rows], self.source_numbers[rows], self.families[rows])

    def groups(self) -> Iterator[tuple[int, WeakSpots, slice]]:
        """The runs that share a rung and a source."""
        changes = np.flatnonzero(np.diff(self.rungs) | np.diff(self.source_numbers)) + 1
        for start, stop in zip([0, *changes], [*changes, len(self)], strict=True):
            if stop:
                source = self.sources[self.source_numbers[start]]
                yield int(self.rungs[start]), source, slice(start, stop)

    def ratios(self, rig: Rig, frames: Failures | Aimed) -> np.ndarray:
        """For each aim alone: (aims, frames)."""
        noise = rig.bit_deviates(frames.noise, frames.words)
        found, n = np.empty((len(self), len(noise))), noise.shape[1]
        at_once, groups = max(_VALUES_AT_ONCE // n // 4 * 4, 4), list(self.groups())
        for start in range(0, len(noise), at_once):
            part = cells_of(noise[start : start + at_once])
            gains, held = np.empty((n, -(-len(part) // 4) * 4)), None
            for rung, source, rows in groups:
                if rung != held:
                    _look_up(part, rig.law.gains(held := rung), gains)
                with np.errstate(over="ignore", invalid="ignore"):
                    products = source.mean_products(gains, self.families[rows])
                found[rows, start : start + at_once] = products[:, : len(part)]
        # Only infinity times a gain of 0 gives NaN, and no push can cause such a frame.
        return np.fmin(np.fmax(found, 0), _LARGEST_RATIO)


def mixed(shares: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    return np.einsum("a,af->f", shares, ratios)  # unlike BLAS, it starts no threads


@dataclasses.dataclass(frozen=True)
class Mixture:
    aims: Aims
    shares: np.ndarray

    def ratios(self, rig: Rig, frames: Failures | Aimed) -> np.ndarray:
        return mixed(self.shares, self.aims.ratios(rig, frames))

    def draw(self, rig: Rig, frames: int) -> Aimed:
        chosen = self.aims[np.sort(rig.rng.choice(len(self.aims), frames, p=self.shares))]

        def draw_marks() -> np.ndarray:
            marks = np.zeros((frames, rig.n), bool)
            for _, source, rows in chosen.groups():
                source.draw(chosen.families[rows], marks[rows], rig.rng)
            return marks

        drawn = rig.aimed(chosen.rungs, draw_marks)
        for rung, source, rows in chosen.groups():
            if isinstance(source, Damped):  # its ratios are lowered, and so must its factors be
                cells = cells_of(rig.bit_deviates(drawn.noise[rows], drawn.words[rows]))
                damping = source.log_damping(rig.law.gains(rung)[cells.T])
                drawn.factors[rows] *= np.exp(damping.sum(axis=0, where=drawn.marks[rows].T))
        return drawn

    def failures(self, rig: Rig, frames: int) -> tuple[Failures, np.ndarray]:
        """Those among some frames drawn from it, with their factors."""
        drawn = self.draw(rig, frames)
        bursts = rig.bursts(drawn.noise, drawn.words)
        return Failures(drawn.noise, drawn.words, bursts)[bursts > 0], drawn.factors[bursts > 0]
