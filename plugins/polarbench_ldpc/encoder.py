"""A systematic encoder for any parity-check matrix, whatever its rank."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from polarbench import InputError, simd
from polarbench.simd import Workspace
from polarbench_ldpc.matrix import ColumnPicker, ParityChecks
from polarbench_ldpc.reduction import reduce, reduce_with_payload_first

_PROBES = 16  # random payloads: an encoder that misses a check passes once in 2^16


class Encoder:
    """Solves the reduced matrix for its pivot bits. The other bits are the payload.

    The payload is chosen in the matrix as given. Only then are the columns put in `order`, in
    which `checks`, `payload_positions` and the codewords have them.
    """

    def __init__(self, checks: ParityChecks, order: np.ndarray | None = None) -> None:
        columns = np.arange(checks.n)
        self.order = columns if order is None else order
        # Where no column moves, the pivots of `reduce` define codewords that users have stored.
        is_moved = not np.array_equal(self.order, columns)
        reduced = reduce_with_payload_first(checks) if is_moved else reduce(checks)
        is_payload = ~np.isin(columns, reduced.pivots)
        self._in_order = ColumnPicker(self.order)
        self.checks = checks.with_columns(self.order)
        self.payload_positions = np.argsort(self.order)[is_payload]
        self.payload_positions.flags.writeable = False
        self._layout = Workspace(
            n=checks.n,
            k=len(self.payload_positions),
            words=simd.word_count(checks.n),
            payload=simd.packed(is_payload),
            dense_parity=simd.packed(np.isin(columns, reduced.pivots[reduced.dense_checks])),
            solver=simd.bit_matrix(reduced.dense_rows),
            sparse_checks=reduced.sparse_checks,
            sparse_count=len(reduced.sparse_checks),
            pivots=reduced.pivots,
            starts=checks.starts,
            bits=checks.bits,
        )

    def encode(self, payloads: np.ndarray) -> np.ndarray:
        """Whole codewords, with any punctured bits."""
        codewords = np.empty((len(payloads), self._layout.n), np.uint8)
        _encode(self._layout, payloads, np.zeros((2, self._layout.words + 2), np.int64), codewords)
        return self._in_order(codewords)


class GivenEncoder:
    """A plugin's own, for a matrix whose structure it knows. The payload comes first."""

    def __init__(self, checks: ParityChecks, encode: Callable[[np.ndarray], np.ndarray]) -> None:
        self.checks, self.encode, self.order = checks, encode, np.arange(checks.n)
        self.payload_positions = np.arange(max(checks.n - checks.m, 0))
        self.payload_positions.flags.writeable = False
        if k := len(self.payload_positions):
            payloads = np.random.default_rng(0).integers(0, 2, (_PROBES, k), np.uint8)
            self._verify(payloads, encode(payloads.copy()))

    def _verify(self, payloads: np.ndarray, words: np.ndarray) -> None:
        shape = len(payloads), self.checks.n
        if np.shape(words) != shape or np.asarray(words).dtype != np.uint8 or words.max() > 1:
            raise InputError(f"encode must return uint8 bits of shape (frames, {self.checks.n})")
        if not np.array_equal(words[:, : payloads.shape[1]], payloads):
            raise InputError("encode must return words that start with their payloads")
        edges = np.packbits(words, axis=0)[:, self.checks.bits]
        sums = np.bitwise_xor.accumulate(np.pad(edges, [(0, 0), (1, 0)]), axis=1)
        if sums[:, self.checks.starts].any():
            raise InputError("encode returns words that fail the matrix's checks")


@simd.lean_kernel
def _encode(code: Workspace, payloads: np.ndarray, buffers: np.ndarray, out: np.ndarray) -> None:
    scratch = simd.pointer(buffers)
    words = scratch + buffers.shape[1]
    for frame in range(len(payloads)):
        for i in range(code.words):
            words[i] = 0
        simd.pack_bits(simd.pointer(payloads) + frame * code.k, code.k, scratch)
        simd.deposit_bits(scratch, code.payload, code.words, words)
        simd.multiply_bits(code.solver, words, scratch)
        simd.deposit_bits(scratch, code.dense_parity, code.words, words)
        codeword = simd.pointer(out) + frame * code.n
        simd.unpack_bits(words, code.n, codeword)
        for i in range(code.sparse_count):
            check, parity = code.sparse_checks[i], 0
            for edge in range(code.starts[check], code.starts[check + 1]):
                parity ^= codeword[code.bits[edge]]
            codeword[code.pivots[check]] = parity
