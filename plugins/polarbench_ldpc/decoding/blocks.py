"""Finds the permutation blocks that a parity-check matrix is made of."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from polarbench_ldpc.matrix import ParityChecks

_SMALLEST_ACCUMULATED = 17  # smaller blocks would share a vector among several frames


@dataclasses.dataclass(frozen=True, eq=False)
class Blocks:
    """H as layers of `size` checks.

    Layer i has the blocks `starts[i]:starts[i + 1]`. In block b, check r of the layer covers bit
    `moved(r, shifts[b])` of the block column `columns[b]`. A layer may have a column several times.
    """

    size: int
    is_xor: bool
    width: int
    """The number of block columns."""
    starts: np.ndarray
    columns: np.ndarray
    shifts: np.ndarray
    is_accumulated: bool = False
    """Whether H has DVB's form. With q layers, its check and its parity bit i·q + j are then number
    i of the layer and the parity column j. The first check lacks its bit of the last column."""

    @property
    def layers(self) -> list[np.ndarray]:
        """The blocks of each."""
        return np.split(np.arange(len(self.columns)), self.starts[1:-1])

    @property
    def repeats(self) -> np.ndarray:
        """For each block, how many before it in its layer have the same column."""
        return np.hstack([np.tril(x[:, None] == x, -1).sum(axis=1) for x in self._layer_columns])

    @property
    def keeps_order(self) -> bool:
        """Whether a layer's checks at once give what H's rows give one by one."""
        return not (self.is_accumulated or self.repeats.any())

    @property
    def _layer_columns(self) -> list[np.ndarray]:
        return np.split(self.columns, self.starts[1:-1])

    def moved(self, places: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        return places ^ shifts if self.is_xor else (places + shifts) % self.size

    def between(self, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        """The shifts that lead from `old` to `new`."""
        return old ^ new if self.is_xor else (new - old) % self.size

    def in_passing_order(self) -> Blocks:
        """Each layer begins with what the next one needs, and ends with what the last one wrote.

        Layers then overlap in the CPU, which matters most where they are short.
        """
        layers = self._layer_columns
        neighbours = zip([layers[-1], *layers], layers, [*layers[1:], layers[0]], strict=False)
        ranks = [1 * np.isin(own, last) - np.isin(own, ahead) for last, own, ahead in neighbours]
        order = np.lexsort([np.hstack(ranks), np.repeat(self.starts[1:], np.diff(self.starts))])
        return dataclasses.replace(self, columns=self.columns[order], shifts=self.shifts[order])


def find_blocks(checks: ParityChecks) -> Blocks | None:
    """The largest blocks that are each empty, one rotation or one XOR; else sums of rotations."""
    common = math.gcd(checks.m, checks.n)
    sizes = (np.flatnonzero(common % np.arange(1, common + 1) == 0)[:0:-1] + 1).tolist()
    for size in sizes:
        for is_xor in (False, True) if size.bit_count() == 1 else (False,):
            if found := _as_blocks(checks, size, is_xor):
                return found
    for size in sizes:
        if found := _as_blocks(checks, size, False, True) or _as_accumulated(checks, size):
            return found
    return None


def _as_accumulated(checks: ParityChecks, size: int) -> Blocks | None:
    k, layers, (rows, bits) = checks.n - checks.m, checks.m // size, checks.ones()
    if k < size or size < _SMALLEST_ACCUMULATED or layers < 2:
        return None
    is_parity = bits >= k
    lags = rows[is_parity] - (bits[is_parity] - k)
    is_staircase = len(lags) == 2 * checks.m - 1 and np.isin(lags, (0, 1)).all()
    follows = np.sort((rows[bits == 0] + layers) % checks.m)
    if not (is_staircase and np.array_equal(follows, rows[bits == 1])):
        return None
    places = np.arange(checks.m) % layers * size + np.arange(checks.m) // layers
    rows, bits = np.append(rows, 0), np.append(bits, checks.n - 1)
    columns = np.append(np.arange(k), k + places)[bits]
    found = _as_blocks(
        ParityChecks.from_ones(checks.m, checks.n, places[rows], columns), size, False, True
    )
    return found and dataclasses.replace(found, is_accumulated=True)


def _as_blocks(checks: ParityChecks, size: int, is_xor: bool, sums: bool = False) -> Blocks | None:
    degrees = np.diff(checks.starts).reshape(-1, size)
    if (degrees != degrees[:, :1]).any() or not degrees.any():
        return None
    columns, shifts = [], []
    for layer in np.flatnonzero(degrees[:, 0]):
        bits = checks.bits[checks.starts[layer * size] : checks.starts[(layer + 1) * size]]
        column, place = np.divmod(bits.reshape(size, -1).astype(np.int64), size)
        row = np.arange(size)[:, None] if sums else place[:, :1]  # or numbered by its first bit
        shift = np.sort(column * size + (place ^ row if is_xor else (place - row) % size)) % size
        is_uniform = (column == column[0]).all() and (shift == shift[0]).all()
        if not (is_uniform and (sums or np.diff(column[0]).all()) and len(np.unique(row)) == size):
            return None
        columns.append(column[0])
        shifts.append(shift[0])
    starts = np.cumsum([0, *map(len, columns)])
    return Blocks(size, is_xor, checks.n // size, starts, np.hstack(columns), np.hstack(shifts))
