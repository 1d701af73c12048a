"""QAM as tables. Its bits share symbols, and their LLRs depend on the word sent.

So noise is what the channel itself draws: a standard normal deviate for each axis, and with fading
one more for each symbol's gain. Tables over coarse cells of these deviates only steer. The decoder
gets the channel's own LLRs, and within a cell every law is the channel's.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from polarbench import simd
from polarbench.interfaces import Channel
from polarbench.link.constellation import axis_labels, axis_points
from polarbench.link.qam import Qam
from polarbench.simulation.estimation.law import (
    DEVIATES,
    Law,
    cells_of,
    kernel_seed,
    law_of,
    next_uniform,
)

# Each is the lowest deviate, and the cells to a unit.
_NOISE_GRID, _GAIN_GRID = (-16.0, 8.0), (-10.0, 4.0)
_NOISE_CELLS, _GAIN_CELLS = 256, 64
_TINY = 1e-150


@simd.inline
def _within(cell: int, grid: tuple[float, float], state: np.uint64) -> tuple[float, np.uint64]:
    """A normal deviate, given its cell. No cell spans 0, so the density peaks at an edge."""
    low, width = grid[0] + cell / grid[1], 1 / grid[1]
    peak = min(abs(low), abs(low + width))
    while True:
        place, state = next_uniform(state)
        height, state = next_uniform(state)
        deviate = low + width * (1e-4 + 0.9998 * place)  # so that float32 keeps it in its cell
        if height < math.exp((peak * peak - deviate * deviate) / 2):
            return deviate, state


@simd.lean_kernel
def _draw(
    kinds: np.ndarray,
    gain_chances: np.ndarray,
    masses: np.ndarray,
    below: np.ndarray,
    seed: int,
    found: np.ndarray,
) -> None:
    """First a symbol's gain, which its axes share, and then each axis's noise."""
    state, last = np.uint64(seed), len(gain_chances) - 1
    for symbol in range(len(kinds)):
        first, second, gain = kinds[symbol, 0], kinds[symbol, 1], 0
        if last:
            total = 0.0
            for cell in range(last + 1):
                total += gain_chances[cell] * masses[first, cell] * masses[second, cell]
            uniform, state = next_uniform(state)
            left = uniform * total
            while gain < last:
                left -= gain_chances[gain] * masses[first, gain] * masses[second, gain]
                if left < 0:
                    break
                gain += 1
            found[symbol, 2], state = _within(gain, _GAIN_GRID, state)
        for axis in range(2):
            uniform, state = next_uniform(state)
            cell, step = 0, _NOISE_CELLS // 2
            while step:
                cell += step * (below[kinds[symbol, axis], gain, cell + step - 1] <= uniform)
                step //= 2
            found[symbol, axis], state = _within(cell, _NOISE_GRID, state)


def _centres(grid: tuple[float, float], cells: int) -> np.ndarray:
    return grid[0] + (np.arange(cells) + 0.5) / grid[1]


def _chances(grid: tuple[float, float], cells: int) -> np.ndarray:
    from scipy.special import ndtr

    lower = -np.abs(_centres(grid, cells))  # where differences are accurate
    chances: np.ndarray = ndtr(lower + 0.5 / grid[1]) - ndtr(lower - 0.5 / grid[1])
    return chances


def _cells(deviates: np.ndarray, grid: tuple[float, float], cells: int) -> np.ndarray:
    return ((deviates - grid[0]) * grid[1]).clip(0, cells - 1).astype(np.intp)


def _powers(deviates: np.ndarray) -> np.ndarray:
    """Exponential, with mean 1."""
    from scipy.special import log_ndtr

    return np.asarray(-log_ndtr(-deviates), np.float32)


class Tilted:
    """Laws for a symbol: the channel's, weighed by a factor for each axis that depends on its kind.

    `log_factors` has the shape (kinds, gain cells, noise cells).
    """

    def __init__(self, law: SymbolLaw, log_factors: np.ndarray) -> None:
        logs = log_factors + np.log(law.noise_chances)
        scales = logs.max(axis=(1, 2))
        sums = np.cumsum(np.exp(logs - scales[:, None, None]) + _TINY * law.noise_chances, axis=2)
        self._masses, self._below = sums[..., -1].copy(), sums / sums[..., -1:]
        self._gain_chances, self._width = law.gain_chances, law.deviates_a_symbol
        joint = np.einsum("ag,bg->ab", self._masses * law.gain_chances, self._masses)
        self.log_norms = np.log(joint + _TINY**2) + scales + scales[:, None]
        """For each pair of kinds, the log of the factors' mean under the channel."""

    def draw(self, kinds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A row of deviates for each pair of kinds."""
        pairs = np.ascontiguousarray(kinds, np.uint8).reshape(-1, 2)
        found = np.empty((len(pairs), self._width), np.float32)
        _draw(pairs, self._gain_chances, self._masses, self._below, kernel_seed(rng), found)
        return found.reshape(*kinds.shape[:-1], self._width)


class SymbolLaw:
    """Tables have the shape (labels of an axis, gain cells, noise cells).

    Noise has the shape (..., symbols, `deviates_a_symbol`), and labels (..., symbols, 2).
    """

    def __init__(self, channel: Qam, level: float, rate: float) -> None:
        self.channel, self._level, self._rate = channel, level, rate
        self.depth = channel.bits_per_symbol // 2
        self.deviates_a_symbol = 2 + channel.is_fading
        self.noise_chances = _chances(_NOISE_GRID, _NOISE_CELLS)
        self.gain_chances, powers = np.ones(1), np.ones(1, np.float32)
        if channel.is_fading:
            self.gain_chances = _chances(_GAIN_GRID, _GAIN_CELLS)
            powers = _powers(_centres(_GAIN_GRID, _GAIN_CELLS))
        self._powers = _powers(DEVIATES)
        self.pushed = functools.lru_cache(4)(self._pushed)

        llrs = self._signed_llrs(powers)
        self.bits = Law(self.quantiles(llrs))
        """All bits' LLRs, pooled. It sets the pushes, and is not the law of any frame."""
        self._bit_cells = np.searchsorted(self.bits.llrs[:-1], llrs)
        self._bit_deviates = DEVIATES[self._bit_cells].astype(np.float32).reshape(-1, self.depth)
        self.harm = self._harm(powers)

    def _signed_llrs(self, powers: np.ndarray) -> np.ndarray:
        """A table with one more dimension, for the bits. A negative LLR is wrong."""
        shape = 1 << self.depth, len(powers), _NOISE_CELLS
        bits = np.broadcast_to(axis_labels(self.depth)[:, None, None], (*shape, self.depth))
        noise = np.broadcast_to(_centres(_NOISE_GRID, _NOISE_CELLS)[:, None], (*shape, 2))
        spread = np.broadcast_to(powers[:, None], shape)
        both = self.channel.received(bits.repeat(2, -1), noise, spread, self._level, self._rate)
        return np.where(bits, -both[..., ::2], both[..., ::2])

    def _harm(self, powers: np.ndarray) -> np.ndarray:
        """Gallager's, over an axis's points. A sum over its bits would favour far jumps."""
        points = axis_points(self.depth) / self.channel.deviation(self._level, self._rate)
        noise, harm = _centres(_NOISE_GRID, _NOISE_CELLS), np.array(-np.inf)
        for rival in points:
            gaps = (rival - points)[:, None, None] * np.sqrt(powers)[:, None]
            harm = np.logaddexp(harm, 0.7 * gaps * (noise - gaps / 2))
        return harm

    def quantiles(self, table: np.ndarray) -> np.ndarray:
        """Of a table's values under the channel, at `DEVIATES`. Only the low tail is accurate."""
        from scipy.special import ndtr

        values = table.reshape(*table.shape[:3], -1)
        chances = (self.gain_chances[:, None] * self.noise_chances)[..., None]
        order = np.argsort(values, axis=None, kind="stable")
        below = np.cumsum(np.broadcast_to(chances, values.shape).ravel()[order])
        return values.ravel()[order[np.searchsorted(below[:-1], ndtr(DEVIATES) * below[-1])]]

    def labels(self, bits: np.ndarray) -> np.ndarray:
        """Each axis's bits as a number, for rows of whole symbols."""
        pairs = np.ascontiguousarray(bits, np.uint8).view(np.uint16)  # both axes at once
        labels = sum(pairs[:, i :: self.depth] << (self.depth - 1 - i) for i in range(self.depth))
        return np.ascontiguousarray(labels).view(np.uint8).reshape(len(bits), -1, 2)

    def places(self, noise: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Of each axis, in a flattened table."""
        rows = labels.astype(np.intp) * len(self.gain_chances)
        if self.channel.is_fading:
            rows += _cells(noise[..., 2:], _GAIN_GRID, _GAIN_CELLS)
        return rows * _NOISE_CELLS + _cells(noise[..., :2], _NOISE_GRID, _NOISE_CELLS)

    def bit_deviates(self, noise: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Where each bit of some frames stands in the law `bits`."""
        found = self._bit_deviates.take(self.places(noise, labels), axis=0)
        return found.swapaxes(-1, -2).reshape(len(noise), 2 * self.depth * noise.shape[1])

    def llrs(self, noise: np.ndarray, bits: np.ndarray) -> np.ndarray:
        powers = self._powers[cells_of(noise[..., 2])] if self.channel.is_fading else None
        return self.channel.received(bits, noise[..., :2], powers, self._level, self._rate)

    def _pushed(self, rung: int) -> Tilted:
        """A kind is an axis's marks, and below them its label. Each marked bit brings its gain."""
        logs = np.log(self.bits.gains(rung) + _TINY**2)[self._bit_cells]
        factors = np.einsum("mb,lgnb->mlgn", axis_labels(self.depth).astype(float), logs)
        return Tilted(self, factors.reshape(-1, *factors.shape[2:]))


def any_law_of(channel: Channel, level: float, rate: float, n: int) -> Law | SymbolLaw | str:
    """Like `law_of`, and QAM has one too, unless a subclass has a `transmit` of its own."""
    is_ours = type(channel).transmit is Qam.transmit
    if is_ours and isinstance(channel, Qam) and not channel.is_bpsk_twice:
        return SymbolLaw(channel, level, rate)
    return law_of(channel, level, rate, n)
