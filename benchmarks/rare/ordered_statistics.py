"""OSD's own failures on AWGN: more errors in the most reliable basis than its order.

See Fossorier and Lin, "Soft-decision decoding of linear block codes based on ordered statistics"
(1995). Given the LLRs' magnitudes, the basis is known and its errors are independent.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special, stats

from benchmarks.rare.light_words import eliminate, packed
from benchmarks.rare.link import Link, option


class Basis:
    def __init__(self, link: Link) -> None:
        self._n, k = link.code.n, link.code.k
        self._rows = packed(link.code.generator_matrix())
        self._order = int(option(link.decoder_spec, "order"))
        llr = stats.norm(4 * link.esn0, math.sqrt(8 * link.esn0))
        self._sizes = np.linspace(0, llr.isf(1e-9), 8000)
        self._below = llr.cdf(self._sizes) - llr.cdf(-self._sizes)
        # Misses are likely where the weakest bit of the basis is weak. So an order statistic is
        # drawn in proportion to that harm. Dependent bits lower its rank, so several are mixed.
        self._harm = (llr.cdf(-self._sizes) / (1 - self._below))[:-1] ** (self._order + 1)
        self._ranks = np.ceil((self._n - k) * np.array([1, 0.9, 0.75, 0.5])).astype(int)
        cdfs = stats.beta.cdf(self._below, self._ranks[:, None], self._n + 1 - self._ranks[:, None])
        self._chances = np.diff(cdfs).clip(0) * self._harm

    def _of(self, sizes: np.ndarray) -> np.ndarray:
        bases = [eliminate(self._rows, order) for order in np.argsort(-sizes, axis=1)]
        return np.array(bases, int).reshape(len(sizes), len(self._rows))

    def misses(self, sent: np.ndarray, llrs: np.ndarray) -> np.ndarray:
        errors = np.take_along_axis((llrs < 0) ^ sent, self._of(abs(llrs)), axis=1)
        return errors.sum(axis=1) > self._order

    def draw(self, each: int, rng: np.random.Generator) -> np.ndarray:
        """Values whose mean is the chance of a miss."""
        totals, parts = self._chances.sum(axis=1), []
        for rank, chances, total in zip(self._ranks, self._chances, totals, strict=True):
            cells = rng.choice(len(chances), (each, 1), p=chances / total)
            pivot = rng.uniform(self._below[cells], self._below[cells + 1])
            lower = pivot * rng.random((each, rank - 1))
            parts.append(np.hstack([lower, pivot, rng.uniform(pivot, 1, (each, self._n - rank))]))
        quantiles = np.sort(np.vstack(parts), axis=1)
        cells = np.searchsorted(self._below, quantiles[:, self._ranks - 1]) - 1
        weights = 1 / (self._harm[cells] / totals).mean(axis=1)
        sizes = rng.permuted(np.interp(quantiles, self._below, self._sizes), axis=1)
        counts = np.zeros((self._order + 2, len(sizes)))  # the last is for any more errors
        counts[0] = 1
        for wrong in special.expit(-np.take_along_axis(sizes, self._of(sizes), axis=1)).T:
            moved = counts[:-1] * wrong
            counts[:-1] -= moved
            counts[1:] += moved
        return weights * counts[-1]
