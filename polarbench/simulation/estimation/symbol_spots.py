"""Weak spots where bits share a symbol.

A set's ratio is the product of its bits' gains, which counts the noise that two of them share
twice. It would then claim failures that the sets are too seldom drawn to find. With lower ratios,
those are left to annealing.
"""

from __future__ import annotations

import numpy as np

from polarbench.weak_spots import WeakSpots


class Damped(WeakSpots):
    """The same sets. Bits that share their noise also share the largest of their gains."""

    def __init__(self, spots: WeakSpots, width: int, is_fading: bool) -> None:
        self._spots, self.count, self.coverage = spots, spots.count, spots.coverage
        self._width, self._sharing = width, (1, 2) if is_fading else 1

    def draw(self, families: np.ndarray, marks: np.ndarray, rng: np.random.Generator) -> None:
        self._spots.draw(families, marks, rng)

    def log_damping(self, gains: np.ndarray) -> np.ndarray:
        n, frames = gains.shape
        logs = np.pad(np.log(np.maximum(gains, 1)), ((0, -n % self._width), (0, 0)))
        logs = logs.reshape(-1, self._width // 2, 2, frames)
        largest = logs.max(self._sharing, keepdims=True)
        kept = largest / np.maximum(logs.sum(self._sharing, keepdims=True), 1e-300)
        return np.reshape(logs * (kept - 1), (-1, frames))[:n]

    def mean_products(self, gains: np.ndarray, families: np.ndarray) -> np.ndarray:
        return self._spots.mean_products(gains * np.exp(self.log_damping(gains)), families)
