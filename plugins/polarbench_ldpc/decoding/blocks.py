"""Finds the permutation blocks that a parity-check matrix is made of."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from polarbench_ldpc.matrix import ParityChecks


@dataclasses.dataclass(frozen=True, eq=False)
class Blocks:
    """H as layers of `size` checks that share no bit, so that their order does not matter.

    Layer i has the blocks `starts[i]:starts[i + 1]`. In block b, check r of the layer covers bit
    `moved(r, shifts[b])` of the block column `columns[b]`.
    """

    size: int
    is_xor: bool
    width: int
    """The number of block columns."""
    starts: np.ndarray
    columns: np.ndarray
    shifts: np.ndarray

    def moved(self, places: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        return places ^ shifts if self.is_xor else (places + shifts) % self.size

    def between(self, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        """The shifts that lead from `old` to `new`."""
        return old ^ new if self.is_xor else (new - old) % self.size

    def in_passing_order(self) -> Blocks:
        """Each layer begins with what the next one needs, and ends with what the last one wrote.

        Layers then overlap in the CPU, which matters most where they are short.
        """
        layers = np.split(self.columns, self.starts[1:-1])
        neighbours = zip([layers[-1], *layers], layers, [*layers[1:], layers[0]], strict=False)
        ranks = [1 * np.isin(own, last) - np.isin(own, ahead) for last, own, ahead in neighbours]
        order = np.lexsort([np.hstack(ranks), np.repeat(self.starts[1:], np.diff(self.starts))])
        return dataclasses.replace(self, columns=self.columns[order], shifts=self.shifts[order])


def find_blocks(checks: ParityChecks) -> Blocks | None:
    """The largest blocks that are each empty, one rotation or one XOR, if there are any."""
    common = math.gcd(checks.m, checks.n)
    for size in np.flatnonzero(common % np.arange(1, common + 1) == 0)[:0:-1] + 1:
        for is_xor in (False, True) if size.bit_count() == 1 else (False,):
            if found := _as_blocks(checks, int(size), is_xor):
                return found
    return None


def _as_blocks(checks: ParityChecks, size: int, is_xor: bool) -> Blocks | None:
    degrees = np.diff(checks.starts).reshape(-1, size)
    if (degrees != degrees[:, :1]).any() or not degrees.any():
        return None
    columns, shifts = [], []
    for layer in np.flatnonzero(degrees[:, 0]):
        bits = checks.bits[checks.starts[layer * size] : checks.starts[(layer + 1) * size]]
        column, place = np.divmod(bits.reshape(size, -1).astype(np.int64), size)
        row = place[:, :1]  # a check is numbered by its first bit
        shift = place ^ row if is_xor else (place - row) % size
        is_uniform = (column == column[0]).all() and (shift == shift[0]).all()
        if not (is_uniform and np.diff(column[0]).all() and len(np.unique(row)) == size):
            return None
        columns.append(column[0])
        shifts.append(shift[0])
    starts = np.cumsum([0, *map(len, columns)])
    return Blocks(size, is_xor, checks.n // size, starts, np.hstack(columns), np.hstack(shifts))
