"""A noise model, tabulated over cells of its deviates.

The table only shapes the proposals. The decoder gets the model's own LLRs, and within a cell every
density is proportional to the channel's, so each likelihood ratio is exact however coarse the cells
are. A strength is the s of an exponential tilt exp(-s·LLR).
"""

from __future__ import annotations

import dataclasses
import functools
import math

import numpy as np

from polarbench import NoiseModel

# Of a FER. A noise model rounds its deviates, which moves the chance of each flip by about 0.1%.
ROUNDING = 0.02
# In place of a strength, for hard decisions: half of the bits are wrong, by no more than usual.
BY_SIGN = 0.0
_CELLS = 1 << 16  # for all labels and gains together, so that the busy ones stay in the cache
_FEWEST_NOISE_CELLS = 256  # an eighth of a standard deviation each
_CERTAIN = 200.0  # stands in for an infinite LLR: exp(-200) is below any FER
_LARGEST_LOG_RATIO = 200.0  # of one bit, so that the product of a few is still finite
_GALLAGER_S = 0.7  # between Bhattacharyya's 1/2 and capacity's 1; nearby values do as well


@dataclasses.dataclass(frozen=True)
class Grid:
    """Cells of equal width for a standard normal deviate. No cell spans 0."""

    lowest: float
    per_unit: float
    count: int

    @property
    def centres(self) -> np.ndarray:
        return self.lowest + (np.arange(self.count) + 0.5) / self.per_unit

    @functools.cached_property
    def probabilities(self) -> np.ndarray:
        from scipy.special import ndtr

        lower, half = -np.abs(self.centres), 0.5 / self.per_unit  # where differences are accurate
        probabilities: np.ndarray = ndtr(lower + half) - ndtr(lower - half)
        return probabilities / probabilities.sum()

    def cells(self, deviates: np.ndarray) -> np.ndarray:
        places = np.floor(deviates * np.float32(self.per_unit))  # exact, for a power of two
        places -= np.float32(self.lowest * self.per_unit)
        return places.clip(0, self.count - 1, out=places).astype(np.intp)


class NoiseTable:
    """Tables have the shape (labels of an axis, gain cells, noise cells), and some have bits too.

    An axis's label is its bits as a number, with the first bit lowest.
    """

    def __init__(self, model: NoiseModel) -> None:
        self.axes, self.depth, self.has_gain = model.axes, model.bits_per_axis, model.has_gain
        self.gain_grid = Grid(-10.0, 4.0, 64) if model.has_gain else Grid(0.0, 1.0, 1)
        cells = max((_CELLS >> self.depth) // self.gain_grid.count, _FEWEST_NOISE_CELLS)
        self.noise_grid = Grid(-16.0, cells / 32, cells)
        self.shape = 1 << self.depth, self.gain_grid.count, cells
        joint = np.outer(self.gain_grid.probabilities, self.noise_grid.probabilities)
        self.probabilities = np.broadcast_to(joint / self.shape[0], self.shape)
        self.label_bits = np.arange(self.shape[0])[:, None] >> np.arange(self.depth) & 1

        self.received = self._signed_llrs(model)
        """Each bit's LLR, negative where it is wrong."""
        self.llrs = np.nan_to_num(self.received.astype(float), posinf=_CERTAIN, neginf=-_CERTAIN)
        self.llrs *= 2 * self._chernoff_strength()  # so that their scale is that of true LLRs
        self.is_symmetric = self.axes == 1 and bool((self.llrs == self.llrs[0]).all())
        self.is_hard = len(np.unique(self.llrs)) <= 3
        """A bit is right, wrong or erased."""
        self.potential = np.logaddexp(0, np.logaddexp.reduce(-_GALLAGER_S * self.llrs, axis=3))
        """Gallager's log(1 + Σ exp(-s·LLR)), over an axis's bits."""
        self._ratios: dict[float, np.ndarray] = {}
        self.bhattacharyya = self.mean(np.exp(np.minimum(-self.llrs / 2, 600)))

    def _signed_llrs(self, model: NoiseModel) -> np.ndarray:
        bits = self.label_bits.astype(np.uint8).repeat(self.axes, axis=1)
        bits = np.tile(bits, self.shape[1] * self.shape[2])
        deviates = np.empty((*self.shape, self.axes + self.has_gain), np.float32)
        deviates[..., -1] = self.gain_grid.centres[:, None]
        deviates[..., : self.axes] = self.noise_grid.centres[:, None]
        llrs = model.llrs(bits, deviates.reshape(len(bits), -1, deviates.shape[-1]))
        return np.where(bits, -llrs, llrs)[:, :: self.axes].reshape(*self.shape, self.depth)

    def mean(self, values: np.ndarray) -> float:
        """Under the channel, of a table with a value for each bit."""
        return float((self.probabilities[..., None] * values).sum() / self.depth)

    def _tilted_ratios(self, strength: float) -> np.ndarray:
        if strength == BY_SIGN:
            p_wrong = self.mean(is_wrong := self.llrs < 0)
            ratios = np.where(is_wrong, 1 - p_wrong, max(p_wrong, math.exp(-_LARGEST_LOG_RATIO)))
            return ratios / self.mean(ratios)
        logs = -strength * self.llrs
        logs -= (logs + np.log(self.probabilities)[..., None]).max()
        ratios = np.exp(np.minimum(logs, _LARGEST_LOG_RATIO))
        return ratios / self.mean(ratios)

    def mean_llr(self, strength: float) -> float:
        return self.mean(self._tilted_ratios(strength) * self.llrs)

    def _chernoff_strength(self) -> float:
        """Chernoff's exponent, at which the mean LLR is 0. It is 1/2 for true LLRs."""
        from scipy.optimize import brentq

        if not self.mean_llr(1e-3) > 0 > self.mean_llr(1e3):
            return 0.5
        return math.exp(brentq(lambda x: self.mean_llr(math.exp(x)), -7, 7, xtol=1e-3))

    def ratios(self, strength: float) -> np.ndarray:
        """For each bit, exp(-strength·LLR) over its mean: the likelihood ratio of that tilt."""
        if strength not in self._ratios:
            self._ratios[strength] = self._tilted_ratios(strength)
        return self._ratios[strength]

    def labels(self, bits: np.ndarray) -> np.ndarray:
        """From rows of bits to (rows, symbols, axes). Zeros fill the last symbol."""
        if missing := -bits.shape[1] % (self.depth * self.axes):
            bits = np.pad(bits, ((0, 0), (0, missing)))
        planes = bits.view(np.uint8).reshape(len(bits), -1, self.depth, self.axes)
        return sum((planes[:, :, i] << i for i in range(1, self.depth)), planes[:, :, 0])

    def places(self, noise: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Where each axis stands in a flattened table."""
        rows = labels * np.int32(self.shape[1])
        if self.has_gain:
            rows = rows + self.gain_grid.cells(noise[..., -1:])
        places = self.noise_grid.cells(noise[..., : self.axes])
        places += rows * self.shape[2]
        return places

    def bit_places(self, noise: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Likewise for a table with bits, in the shape (bits of whole symbols, frames)."""
        places = self.places(noise, labels).transpose(1, 2, 0)[:, None]
        if self.depth > 1:
            places = places * self.depth + np.arange(self.depth)[:, None, None]
        return np.ascontiguousarray(places).reshape(-1, len(noise))

    def potentials(self, noise: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Of each symbol."""
        found = self.potential.take(self.places(noise, labels))
        return sum((found[..., axis] for axis in range(1, self.axes)), found[..., 0])
