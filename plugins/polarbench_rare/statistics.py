"""What independent trials add up to, and its interval."""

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
        """By M. Fay and E. Feuer (1997). It allows for one more of the largest lineages."""
        from scipy.special import gammaincinv, ndtri, stdtrit

        # The spread between trials is known from a few trials only, as in Student's interval.
        inflation = float(stdtrit(max(self.trials - 1, 1), _TAIL) / ndtri(_TAIL)) ** 2
        variance, unseen = self._relative_variance(inflation), self.largest / self.fer
        ends = (1.0, variance, _TAIL), (1 + unseen, variance + unseen**2, 1 - _TAIL)
        low, high = (float(gammaincinv(m * m / v, share)) * v / m for m, v, share in ends)
        return low * self.mean, high * self.mean
