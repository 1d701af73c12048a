"""The algebra of a precoder: the matrix from the payload and its CRC to the transform's input."""

from __future__ import annotations

import numpy as np

from polarbench import Crc, gf2, simd
from polarbench.simd import Workspace
from polarbench_polar import words

MAX_LENGTH = 4096  # the matrices are dense


def _inverse(square: np.ndarray) -> np.ndarray:
    """The matrix that takes the unfrozen inputs back to the bits that gave them.

    `square` is triangular but for the order of its rows, so substitution needs no elimination.
    """
    rows = np.argsort(square.argmax(axis=1))
    inverse = np.zeros_like(square)
    for column, row in enumerate(rows):  # the rows that also feed this input start earlier
        inverse[row] = np.bitwise_xor.reduce(inverse[square[:, column] == 1])
        inverse[row, column] = 1
    return inverse


def _transformed(inputs: np.ndarray) -> np.ndarray:
    codewords = inputs.copy()
    for level in range(inputs.shape[1].bit_length() - 1):
        halves = codewords.reshape(-1, 2, 1 << level)
        halves[:, 0] ^= halves[:, 1]
    return codewords


@simd.lean_kernel
def _encode(code: Workspace, payloads: np.ndarray, buffers: np.ndarray, out: np.ndarray) -> None:
    """`buffers` is a `word_buffer` of two frames."""
    k, n = payloads.shape[1], out.shape[1]
    packed = simd.pointer(buffers)
    codeword = packed + len(buffers) // 2
    for frame in range(len(payloads)):
        simd.pack_bits(simd.pointer(payloads) + frame * k, k, packed)
        simd.multiply_bits(code.generator, packed, codeword)
        for i in range((n + 63) >> 6):
            codeword[i] ^= code.offset[i]
        simd.unpack_bits(codeword, n, simd.pointer(out) + frame * n)


class Precoding:
    """Each row of `matrix` has its first one in a column of its own, which is an unfrozen input."""

    def __init__(self, matrix: np.ndarray, crc: Crc | None) -> None:
        self.matrix, self._crc = matrix, crc
        self.frozen = np.ones(matrix.shape[1], bool)
        self.frozen[matrix.argmax(axis=1)] = False
        self.frozen.flags.writeable = self.matrix.flags.writeable = False
        square = matrix[:, ~self.frozen]
        is_in_order = np.array_equal(square, np.eye(len(square), dtype=np.uint8))
        self.inverse = None if is_in_order else _inverse(square)
        self.is_dynamic = bool(matrix[:, self.frozen].any())
        self.is_plain = is_in_order and not self.is_dynamic

        k = len(matrix) - (crc.width if crc else 0)
        rows = _transformed(matrix)
        generator, offset = rows[:k], np.zeros_like(rows[:1])
        if crc:
            generator = generator ^ gf2.multiply(np.asarray(crc.matrix(k)).T, rows[k:])
            offset = gf2.multiply(np.asarray(crc.checksum(np.zeros((1, k), np.uint8))), rows[k:])
        self._encoder = Workspace(
            generator=simd.bit_matrix(simd.packed(generator.T)), offset=simd.packed(offset[0])
        )

    def encode(self, payloads: np.ndarray, codewords: np.ndarray) -> None:
        _encode(self._encoder, payloads, words.word_buffer(len(self.frozen), 2), codewords)

    def checks(self) -> np.ndarray:
        """Rows over the transform's inputs: one for each frozen input, and for each CRC bit."""
        checks = np.eye(len(self.frozen), dtype=np.uint8)[self.frozen]
        fed = self.matrix[:, self.frozen].T
        checks[:, ~self.frozen] = fed if self.inverse is None else gf2.multiply(fed, self.inverse)
        return np.vstack([checks, words.crc_checks(self.frozen, self._crc, self.inverse)])
