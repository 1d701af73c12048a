"""A systematic encoder for any parity-check matrix, whatever its rank."""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Workspace
from polarbench_ldpc import gf2
from polarbench_ldpc.matrix import ParityChecks


class Encoder:
    """Solves the reduced matrix for its pivot bits. The other bits are the payload."""

    def __init__(self, checks: ParityChecks) -> None:
        n = checks.n
        reduced = gf2.dense(checks.m, n, *checks.ones())
        pivots = gf2.eliminate(reduced)
        order = np.argsort(pivots)[np.count_nonzero(pivots < 0) :]
        is_parity = np.isin(np.arange(n), pivots)
        self.payload_positions = np.flatnonzero(~is_parity)
        self._layout = Workspace(
            n=n,
            k=len(self.payload_positions),
            words=simd.word_count(n),
            payload=simd.packed(~is_parity),
            parity=simd.packed(is_parity),
            solver=simd.bit_matrix(reduced[order]),
        )

    def encode(self, payloads: np.ndarray) -> np.ndarray:
        codewords = np.empty((len(payloads), self._layout.n), np.uint8)
        _encode(self._layout, payloads, np.zeros((2, self._layout.words + 2), np.int64), codewords)
        return codewords


@simd.kernel
def _encode(code: Workspace, payloads: np.ndarray, buffers: np.ndarray, out: np.ndarray) -> None:
    scratch = simd.pointer(buffers)
    codeword = scratch + buffers.shape[1]
    for frame in range(len(payloads)):
        for i in range(code.words):
            codeword[i] = 0
        simd.pack_bits(simd.pointer(payloads) + frame * code.k, code.k, scratch)
        simd.deposit_bits(scratch, code.payload, code.words, codeword)
        simd.multiply_bits(code.solver, codeword, scratch)
        simd.deposit_bits(scratch, code.parity, code.words, codeword)
        simd.unpack_bits(codeword, code.n, simd.pointer(out) + frame * code.n)
