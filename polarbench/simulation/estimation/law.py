"""A channel as a table: noise is one standard normal deviate a bit, and its cell gives the LLR.

LLRs are those of a sent 0, so a negative one is wrong. Every law that the estimator draws from is
a set of chances for these same cells, which makes each likelihood ratio exact.
"""

from __future__ import annotations

import functools

import numpy as np

from polarbench import simd
from polarbench.interfaces import Channel

CELLS = 1 << 16
_LOWEST, _CELLS_PER_UNIT = -22.0, 2048.0
DEVIATES = _LOWEST + (np.arange(CELLS) + 0.5) / _CELLS_PER_UNIT
_GUIDES = 1 << 14
_CERTAIN = 200.0  # stands in for an infinite LLR wherever one is weighed
_LARGEST_LOG_GAIN = 200.0
_RUNG = 1.14
EVEN_RUNG = 12
_RUNGS = 30
_CHECKED_VALUES = 1 << 17


@simd.inline
def cell_of(deviate: np.float32) -> np.int32:
    place = (deviate - np.float32(_LOWEST)) * np.float32(_CELLS_PER_UNIT)
    return np.int32(min(max(place, np.float32(0)), np.float32(CELLS - 1)))


@simd.lean_kernel
def _find_cells(noise: np.ndarray, cells: np.ndarray) -> None:
    deviates, found = simd.pointer(noise), simd.pointer(cells)
    for i in range(noise.size):
        found[i] = cell_of(deviates[i])


def cells_of(noise: np.ndarray) -> np.ndarray:
    cells = np.empty(noise.shape, np.uint16)
    _find_cells(np.ascontiguousarray(noise, np.float32), cells)
    return cells


@simd.inline
def deviate_of(cell: int) -> float:
    return _LOWEST + (cell + 0.5) / _CELLS_PER_UNIT


@simd.inline
def next_uniform(state: np.uint64) -> tuple[float, np.uint64]:
    """A number in [0, 1) and the next state, by Steele, Lea and Flood's SplitMix64."""
    mixed = state = state + np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53, state


@simd.inline
def drawn_cell(below: np.ndarray, guides: np.ndarray, uniform: float) -> int:
    cell = guides[int(uniform * _GUIDES)]
    while below[cell] <= uniform:
        cell += 1
    return cell


def kernel_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1 << 63))


@simd.lean_kernel
def _fill(below: np.ndarray, guides: np.ndarray, seed: int, deviates: np.ndarray) -> None:
    state = np.uint64(seed)
    for i in range(len(deviates)):
        uniform, state = next_uniform(state)
        deviates[i] = deviate_of(drawn_cell(below, guides, uniform))


class Sampler:
    """Draws deviates with given weights for the cells."""

    def __init__(self, weights: np.ndarray) -> None:
        sums = np.cumsum(weights)
        self.below = sums / sums[-1]  # ends in exactly 1, which stops every search
        self.guides = np.searchsorted(self.below, np.arange(_GUIDES) / _GUIDES, "right")

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        deviates = np.empty(count, np.float32)
        _fill(self.below, self.guides, kernel_seed(rng), deviates)
        return deviates


def strength(rung: int) -> float:
    """The θ of a push that weighs each LLR by exp(-θ·LLR).

    `EVEN_RUNG` makes a bit as likely wrong as right. Negative rungs push the other way.
    """
    return float(np.sign(rung)) * 0.5 * _RUNG ** (abs(rung) - EVEN_RUNG)


class Law:
    def __init__(self, llrs: np.ndarray) -> None:
        self.llrs = np.ascontiguousarray(llrs, np.float32)
        self.finite_llrs = np.nan_to_num(
            self.llrs.astype(np.float64), posinf=_CERTAIN, neginf=-_CERTAIN
        )
        density = np.exp(-(DEVIATES**2) / 2)
        self.chances = density / density.sum()
        self.gains = functools.lru_cache(16)(self._gains)
        self.sampler = functools.lru_cache(16)(self._sampler)

    @property
    def doubt(self) -> float:
        """The Bhattacharyya parameter."""
        return float((self.chances * np.exp(np.minimum(-self.finite_llrs / 2, 600))).sum())

    def _gains(self, rung: int) -> np.ndarray:
        """How much likelier a push makes each cell."""
        logs = -strength(rung) * self.finite_llrs
        logs -= (logs - DEVIATES**2 / 2).max()
        gains = np.exp(np.minimum(logs, _LARGEST_LOG_GAIN))
        return gains / (gains * self.chances).sum()

    def _sampler(self, rung: int) -> Sampler:
        return Sampler(self.chances * self.gains(rung))

    @functools.cached_property
    def rung_llrs(self) -> dict[int, float]:
        """The mean LLR under each push."""
        weighed = self.chances[::16] * self.finite_llrs[::16], self.chances[::16]
        means = {}
        for rung in (*range(-_RUNGS, 0), *range(1, _RUNGS + 1)):
            logs = -strength(rung) * self.finite_llrs[::16]
            gains = np.exp(np.minimum(logs - (logs - DEVIATES[::16] ** 2 / 2).max(), 600))
            means[rung] = float((gains * weighed[0]).sum() / (gains * weighed[1]).sum())
        return means


def law_of(channel: Channel, level: float, rate: float, n: int) -> Law | str:
    """The channel's law, or why it has none that can be trusted."""
    llrs = channel.llr_quantiles(DEVIATES.copy(), level, rate)
    if llrs is None:
        return f"the channel {channel.name} has no llr_quantiles"
    if np.shape(llrs) != (CELLS,) or not (llrs[1:] >= llrs[:-1]).all():
        return f"the llr_quantiles of the channel {channel.name} do not rise with the deviates"
    law = Law(llrs)
    if not _describes(law, channel, level, rate, n):
        return f"the llr_quantiles of the channel {channel.name} do not describe its transmit"
    return law


def _describes(law: Law, channel: Channel, level: float, rate: float, n: int) -> bool:
    """Whether sent LLRs fall evenly on the law, and neighbours have nothing in common."""
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (max(_CHECKED_VALUES // n, 2), n), np.uint8)
    received = np.asarray(channel.transmit(bits.copy(), level, rate, rng), np.float32)
    received = np.where(bits, -received, received)
    if np.isnan(received).any():
        return False
    below = np.append(0, np.cumsum(law.chances))
    # The slack is for rounding, and a value that many cells share is spread among them.
    slack = 1e-6 * np.abs(np.nan_to_num(received, posinf=0, neginf=0))
    low = below[np.searchsorted(law.llrs, received - slack, "left")]
    high = below[np.searchsorted(law.llrs, received + slack, "right")]
    ranks = low + (high - low) * rng.random(received.shape)
    misfit = np.abs(np.sort(ranks, None) - np.linspace(0, 1, ranks.size)).max()
    kinship = 12 * ((ranks[:, 1:] - 0.5) * (ranks[:, :-1] - 0.5)).mean()
    return bool(max(misfit, abs(kinship) / 3) < 3 / np.sqrt(ranks.size))
