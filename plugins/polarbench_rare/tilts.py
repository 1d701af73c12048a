"""Exponential tilting: a symbol's deviates, drawn from the channel's density times a factor.

The factor is constant within each cell of the table. So a cell is drawn by inversion, and a deviate
within it by rejection.

- H.-C. Chen and Y. Asau, "On generating random variates from an empirical distribution", AIIE
  Transactions 6(2), 1974.
- S. L. Cotter, G. O. Roberts, A. M. Stuart and D. White, "MCMC methods for functions: modifying old
  algorithms to make them faster", Statistical Science 28(3), 2013.
- G. L. Steele, D. Lea and C. H. Flood, "Fast splittable pseudorandom number generators", OOPSLA,
  2014.
"""

from __future__ import annotations

import math

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer
from polarbench_rare.frames import Frames, Simulator
from polarbench_rare.table import NoiseTable

_TINY = 1e-150  # keeps every row of a table drawable


@simd.inline
def next_uniform(state: np.uint64) -> tuple[float, np.uint64]:
    """A number in [0, 1) and the next state, by Steele, Lea and Flood's SplitMix64."""
    mixed = state = state + np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53, state


@simd.inline
def _within(cell: int, lowest: float, width: float, state: np.uint64) -> tuple[float, np.uint64]:
    """A normal deviate, given its cell, by rejection. The density peaks at an edge."""
    low = lowest + cell * width
    peak = min(abs(low), abs(low + width))
    while True:
        height, state = next_uniform(state)
        place = (np.int64(height * 2.0**53) & 0xFFFFFF) * 2.0**-24  # its last bits
        deviate = low + 4e-6 + (width - 8e-6) * place  # so that float32 keeps it in its cell
        log_drop = (deviate * deviate - peak * peak) / 2
        if height < 1 - log_drop or height < math.exp(-log_drop):
            return deviate, state


@simd.lean_kernel
def _fill_guides(cdf: np.ndarray, guides: np.ndarray) -> None:
    """Chen and Asau's guide tables: where the search for a uniform number starts."""
    for row in range(len(cdf)):
        cell = 0
        for guide in range(guides.shape[1]):
            while cdf[row, cell] <= guide / guides.shape[1]:
                cell += 1
            guides[row, guide] = cell


@simd.inline
def _draw_symbol(
    work: simd.Workspace, kinds: Pointer, found: Pointer, state: np.uint64
) -> np.uint64:
    """First its gain, which the axes share, and then each axis's noise."""
    gain = 0
    if work.gains > 1:
        total = 0.0
        for cell in range(work.gains):
            mass = work.gain_probabilities[cell]
            for axis in range(work.axes):
                mass *= work.masses[kinds[axis] * work.gains + cell]
            total += mass
            uniform, state = next_uniform(state)
            gain = cell if uniform * total < mass else gain
        found[work.axes], state = _within(gain, work.lowest_gain, work.gain_width, state)
    for axis in range(work.axes):
        row = (kinds[axis] * work.gains + gain) * work.cells
        uniform, state = next_uniform(state)
        cell = int(work.guides[row + int(uniform * work.cells)])
        while work.cdf[row + cell] <= uniform:
            cell += 1
        found[axis], state = _within(cell, work.lowest, work.width, state)
    return state


@simd.lean_kernel
def _draw(work: simd.Workspace, kinds: np.ndarray, seed: int, found: np.ndarray) -> None:
    state, own, drawn = np.uint64(seed), simd.pointer(kinds), simd.pointer(found)
    for symbol in range(len(kinds)):
        state = _draw_symbol(work, own + symbol * work.axes, drawn + symbol * found.shape[1], state)


@simd.inline
def _potential(work: simd.Workspace, labels: Pointer, noise: Pointer) -> float:
    gain, total = 0, 0.0
    if work.gains > 1:
        gain = min(
            max(int((noise[work.axes] - work.lowest_gain) / work.gain_width), 0), work.gains - 1
        )
    for axis in range(work.axes):
        cell = min(max(int((noise[axis] - work.lowest) * work.per_unit), 0), work.cells - 1)
        total += work.potential[(labels[axis] * work.gains + gain) * work.cells + cell]
    return total


@simd.lean_kernel
def _move(
    work: simd.Workspace,
    tilts: tuple[float, float],
    labels: np.ndarray,
    order: np.ndarray,
    counts: np.ndarray,
    normals: np.ndarray,
    seed: int,
    noise: np.ndarray,
    potential_changes: np.ndarray,
) -> None:
    """Each frame takes the next `counts` symbols of `order`. `normals` become the proposals."""
    frames, symbols, width = noise.shape
    state, new, turn = np.uint64(seed), simd.pointer(normals), 0
    for frame in range(frames):
        for _ in range(counts[frame]):
            place, turn = frame * symbols + order[turn], turn + 1 if turn + 1 < symbols else 0
            own, old = simd.pointer(labels) + place * work.axes, simd.pointer(noise) + place * width
            share, state = next_uniform(state)
            if share < 0.5:
                state, tilt = _draw_symbol(work, own, new, state), tilts[0] - tilts[1]
            else:
                tilt, kept, fresh = tilts[0], math.sqrt(2 - 2 * share), math.sqrt(2 * share - 1)
                for i in range(width):
                    new[i] = kept * old[i] + fresh * new[i]
            change = _potential(work, own, new) - _potential(work, own, old)
            uniform, state = next_uniform(state)
            if uniform < 1 + tilt * change or uniform < math.exp(tilt * change):
                potential_changes[frame] += change
                for i in range(width):
                    old[i] = new[i]
            new = new + width


class Tilt:
    """`log_factors` has the shape (kinds of axis, cells of the fading gain, noise cells)."""

    def __init__(self, table: NoiseTable, log_factors: np.ndarray) -> None:
        noise, gain = table.noise_grid, table.gain_grid
        logs = log_factors + np.log(noise.probabilities)
        scales = logs.max(axis=(1, 2))
        sums = np.cumsum(np.exp(logs - scales[:, None, None]) + _TINY * noise.probabilities, axis=2)
        masses, cdf = sums[..., -1], (sums / sums[..., -1:]).reshape(-1, noise.count)
        guides = np.empty(cdf.shape, np.uint16)
        _fill_guides(cdf, guides)
        self._work = simd.Workspace(
            masses=masses.ravel(),
            cdf=cdf.ravel(),
            guides=guides.ravel(),
            potential=table.potential.ravel(),
            axes=table.axes,
            cells=noise.count,
            per_unit=noise.per_unit,
            lowest=noise.lowest,
            width=1 / noise.per_unit,
            gains=gain.count,
            gain_probabilities=gain.probabilities,
            lowest_gain=gain.lowest,
            gain_width=1 / gain.per_unit,
        )
        self._deviates = table.axes + table.has_gain
        if table.axes == 2:
            masses, scales = masses * masses[:, None], scales + scales[:, None]
        self._log_norms = np.log((masses * gain.probabilities).sum(axis=-1) + _TINY**2) + scales

    def log_norms(self, kinds: np.ndarray) -> np.ndarray:
        """For each symbol, the log of its factors' mean under the channel."""
        return self._log_norms[tuple(np.moveaxis(kinds, -1, 0))]

    def draw(self, kinds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """From (..., axes) to (..., deviates of a symbol)."""
        rows = np.ascontiguousarray(kinds, np.uint16).reshape(-1, kinds.shape[-1])
        if rows.max(initial=0) >= len(self._log_norms):
            raise ValueError("no such kind of axis")
        found = np.empty((len(rows), self._deviates), np.float32)
        _draw(self._work, rows, int(rng.integers(1 << 63)), found)
        return found.reshape(*kinds.shape[:-1], self._deviates)


class GallagerTilt(Tilt):
    """The factor is exp(tilt·potential), and a kind is a label."""

    def __init__(self, table: NoiseTable, tilt: float) -> None:
        super().__init__(table, tilt * table.potential)
        self._tilt = float(tilt)

    def moved(
        self, simulator: Simulator, frames: Frames, step_sizes: np.ndarray, tilt: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """New noise, and the change in each frame's potential, by moves that keep `tilt` invariant.

        A share step_size² of the symbols each take a Metropolis step. Half propose noise from this
        object's own tilt. A symbol that causes a failure does not survive that, so the others
        propose a preconditioned Crank-Nicolson (pCN) step, √(1 - β²)·x + β·z for a fresh deviate z.
        """
        rng, noise, potential_changes = simulator.rng, frames.noise.copy(), np.zeros(len(frames))
        order, seed = rng.permutation(noise.shape[1]), int(rng.integers(1 << 63))
        counts = np.ceil(len(order) * step_sizes**2).astype(np.int64)
        normals = simulator.link.deviates((counts.sum() * self._deviates,), rng)
        labels, tilts = simulator.labels[frames.words], (float(tilt), self._tilt)
        _move(self._work, tilts, labels, order, counts, normals, seed, noise, potential_changes)
        return noise, potential_changes
