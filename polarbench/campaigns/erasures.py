"""Finds frames whose erased bits leave several codewords that fit equally well.

A decoder breaks such ties towards 0, and the all-zero word passes every linear check.
"""

from __future__ import annotations

import functools

import numpy as np

from polarbench.interfaces import Code

_MOST_WORK = 1 << 38  # k²·n bit operations: a few seconds
_UNITS_AT_ONCE = 64
_PROBES = 8


class ErasureCheck:
    """Exact for affine codes of moderate size. For others, it counts the bits that are left."""

    def __init__(self, code: Code) -> None:
        self._code = code
        self._hides_a_codeword = functools.lru_cache(16)(self._solve)

    def _generator(self) -> np.ndarray | None:
        """Packed rows, found by encoding unit vectors."""
        code, k = self._code, self._code.k
        if k * k * code.n > _MOST_WORK:
            return None

        def packed(payloads: np.ndarray) -> np.ndarray:
            return np.packbits(code.encode(payloads).astype(np.uint8), axis=1, bitorder="little")

        offset = packed(np.zeros((1, k), np.uint8))
        starts = range(0, k, _UNITS_AT_ONCE)
        units = (np.eye(min(_UNITS_AT_ONCE, k - start), k, start, np.uint8) for start in starts)
        rows = np.concatenate([packed(batch) ^ offset for batch in units])
        probes = np.random.default_rng(0).integers(0, 2, (_PROBES, k), np.uint8)
        sums = [np.bitwise_xor.reduce(rows[probe == 1]) for probe in probes]
        return rows if np.array_equal(packed(probes) ^ offset, sums) else None

    @functools.cached_property
    def _basis(self) -> dict[int, int]:
        """Codewords as integers, each under a position at which it alone has a one."""
        rows = self._generator()
        if rows is None:
            return {}
        pivots = {}
        for index, row in enumerate(rows):
            if word := int.from_bytes(row.tobytes(), "little"):
                pivot = (word & -word).bit_length() - 1
                others = np.flatnonzero(rows[:, pivot >> 3] & (1 << (pivot & 7)))
                rows[others[others != index]] ^= row
                pivots[pivot] = index
        return {pivot: int.from_bytes(rows[i].tobytes(), "little") for pivot, i in pivots.items()}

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
