"""Weak spots that are given one by one."""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.weak_spots.interface import WeakSpots


@simd.lean_kernel
def _sum_products(sets: np.ndarray, gains: np.ndarray, sums: np.ndarray) -> None:
    groups = gains.shape[1] // 4
    for group in range(groups):
        rows = simd.as_rows(simd.pointer(gains), 4) + group
        total = simd.full(rows, 0.0)
        for index in range(len(sets)):
            product = simd.full(rows, 1.0)
            for i in range(sets.shape[1]):
                if sets[index, i] >= 0:
                    product *= rows[sets[index, i] * groups]
            total += product
        simd.as_rows(simd.pointer(sums), 4)[group] = total


class ListedSpots(WeakSpots):
    count = 1

    def __init__(self, sets: np.ndarray, complete: bool) -> None:
        sets = np.asarray(sets)
        if sets.ndim != 2 or not sets.size or sets.dtype.kind not in "iu" or sets.min() < -1:
            raise ValueError("weak spots are rows of positions, padded with -1")
        self._sets = np.sort(sets.astype(np.int64))
        if ((np.diff(self._sets) == 0) & (self._sets[:, 1:] >= 0)).any():
            raise ValueError("a weak spot names a position twice")
        self._last = int(sets.max())
        self.complete = complete

    def draw(self, families: np.ndarray, marks: np.ndarray, rng: np.random.Generator) -> None:
        self._check(marks.shape[1])
        chosen = self._sets[rng.integers(len(self._sets), size=len(families))]
        marks[np.nonzero(chosen >= 0)[0], chosen[chosen >= 0]] = True

    def mean_products(self, gains: np.ndarray, families: np.ndarray) -> np.ndarray:
        self._check(len(gains))
        if gains.shape[1] % 4:
            raise ValueError("the frames must be a multiple of 4")
        sums = np.empty((1, gains.shape[1]))
        _sum_products(self._sets, np.ascontiguousarray(gains, np.float64), sums)
        return sums / len(self._sets)

    def _check(self, n: int) -> None:
        if self._last >= n:
            raise ValueError(f"a weak spot names the position {self._last}, and n is {n}")
