"""Gauss-Jordan elimination over GF(2), on packed rows."""

from __future__ import annotations

import numpy as np

from polarbench import simd


def dense(m: int, n: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The packed m × n matrix with ones at these places."""
    matrix = np.zeros((m, simd.word_count(n)), np.int64)
    np.bitwise_xor.at(matrix, (rows, columns >> 6), np.int64(1) << (columns & 63))
    return matrix


@simd.kernel
def eliminate(matrix: np.ndarray) -> np.ndarray:
    """Reduce in place. Returns each row's pivot column, the last it can be; -1 if it vanished."""
    height, width = matrix.shape
    pivots = np.full(height, -1)
    for row in range(height):
        source = simd.pointer(matrix) + row * width
        word = width - 1
        while word >= 0 and source[word] == 0:
            word -= 1
        if word < 0:
            continue
        bit = 63
        while not (source[word] >> bit) & 1:
            bit -= 1
        pivots[row] = 64 * word + bit
        for other in range(height):
            target = simd.pointer(matrix) + other * width
            if other != row and (target[word] >> bit) & 1:
                for i in range(word + 1):
                    target[i] ^= source[i]
    return pivots
