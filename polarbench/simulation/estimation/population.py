"""Weighted failures that follow a changing law: the bookkeeping of sequential Monte Carlo."""

from __future__ import annotations

import math

import numpy as np

from polarbench.simulation.estimation.rig import Failures

_MOST_UNEVEN = 1.2  # the mean square of the weights, over their mean's square
_ACCEPTED = 0.25


class Population:
    """The weights add up to an unbiased estimate of the chance of failure under the present law.

    Each member has a `score`, from which its method works out the next weights.
    """

    def __init__(self, members: Failures, weights: np.ndarray, scores: np.ndarray) -> None:
        self.members, self.weights, self.scores = members, weights, scores
        self.lineages = np.arange(len(members))
        self.stride = 0.3
        """How far a move goes, from 0 to 1."""

    def __len__(self) -> int:
        return len(self.members)

    def resample(self, size: int, rng: np.random.Generator) -> None:
        """Copy heavy members and drop light ones, once the weights are uneven or too many."""
        total = self.weights.sum()
        shares = self.weights / total
        if len(self) == size and (shares**2).sum() * size <= _MOST_UNEVEN:
            return
        picks = np.searchsorted(np.cumsum(shares)[:-1], (np.arange(size) + rng.random()) / size)
        self.members, self.scores = self.members[picks], self.scores[picks]
        self.lineages, self.weights = self.lineages[picks], np.full(size, total / size)

    def move(
        self, rows: np.ndarray, noise: np.ndarray, bursts: np.ndarray, scores: np.ndarray
    ) -> None:
        """Accept these rows of a proposal, and set the stride so that a quarter will be."""
        self.members.noise[rows], self.members.bursts[rows] = noise[rows], bursts[rows]
        self.scores[rows] = scores
        self.stride = min(
            max(self.stride * math.exp((len(rows) / len(self) - _ACCEPTED) / 2), 0.02), 1
        )

    def by_lineage(self, factors: np.ndarray | float = 1.0) -> np.ndarray:
        return np.bincount(self.lineages, self.weights * factors)
