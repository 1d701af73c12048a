"""Weak spots that are given one by one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from polarbench import simd
from polarbench.components.weak_spots import WeakSpots


@simd.lean_kernel
def _mean_products(
    positions: np.ndarray, layout: np.ndarray, ratios: np.ndarray, means: np.ndarray
) -> None:
    """A row of `layout` has a family's start in `positions`, its sets, and their size."""
    groups, found = ratios.shape[1] // 4, simd.as_rows(simd.pointer(means), 4)
    for group in range(groups):
        rows = simd.as_rows(simd.pointer(ratios), 4) + group
        for family in range(len(layout)):
            members, total = simd.pointer(positions) + layout[family, 0], simd.full(rows, 0.0)
            for _ in range(layout[family, 1]):
                product = simd.full(rows, 1.0)
                for i in range(layout[family, 2]):
                    if members[i] >= 0:
                        product *= rows[members[i] * groups]
                members, total = members + layout[family, 2], total + product
            found[family * groups + group] = total / layout[family, 1]


def _checked(family: ArrayLike) -> np.ndarray:
    sets = np.asarray(family)
    is_table = sets.ndim == 2 and sets.size and sets.dtype.kind in "iu"
    if not is_table or sets.min() < -1 or sets.max() >= 2**31:
        raise ValueError("a family of weak spots has a row of positions for each, padded with -1")
    sets = np.sort(sets.astype(np.int32))
    if ((np.diff(sets) == 0) & (sets[:, 1:] >= 0)).any():
        raise ValueError("a weak spot names a position twice")
    return sets


class ListedSpots(WeakSpots):
    def __init__(self, families: Sequence[ArrayLike], coverage: ArrayLike) -> None:
        tables = [_checked(family) for family in families]
        self.count, self.coverage = len(tables), coverage
        self._positions = np.concatenate([np.empty(0, np.int32), *map(np.ravel, tables)])
        self._last = int(self._positions.max(initial=-1))
        shapes = np.array([table.shape for table in tables], np.int64).reshape(-1, 2)
        sizes = shapes.prod(axis=1)
        self._layout = np.column_stack([np.cumsum(sizes) - sizes, shapes])

    def tables(self, n: int) -> list[np.ndarray]:
        """Each family's sets, in a code of this length."""
        self._check(n)
        return [
            self._positions[start : start + count * size].reshape(count, size)
            for start, count, size in self._layout.tolist()
        ]

    def draw(self, families: np.ndarray, marks: np.ndarray, rng: np.random.Generator) -> None:
        self._check(marks.shape[1])
        starts, counts, sizes = self._layout[families].T
        rows, offsets = np.nonzero(np.arange(sizes.max(initial=0)) < sizes[:, None])
        chosen = self._positions[(starts + rng.integers(counts) * sizes)[rows] + offsets]
        marks[rows[chosen >= 0], chosen[chosen >= 0]] = True

    def mean_products(self, gains: np.ndarray, families: np.ndarray) -> np.ndarray:
        self._check(len(gains))
        if gains.shape[1] % 4:
            raise ValueError("the frames must be a multiple of 4")
        means = np.empty((len(families), gains.shape[1]))
        gains = np.ascontiguousarray(gains, np.float64)
        _mean_products(self._positions, self._layout[families], gains, means)
        return means

    def _check(self, n: int) -> None:
        if self._last >= n:
            raise ValueError(f"a weak spot names the position {self._last}, and n is {n}")
