"""Laws on grids: the LLR of one channel use, and the sum of n independent terms."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from scipy import fft, special

LOG_UNDERFLOW = -750  # the least float is exp(-744.4)
_SIGMAS = 9  # a normal tail beyond them holds 1e-19
_NEGLIGIBLE = 1e-18  # below the rounding error of a sum of 1


@dataclasses.dataclass(frozen=True)
class Law:
    """Values, with probabilities that add up to 1."""

    values: np.ndarray
    weights: np.ndarray

    @property
    def mean(self) -> float:
        return float(self.weights @ self.values)

    @property
    def variance(self) -> float:
        return float(self.weights @ (self.values - self.mean) ** 2)

    def bulk(self) -> Law:
        """Without the far tails, where a convolution leaves only rounding errors."""
        kept = self.weights > 1e-14
        return Law(self.values[kept], self.weights[kept])

    def summed(self, n: int) -> Law:
        """The sum of n terms, by convolution on a lattice. Only the bulk of it is accurate."""
        mean, sigma = self.mean, math.sqrt(self.variance)
        kept = self.weights > _NEGLIGIBLE
        offsets, weights = self.values[kept] - mean, self.weights[kept]
        width = 2 * (_SIGMAS * math.sqrt(n) * sigma + np.abs(offsets).max()) + 1e-9
        # The grids here trade accuracy against time, by judgement: see benchmarks/bounds.py.
        step = min(width / 8192, width / (256 * math.sqrt(n)), 0.1)
        size = fft.next_fast_len(math.ceil(width / step), real=True)

        # Each weight is shared between its two neighbours on the lattice, which keeps the mean.
        cells, shares = np.divmod(offsets / step, 1)
        left = cells.astype(int)
        one = np.bincount(left % size, weights * (1 - shares), size)
        one += np.bincount((left + 1) % size, weights * shares, size)
        spectrum = fft.rfft(one)
        alive = np.abs(spectrum) > _NEGLIGIBLE ** (1 / n)
        spectrum[alive] **= n
        spectrum[~alive] = 0
        total = np.maximum(fft.fftshift(fft.irfft(spectrum, size)), 1e-300)
        return Law(n * mean + step * (np.arange(size) - size // 2), total)


class Llrs:
    """The LLR of a 0 sent through the channel at a linear Es/N0, on a grid symmetric about 0."""

    def __init__(self, esn0: float) -> None:
        mean, sigma = 4 * esn0, math.sqrt(8 * esn0)
        end = mean + _SIGMAS * sigma
        self.values = np.linspace(-end, end, max(1001, math.ceil(10 * end)))
        logs = -(((self.values - mean) / sigma) ** 2) / 2
        self.log_weights = logs - special.logsumexp(logs)

    def information(self, s: float) -> np.ndarray:
        """Gallager's density i_s = log(W(y|x)^s / E[W(y|X')^s]), in nats."""
        return math.log(2) - np.logaddexp(0, -s * self.values)

    def tilted(self, values: np.ndarray, tilt: float) -> tuple[Law, float]:
        """The law of `values` with its weights times exp(-tilt·value), and the log of their sum."""
        logs = self.log_weights - tilt * values
        weights = np.exp(logs - logs.max())
        return Law(values, weights / weights.sum()), float(logs.max() + math.log(weights.sum()))


def log_gaussian_tail(x: float) -> float:
    """log E[exp(-xZ); Z > 0] for a standard normal Z: what Chernoff's bound leaves out."""
    return math.log(special.erfcx(x / math.sqrt(2)) / 2)
