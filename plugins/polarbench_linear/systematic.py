"""Any linear code in systematic form, which is all that the decoders know of it."""

from __future__ import annotations

import dataclasses

import numpy as np

from polarbench import Code, gf2

MAX_LENGTH = 1 << 13  # the matrices are dense, and the core gives a generator of up to 2^26 entries


@dataclasses.dataclass(frozen=True)
class Systematic:
    """A codeword, less `offset`, is a sum of `rows`: those whose `pivots` it has set."""

    rows: np.ndarray
    """Fewer than k, if the code loses part of its payload."""
    pivots: np.ndarray
    non_pivots: np.ndarray
    """The positions that are no pivot."""
    offset: np.ndarray
    """The codeword of the all-zero payload."""
    to_payload: np.ndarray
    """The (k, n) matrix that takes a sum of rows to its payload."""

    @classmethod
    def of(cls, code: Code) -> Systematic:
        n, k = code.n, code.k
        generator = np.asarray(code.generator_matrix())
        both = np.hstack([generator, np.eye(k, dtype=np.uint8)])
        pivots, bits = gf2.row_reduce(both)
        if (pivots >= n).any():  # a payload bit whose row is a sum of earlier ones is read as 0
            pivots, bits = gf2.row_reduce(both[pivots < n])
        to_payload = np.zeros((k, n), np.uint8)
        to_payload[:, pivots] = bits[:, n:].T
        offset = code.encode(np.zeros(k, np.uint8))
        return cls(bits[:, :n], pivots, np.setdiff1d(np.arange(n), pivots), offset, to_payload)

    def checks(self) -> np.ndarray:
        """H. Of the `non_pivots`, check i covers `non_pivots[i]` alone."""
        checks = np.zeros((len(self.non_pivots), len(self.offset)), np.uint8)
        checks[:, self.pivots] = self.rows[:, self.non_pivots].T
        checks[np.arange(len(checks)), self.non_pivots] = 1
        return checks
