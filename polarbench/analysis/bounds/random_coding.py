"""The random-coding union bound: some code has a FER this low, under maximum likelihood.

FER ≤ E[min(1, (M - 1)·p)], where p is the probability, given the frame, that a random word is as
likely as the one sent.

Write p = 2^-n + h·exp(-I), where 2^-n is for drawing the very word sent, and I is the frame's sum
of Gallager's i_s. The law of I comes from a convolution. The factor h varies slowly: its mean
comes from a convolution too, and only its spread from a Gaussian model. So the result is exact
where the minimum does not bind, as it is far below the critical rate.

Y. Polyanskiy, H. V. Poor and S. Verdú, "Channel coding rate in the finite blocklength regime",
IEEE Trans. Inf. Theory 56(5), 2010.
R. G. Gallager, "A simple derivation of the coding theorem and some applications", IEEE Trans. Inf.
Theory 11(1), 1965.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special
from scipy.optimize import brentq

from polarbench.analysis.bounds.laws import LOG_UNDERFLOW, Law, Llrs, log_gaussian_tail

# Gauss-Hermite nodes. Their number is by judgement, and benchmarks/bounds.py checks the result.
_NORMALS, _NORMAL_WEIGHTS = special.roots_hermitenorm(7)
_NORMAL_WEIGHTS /= _NORMAL_WEIGHTS.sum()


class _Tilted:
    """One channel use under Gallager's tilt ρ: the sent bit and a competitor's have one law."""

    def __init__(self, llrs: Llrs, rho: float) -> None:
        self.s = 1 / (1 + rho)
        self.information, self.log_sum = llrs.tilted(llrs.information(self.s), rho)
        weights, differs = self.information.weights, special.expit(-self.s * llrs.values)
        self.agreement = float(weights @ (1 - differs))
        # The sent bit's log likelihood less the competitor's; and its mean, given the LLR.
        self.difference = Law(
            np.append(llrs.values, 0), np.append(weights * differs, self.agreement)
        )
        self.mean_differences = llrs.values * differs

    def mean_factor(self, n: int) -> float:
        difference = self.difference.summed(n)
        both_sides = difference.weights @ np.exp(-self.s * np.abs(difference.values))
        return max((both_sides - self.agreement**n) / 2, 1e-300)

    def log_factors(self, n: int, sums: Law) -> np.ndarray:
        """log h for each value of I (rows), and each of `_NORMALS` for what I leaves open."""
        term, sigma = self.information, math.sqrt(n * self.difference.variance / 2)
        slope = term.weights @ (self.mean_differences * (term.values - term.mean)) / term.variance
        rest = math.sqrt(max(sigma**2 - n * slope**2 * term.variance, 0))
        # The frame's mean metric difference, in standard deviations of one competitor's.
        scores = (slope * (sums.values[:, None] - n * term.mean) + rest * _NORMALS) / sigma
        spread = self.s * sigma
        shape = spread * scores + spread**2 / 2 + special.log_ndtr(-scores - spread)
        mean = sums.weights @ np.exp(shape) @ _NORMAL_WEIGHTS
        return shape + math.log(self.mean_factor(n) / mean)


def random_coding_union(n: int, k: int, esn0: float) -> float:
    log_competitors = k * math.log(2) + math.log1p(-(0.5**k))
    floor, room = 0.5 ** (n - k) - 0.5**n, 1 - 0.5 ** (n - k) + 0.5**n
    if n * math.exp(-esn0) < 1e-9 or room < 1e-9:  # nothing but the word sent counts
        return floor
    llrs = Llrs(esn0)

    def excess(rho: float) -> float:
        """About log((M - 1)·p) for a typical tilted frame. The frames that matter make it 0."""
        use = _Tilted(llrs, rho)
        log_factor = log_gaussian_tail(use.s * math.sqrt(n * use.difference.variance))
        return log_competitors + log_factor - n * use.information.mean

    rho = 0 if excess(0) >= 0 else 1 if excess(1) <= 0 else brentq(excess, 0, 1, xtol=1e-6)
    use = _Tilted(llrs, rho)
    if n * use.log_sum + rho * log_competitors < LOG_UNDERFLOW:
        return floor
    sums = use.information.summed(n).bulk()
    values = sums.values[:, None]
    log_others = np.minimum(log_competitors + use.log_factors(n, sums) - values, math.log(room))
    others = np.exp(log_others + n * use.log_sum + rho * values)
    return min(floor + float(sums.weights @ others @ _NORMAL_WEIGHTS), 1.0)
