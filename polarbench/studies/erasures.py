"""Finds frames whose erased bits leave several codewords that fit equally well.

A decoder breaks such ties towards 0, and the all-zero word passes every linear check.
"""

from __future__ import annotations

import functools

import numpy as np

from polarbench import gf2
from polarbench.components.interfaces import Code

_MOST_WORK = 1 << 38  # k²·n bit operations: a few seconds


class ErasureCheck:
    """Exact for affine codes of moderate size. For others, it counts the bits that are left."""

    def __init__(self, code: Code) -> None:
        self._code = code
        self._hides_a_codeword = functools.lru_cache(16)(self._solve)

    @functools.cached_property
    def _basis(self) -> dict[int, int]:
        """Codewords as integers, each under a position at which it alone has a one."""
        code, k = self._code, self._code.k
        if k * k * code.n > _MOST_WORK or not gf2.is_affine(code.encode, k):
            return {}
        pivots, rows = gf2.systematic_rows(code.encode, k)
        words = (int.from_bytes(row.tobytes(), "little") for row in rows)
        return dict(zip(pivots.tolist(), words, strict=True))

    def _solve(self, pattern: bytes) -> bool:
        """Whether some codeword other than 0 lies wholly within the erased positions."""
        erased = np.frombuffer(pattern, bool)
        seen = ~int.from_bytes(np.packbits(erased, bitorder="little").tobytes(), "little")
        reduced: dict[int, int] = {}
        for position in np.flatnonzero(erased).tolist():
            if position in self._basis:
                word = self._basis[position] & seen
                while word.bit_length() in reduced:
                    word ^= reduced[word.bit_length()]
                if not word:
                    return True
                reduced[word.bit_length()] = word
        return False

    def ambiguous(self, llrs: np.ndarray, among: np.ndarray) -> np.ndarray:
        """A flag for each frame. Only those flagged in `among` are examined."""
        erased = np.abs(llrs) < np.finfo(np.float32).tiny
        counts = np.count_nonzero(erased, axis=1) * among
        found = counts > self._code.n - self._code.k
        for frame in np.flatnonzero((counts > 0) & ~found):
            found[frame] = self._hides_a_codeword(erased[frame].tobytes())
        return found
