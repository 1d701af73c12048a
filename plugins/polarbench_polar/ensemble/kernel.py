"""From a frame to its permuted copies, and from their decoded words to the best.

A word's metric is the sum of the magnitudes that it contradicts.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Vector, Workspace, inline
from polarbench_polar import words
from polarbench_polar.decoding import nodes, sc_batch

_LANES = 8


def workspace(
    code: Workspace, permutations: np.ndarray, paths: int, sc: Workspace | None
) -> Workspace:
    """`sc` is that of `sc_batch`, for `decode_with_sc`."""
    size, n = permutations.shape
    in_lanes: dict[str, Any] = {}
    if sc is not None:
        lanes = sc.llrs.shape[1]
        in_lanes = {
            "sc": sc,
            "frames": simd.rows(n, sc.llrs.dtype, lanes),
            "found": simd.rows(size * len(sc.words), sc.words.dtype, lanes),
            "found_rows": len(sc.words),
            "lane_metrics": simd.rows(size, np.float32, lanes),
            "unpacked": np.zeros(n, np.uint8),
        }
    return Workspace(
        code=code,
        size=size,
        paths=paths,
        permutations=permutations.ravel(),
        metrics=np.zeros(size * paths, np.float32),
        bits=np.zeros(n, np.uint8),
        codeword=words.word_buffer(n),
        scratch=words.word_buffer(n),
        **in_lanes,
    )


@inline
def _write_best(
    work: Workspace, word_of: Callable[..., Pointer], source: Any, payload: Pointer
) -> bool:
    """Take the likeliest word with a right CRC, or else the likeliest. Says if it was right."""
    code, count = work.code, work.size * work.paths
    for rank in range(count):
        best = 0
        for i in range(count):
            best = i if work.metrics[i] < work.metrics[best] else best
            simd.keep_rolled()
        if rank and work.metrics[best] == np.inf:
            break
        work.metrics[best] = np.inf
        word, places = word_of(work, source, best), work.permutations + best // work.paths * code.n
        for i in range(code.n):
            work.bits[places[i]] = word[i]
        simd.pack_bits(work.bits, code.n, work.codeword)
        is_valid = words.to_message(code, work.codeword, work.scratch)
        if is_valid or not rank:
            words.write_payload(code, work.codeword, work.scratch, payload)
        if is_valid:
            return True
    return False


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
def _metric(llrs: Pointer, word: Pointer, n: int) -> np.float32:
    rows, bits = simd.as_rows(llrs, _LANES), simd.as_rows(word, _LANES)
    total, rest = simd.full(rows, 0), np.float32(0)
    for i in range(n // _LANES):
        total -= simd.minimum(simd.negate_where(rows[i], simd.convert(bits[i], np.int32) << 31), 0)
        simd.keep_rolled()
    for i in range(n if n < _LANES else 0):
        rest += max(llrs[i] if word[i] else -llrs[i], np.float32(0))
        simd.keep_rolled()
    return min(simd.lane_sum(total) + rest, np.finfo(np.float32).max)


@inline
def _given_word(work: Workspace, candidates: Pointer, index: int) -> Pointer:
    return candidates + index * work.code.n


@simd.lean_kernel
def choose(
    work: Workspace,
    copies: np.ndarray,
    codewords: np.ndarray,
    is_reached: np.ndarray,
    payloads: np.ndarray,
    valid: np.ndarray,
) -> None:
    """Each copy has `work.paths` codewords, of which those count that a path has reached."""
    n, count = work.code.n, work.size * work.paths
    for frame in range(len(valid)):
        candidates = simd.pointer(codewords) + frame * count * n
        for member in range(work.size):
            llrs = simd.pointer(copies) + (frame * work.size + member) * n
            for i in range(member * work.paths, (member + 1) * work.paths):
                metric = _metric(llrs, candidates + i * n, n)
                work.metrics[i] = metric if is_reached[frame * count + i] else np.inf
        payload = simd.pointer(payloads) + frame * work.code.k
        valid[frame] = _write_best(work, _given_word, candidates, payload)


@inline
def _decode_member(work: Workspace, member: int) -> Vector:
    """Keeps each lane's word in `work.found`, and returns their metrics."""
    sc, n, width = work.sc, work.code.n, simd.lane_bits(work.frames)
    places, count = work.permutations + member * n, min(n, width)
    for i in range(n):
        sc.llrs[n + i] = work.frames[places[i]]
    sc_batch.traverse(sc)
    total = simd.full(work.lane_metrics, 0)
    for row in range(nodes.word_count(n, sc.words)):
        work.found[member * work.found_rows + row] = sc.words[row]
        word = sc.words[row] << (width - count)
        for i in range(row * width + count - 1, row * width - 1, -1):
            agreeing = simd.negate_where(work.frames[places[i]], word)
            total -= simd.convert(simd.minimum(agreeing, 0), np.float32)
            word += word
            simd.keep_rolled()
    return total


@inline
def _found_word(work: Workspace, lane: int, member: int) -> Pointer:
    rows = work.found + member * work.found_rows
    simd.copy_lane(rows, nodes.word_count(work.code.n, rows), lane, work.codeword)
    simd.unpack_bits(work.codeword, work.code.n, work.unpacked)
    return work.unpacked


@simd.lean_kernel
def decode_with_sc(
    work: Workspace, llrs: np.ndarray, payloads: np.ndarray, valid: np.ndarray
) -> int:
    """The whole ensemble with a frame in each lane, where a permutation only moves rows.

    Returns the index of a frame that holds NaN, or -1.
    """
    code, lanes = work.code, simd.lane_count(work.frames)
    metrics = simd.as_scalars(work.lane_metrics, np.float32)
    for start in range(0, len(valid), lanes):
        count = min(lanes, len(valid) - start)
        bad_lane = sc_batch.load_group(work.sc, simd.pointer(llrs) + start * code.sent, count)
        if bad_lane >= 0:
            return start + bad_lane
        for i in range(code.n):
            work.frames[i] = work.sc.llrs[code.n + i]
        for member in range(work.size):
            work.lane_metrics[member] = _decode_member(work, member)
        for lane in range(count):
            for member in range(work.size):
                work.metrics[member] = metrics[member * lanes + lane]
                simd.keep_rolled()
            payload = simd.pointer(payloads) + (start + lane) * code.k
            valid[start + lane] = _write_best(work, _found_word, lane, payload)
    return -1
