"""Any linear code in systematic form, which is all that the decoders know of it."""

from __future__ import annotations

import dataclasses

import numpy as np

from polarbench import Code, simd

MAX_LENGTH = 1 << 13


@dataclasses.dataclass(frozen=True)
class Systematic:
    """A codeword, less `offset`, is a sum of `rows`: those whose `pivots` it has set."""

    rows: np.ndarray
    """Fewer than k, if the code loses part of its payload."""
    pivots: np.ndarray
    others: np.ndarray
    """The positions that are no pivot."""
    offset: np.ndarray
    """The codeword of the all-zero payload."""
    reader: np.ndarray
    """The (k, n) matrix that takes a sum of rows to its payload."""

    @classmethod
    def of(cls, code: Code) -> Systematic:
        n, k = code.n, code.k
        generator = np.asarray(code.generator_matrix())
        both = simd.packed(np.hstack([generator, np.eye(k, dtype=np.uint8)]))
        pivots = _eliminate(both, n)
        bits = np.unpackbits(both.view(np.uint8), axis=1, count=n + k, bitorder="little")
        bits, pivots = bits[pivots < n], pivots[pivots < n]
        reader = np.zeros((k, n), np.uint8)
        reader[:, pivots] = bits[:, n:].T
        offset = code.encode(np.zeros(k, np.uint8))
        return cls(bits[:, :n], pivots, np.setdiff1d(np.arange(n), pivots), offset, reader)

    def checks(self) -> np.ndarray:
        """H. Of the `others`, check i covers `others[i]` alone."""
        checks = np.zeros((len(self.others), len(self.offset)), np.uint8)
        checks[:, self.pivots] = self.rows[:, self.others].T
        checks[np.arange(len(checks)), self.others] = 1
        return checks


def _eliminate(rows: np.ndarray, n: int) -> np.ndarray:
    """Gauss-Jordan on independent packed rows. Only a pivot below n is cleared from the rest."""
    pivots = np.empty(len(rows), np.int64)
    for index, row in enumerate(rows):
        whole = int.from_bytes(row.tobytes(), "little")
        pivots[index] = pivot = (whole & -whole).bit_length() - 1
        if pivot < n:
            holders = np.flatnonzero(rows[:, pivot >> 6] >> (pivot & 63) & 1)
            rows[holders[holders != index]] ^= row
    return pivots
