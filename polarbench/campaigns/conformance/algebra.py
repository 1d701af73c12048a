"""What a code's encoder reveals of it over GF(2)."""

from __future__ import annotations

import collections
from collections.abc import Callable

import numpy as np

Encoder = Callable[[np.ndarray], np.ndarray]

MAX_K = 4096  # elimination takes k² steps


def is_affine(encode: Encoder, k: int) -> bool:
    a, b, c = np.random.default_rng(0).integers(0, 2, (3, 64, k), np.uint8)
    c[0] = 0
    return np.array_equal(encode(a ^ b ^ c), encode(a) ^ encode(b) ^ encode(c))


def reduced_rows(encode: Encoder, k: int) -> dict[int, int]:
    """An affine code's generator in reduced form, by pivot. Bit j of a row is position j."""
    words = encode(np.eye(k, dtype=np.uint8)) ^ encode(np.zeros((1, k), np.uint8))
    rows: dict[int, int] = {}
    for packed in np.packbits(words, axis=1, bitorder="little"):
        row = int.from_bytes(packed.tobytes(), "little")
        for pivot, other in rows.items():
            if row >> pivot & 1:
                row ^= other
        if row:
            new = row.bit_length() - 1
            rows = {at: other ^ row if other >> new & 1 else other for at, other in rows.items()}
            rows[new] = row
    return rows


def correctable_positions(encode: Encoder, n: int, k: int) -> np.ndarray:
    """Whether a lone error at each position has a syndrome of its own."""
    rows = reduced_rows(encode, k)
    syndromes = [rows.get(position, 0) ^ 1 << position for position in range(n)]
    counts = collections.Counter(syndromes)
    return np.array([syndrome != 0 and counts[syndrome] == 1 for syndrome in syndromes])
