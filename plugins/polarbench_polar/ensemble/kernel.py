"""From a frame to its permuted copies, and from their decoded words to the best."""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Workspace, inline
from polarbench_polar import words

_LANES = 8


@simd.lean_kernel
def permute(llrs: np.ndarray, permutations: np.ndarray, copies: np.ndarray) -> None:
    """`copies` takes a row for each frame and permutation."""
    size, n = permutations.shape
    for frame in range(len(llrs)):
        source, target = simd.pointer(llrs) + frame * n, simd.pointer(copies) + frame * size * n
        places = simd.pointer(permutations)
        for i in range(size * n):
            target[i] = source[places[i]]


@inline
def _discrepancy(llrs: Pointer, word: Pointer, n: int) -> np.float32:
    """The sum of the magnitudes that the word contradicts."""
    rows, bits = simd.as_rows(llrs, _LANES), simd.as_rows(word, _LANES)
    total, rest = simd.full(rows, 0), np.float32(0)
    for i in range(n // _LANES):
        total -= simd.minimum(simd.negate_where(rows[i], simd.convert(bits[i], np.int32) << 31), 0)
        simd.keep_rolled()
    for i in range(n if n < _LANES else 0):
        rest += max(llrs[i] if word[i] else -llrs[i], np.float32(0))
        simd.keep_rolled()
    return min(simd.lane_sum(total) + rest, np.finfo(np.float32).max)


@simd.lean_kernel
def choose(
    work: Workspace,
    copies: np.ndarray,
    codewords: np.ndarray,
    metrics: np.ndarray,
    payloads: np.ndarray,
    valid: np.ndarray,
) -> None:
    """Take the likeliest word with a right CRC, or else the likeliest.

    Each copy has `work.paths` codewords. Their `metrics` come infinite where there is none.
    """
    code, count = work.code, work.size * work.paths
    n = code.n
    for frame in range(len(valid)):
        own = simd.pointer(metrics) + frame * count
        candidates = simd.pointer(codewords) + frame * count * n
        for member in range(work.size):
            llrs = simd.pointer(copies) + (frame * work.size + member) * n
            for i in range(member * work.paths, (member + 1) * work.paths):
                if own[i] < np.inf:
                    own[i] = _discrepancy(llrs, candidates + i * n, n)
        for rank in range(count):
            best = 0
            for i in range(count):
                best = i if own[i] < own[best] else best
            if rank and own[best] == np.inf:
                break
            own[best] = np.inf
            places = work.permutations + best // work.paths * n
            for i in range(n):
                work.bits[places[i]] = candidates[best * n + i]
            simd.pack_bits(work.bits, n, work.codeword)
            valid[frame] = words.to_message(code, work.codeword, work.scratch)
            if valid[frame] or not rank:
                payload = simd.pointer(payloads) + frame * code.k
                words.write_payload(code, work.codeword, work.scratch, payload)
            if valid[frame]:
                break
