"""A sparse parity-check matrix."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from polarbench import InputError

# By judgement: far above any standard's matrix, and a bound on what a wrong file can allocate.
MAX_SIDE = 1 << 20
MAX_ONES = 1 << 24


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ParityChecks:
    """H by rows: check i covers the bits `bits[starts[i]:starts[i + 1]]`, in rising order."""

    n: int
    starts: np.ndarray
    bits: np.ndarray

    def __repr__(self) -> str:
        return f"<ParityChecks: {self.m} checks on {self.n} bits, {len(self.bits)} ones>"

    @classmethod
    def from_ones(cls, m: int, n: int, rows: np.ndarray, columns: np.ndarray) -> ParityChecks:
        """The m × n matrix with ones at these places. A place named twice cancels."""
        rows, columns = np.ravel(rows).astype(np.int64), np.ravel(columns).astype(np.int64)
        if ((rows < 0) | (rows >= m) | (columns < 0) | (columns >= n)).any():
            raise ValueError(f"a one lies outside the {m} × {n} matrix")
        places, counts = np.unique(rows * n + columns, return_counts=True)
        places = places[counts % 2 == 1]
        starts = np.searchsorted(places, np.arange(m + 1) * n).astype(np.int32)
        bits = (places % n).astype(np.int32)
        starts.flags.writeable = bits.flags.writeable = False
        return cls(n, starts, bits)

    @property
    def m(self) -> int:
        """The number of checks, redundant ones included."""
        return len(self.starts) - 1

    def ones(self) -> tuple[np.ndarray, np.ndarray]:
        """The row and the column of each one."""
        return np.repeat(np.arange(self.m, dtype=np.int32), np.diff(self.starts)), self.bits

    def with_columns(self, order: np.ndarray) -> ParityChecks:
        """The matrix whose column i is this one's column `order[i]`."""
        if (np.diff(order) > 0).all():
            return self
        rows, columns = self.ones()
        return ParityChecks.from_ones(self.m, self.n, rows, np.argsort(order)[columns])


def checks_of(matrix: Any) -> ParityChecks:
    """From a user's dense or sparse array."""
    from scipy import sparse

    try:
        entries = sparse.coo_array(matrix if sparse.issparse(matrix) else np.asarray(matrix))
        m, n = entries.shape
    except (TypeError, ValueError):
        raise InputError("a parity-check matrix is a 2-D array of 0 and 1") from None
    if not (1 <= m <= MAX_SIDE and 2 <= n <= MAX_SIDE and entries.nnz <= MAX_ONES):
        raise InputError(
            f"a parity-check matrix has 1 to {MAX_SIDE} rows, 2 to {MAX_SIDE} columns and up to "
            f"{MAX_ONES} ones, and this is {m} × {n} with {entries.nnz}"
        )
    if len(others := entries.data[(entries.data != 0) & (entries.data != 1)]):
        raise InputError(f"a parity-check matrix holds only 0 and 1, not {others[0]}")
    return ParityChecks.from_ones(m, n, *entries.nonzero())


class ColumnPicker:
    """`frames[:, order]`, quickly for an order that is made of a few long runs."""

    def __init__(self, order: np.ndarray) -> None:
        runs = np.split(order, np.flatnonzero(np.diff(order) != 1) + 1)
        self._runs = [slice(run[0], run[-1] + 1) for run in runs]

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        if len(self._runs) == 1:
            return frames[:, self._runs[0]]
        return np.concatenate([frames[:, run] for run in self._runs], axis=1)
