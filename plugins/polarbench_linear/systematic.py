"""Any linear code in systematic form, which is all that the decoders know of it."""

from __future__ import annotations

import dataclasses

import numpy as np

from polarbench import Code, gf2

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
        both = np.hstack([generator, np.eye(k, dtype=np.uint8)])
        pivots, bits = gf2.row_reduce(both)
        if (pivots >= n).any():  # a payload bit whose row is a sum of earlier ones is read as 0
            pivots, bits = gf2.row_reduce(both[pivots < n])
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
