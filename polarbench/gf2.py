"""What a code's encoder reveals of it over GF(2)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

Encoder = Callable[[np.ndarray], np.ndarray]

_PROBES = 64
_UNITS_AT_ONCE = 64


def is_affine(encode: Encoder, k: int) -> bool:
    """By random probes, from nearly all zeros to nearly all ones."""
    rng = np.random.default_rng(0)
    a, b, c = rng.integers(0, 2, (3, _PROBES, k), np.uint8)
    a[::2] = rng.random((_PROBES // 2, k), np.float32) < np.linspace(0, 1, _PROBES // 2)[:, None]
    c[0] = 0
    return np.array_equal(encode(a ^ b ^ c), encode(a) ^ encode(b) ^ encode(c))


def generator_rows(encode: Encoder, k: int) -> np.ndarray:
    """What each payload bit adds to an affine code's word, packed with the first bit lowest."""
    offset = np.array(encode(np.zeros((1, k), np.uint8)), np.uint8)
    starts = range(0, k, _UNITS_AT_ONCE)
    units = (np.eye(min(_UNITS_AT_ONCE, k - start), k, start, np.uint8) for start in starts)
    words = (np.asarray(encode(batch), np.uint8) ^ offset for batch in units)
    return np.concatenate([np.packbits(each, axis=1, bitorder="little") for each in words])


def reduced(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Jordan on packed rows: the pivots, and for each the only row with a one there."""
    rows, pivots = rows.copy(), np.full(len(rows), -1)
    for index, row in enumerate(rows):
        if word := int.from_bytes(row.tobytes(), "little"):
            pivot = pivots[index] = (word & -word).bit_length() - 1
            others = np.flatnonzero(rows[:, pivot >> 3] & (1 << (pivot & 7)))
            rows[others[others != index]] ^= row
    return pivots[pivots >= 0], rows[pivots >= 0]


def unpacked(rows: np.ndarray, n: int) -> np.ndarray:
    return np.unpackbits(rows, axis=1, count=n, bitorder="little")


def null_space(rows: np.ndarray, n: int) -> np.ndarray:
    """Independent checks, unpacked, that exactly the sums of these packed rows pass."""
    pivots, basis = reduced(rows)
    others = np.setdiff1d(np.arange(n), pivots)
    checks = np.zeros((len(others), n), np.uint8)
    checks[np.arange(len(others)), others] = 1
    checks[:, pivots] = unpacked(basis, n)[:, others].T
    return checks
