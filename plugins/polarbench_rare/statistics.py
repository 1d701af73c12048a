"""What independent trials add up to, and its 95% interval.

A lineage is the failures that descend from one first failure, and its weight is their sum. The
variance v of the mean m is the larger of two figures: that from the lineages' squared weights, and
that from the spread between trials. The interval runs from the 2.5% quantile of a gamma law with
mean m and variance v to the 97.5% quantile of one with mean m + w and variance v + w², where w is
the largest lineage's part of m. For equal weights it is the exact Poisson interval.

M. P. Fay and E. J. Feuer, "Confidence intervals for directly standardized rates: a method based on
the gamma distribution", Statistics in Medicine 16(7), 1997.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_TAIL = 0.025  # at each end of a 95% interval


class Sums(NamedTuple):
    """Over trials. Lineages are nearly independent, and play the part of a count's errors."""

    trials: float = 0
    fer: float = 0.0
    ber: float = 0.0
    trial_squares: float = 0.0
    lineage_squares: float = 0.0
    largest: float = 0.0
    largest_in_squares: float = 0.0
    """What the largest lineage adds to `trial_squares`."""

    @classmethod
    def of_trial(cls, lineages: np.ndarray, ber: float) -> Sums:
        squares, largest = float((lineages**2).sum()), float(lineages.max(initial=0))
        return cls.of_strata([cls(1, float(lineages.sum()), ber, 0.0, squares, largest)])

    @classmethod
    def total(cls, parts: Sequence[Sequence[float]]) -> Sums:
        rows = cls(), *parts
        sums = map(sum, zip(*(row[:-2] for row in rows), strict=True))
        return cls._make([*sums, *max(tuple(row[-2:]) for row in rows)])

    @classmethod
    def of_strata(cls, strata: Sequence[Sums], weight: float = 1) -> Sums:
        """One trial, from its parts."""
        own = cls.total(strata)
        part = own.fer**2 - (own.fer - own.largest) ** 2
        return own._replace(trials=1, trial_squares=own.fer**2, largest_in_squares=part).times(
            weight
        )

    def times(self, weight: float) -> Sums:
        """So that each trial counts as `weight` of the smallest."""
        found = Sums._make(weight * each for each in self)
        return found._replace(lineage_squares=weight * found.lineage_squares)

    def trimmed(self) -> Sums:
        """Without the largest lineage."""
        return self._replace(
            fer=self.fer - self.largest,
            trial_squares=self.trial_squares - self.largest_in_squares,
            lineage_squares=self.lineage_squares - self.largest**2,
        )

    @property
    def mean(self) -> float:
        return self.fer / self.trials if self.trials else 0.0

    def _relative_variance(self, inflation: float = 1.0) -> float:
        """Of the mean: the larger of that between lineages, and that between trials."""
        if not (self.fer**2):
            return math.inf
        between = (self.trial_squares * self.trials / self.fer**2 - 1) / max(self.trials - 1, 1)
        return max(between * inflation, self.lineage_squares / self.fer**2)

    @property
    def effective_errors(self) -> float:
        """How many counted errors would be as precise."""
        return 1 / self._relative_variance()

    def interval(self) -> tuple[float, float]:
        """The gamma interval, whose upper end allows for one more of the largest lineages."""
        from scipy.special import gammaincinv, ndtri, stdtrit

        # The spread between trials is known from a few trials only, as in Student's interval.
        inflation = float(stdtrit(max(self.trials - 1, 1), _TAIL) / ndtri(_TAIL)) ** 2
        variance, unseen = self._relative_variance(inflation), self.largest / self.fer
        ends = (1.0, variance, _TAIL), (1 + unseen, variance + unseen**2, 1 - _TAIL)
        low, high = (float(gammaincinv(m * m / v, share)) * v / m for m, v, share in ends)
        return low * self.mean, high * self.mean
