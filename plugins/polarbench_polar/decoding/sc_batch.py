"""SC, SSC and Fast-SSC decoding with one frame in each lane."""

from __future__ import annotations

from typing import Any

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Vector, Workspace, inline
from polarbench_polar import words
from polarbench_polar.decoding import nodes
from polarbench_polar.decoding.arithmetic import Arithmetic
from polarbench_polar.decoding.schedule import REPETITION, SPC, STEP_FIELDS, fused, read_step

_PADDING = 64  # also keeps the staged frames out of each other's cache sets
_ALWAYS_SEARCHED = 16  # for small nodes, that is cheaper than a mispredicted branch
_CHECKED_ROWS = 64  # transposed at once: few enough to be checked while still in the first cache
_LONGEST_WIDE_CODE = 4096  # beyond it, rows of 512 bits overflow the L2 cache
_LARGEST_UNCLIPPED = int(np.float32(2**30).view(np.int32))  # as integers, NaN is larger still


def lane_count(n: int, dtype: type) -> int:
    """The frames that are decoded at once."""
    width = simd.REGISTER_BYTES if n <= _LONGEST_WIDE_CODE else simd.VECTOR_BYTES
    return width // np.dtype(dtype).itemsize


def workspace(code: Workspace, steps: np.ndarray, arithmetic: Arithmetic) -> Workspace:
    return Workspace(**fields(code, steps, arithmetic))


def fields(code: Workspace, steps: np.ndarray, arithmetic: Arithmetic) -> dict[str, Any]:
    dtype, size = arithmetic.dtype, np.dtype(arithmetic.dtype).itemsize
    lanes, masks = lane_count(code.n, dtype), f"i{size}"
    stride = max(code.n, 32) + _PADDING
    length = max(code.n, 128)
    steps = fused(steps, 4)
    # The staged frames share their room with the tree below the root, to spare the caches.
    room = simd.rows(stride + length, dtype, lanes)
    return dict(
        code=code,
        **arithmetic.fields(),
        steps=steps,
        step_count=len(steps) // STEP_FIELDS,
        staged=room.reshape(-1),
        stride=stride,
        factors=np.ones(lanes, np.float32),
        llrs=room[stride - code.n :],
        words=simd.rows(length // (8 * size), masks, lanes),
        left_words=simd.rows(8 * size + 1, masks, lanes),
        codewords=words.word_buffer(code.n, lanes),
        codeword_stride=len(words.word_buffer(code.n)),
        scratch=words.word_buffer(code.n),
    )


@inline
def _spc(node: Pointer, size: int, words: Pointer) -> Vector:
    """Wagner's rule: where the parity is odd, flip the first of the weakest bits."""
    odd = nodes.is_odd(nodes.decide(node, size, words))
    if simd.any_set(odd) or size <= _ALWAYS_SEARCHED:
        weakest = nodes.smallest_magnitudes(node, size, odd)
        for i in range(nodes.word_count(size, words)):
            found = nodes.weakest_rows(node, size, i, weakest) & odd
            words[i] ^= found & -found
            odd &= found == 0
    return words[0]


@inline
def step(
    work: Workspace, operation: int, node: Pointer, size: int, words: Pointer, last: Vector
) -> Vector:
    if operation == SPC:
        return _spc(node, size, words)
    if operation == REPETITION:
        return nodes.fill(words, size, nodes.sum_rows(work, node, size) < 0)
    return nodes.lanewise_step(work, operation, node, size, words, last)


@inline
def traverse(work: Workspace) -> None:
    last = simd.full(work.words, 0)
    for index in range(work.step_count):
        operation, size, offset = read_step(work.steps, index)
        node, own = nodes.node_at(work, size, offset), work.words + offset // simd.lane_bits(last)
        last = step(work, operation, node, size, own, last)


@inline
def _transpose_unchanged(work: Workspace, frames: Pointer) -> bool:
    """Floats seldom need padding or clipping, so try them as they are. Says if that held."""
    n, root = work.code.n, work.llrs + work.code.n
    if simd.lane_bits(root) != 32 or work.code.sent != n or n < _CHECKED_ROWS:
        return False
    largest = simd.full(work.words, 0)
    for start in range(0, n, _CHECKED_ROWS):
        simd.interleave(simd.as_scalars(frames + start, root), n, _CHECKED_ROWS, root + start)
        for i in range(start, start + _CHECKED_ROWS):
            largest = simd.maximum(largest, nodes.magnitude(root[i], largest))
    return not simd.any_set(largest > _LARGEST_UNCLIPPED)


@inline
def load_group(work: Workspace, frames: Pointer, count: int) -> int:
    """Put a frame in each of `count` lanes. Returns the lane of one that holds NaN, or -1."""
    lanes = simd.lane_count(work.llrs)
    if count < lanes or not _transpose_unchanged(work, frames):
        for lane in range(count):
            staged = simd.as_rows(work.staged + lane * work.stride, lanes)
            source = frames + lane * work.code.sent
            work.factors[lane] = simd.load_frame(work.intake, source, staged)
            if not work.factors[lane]:
                return lane
        simd.interleave(work.staged, work.stride, work.code.n, work.llrs + work.code.n)
    return -1


@inline
def write_group(
    work: Workspace, first: int, count: int, payloads: np.ndarray, valid: np.ndarray
) -> None:
    code, lane_bits = work.code, simd.lane_bits(work.llrs)
    simd.deinterleave(
        work.words,
        (code.n + lane_bits - 1) // lane_bits,
        simd.as_scalars(work.codewords, work.words),
        work.codeword_stride * (64 // lane_bits),
    )
    for lane in range(count):
        word = work.codewords + lane * work.codeword_stride
        valid[first + lane] = words.to_message(code, word, work.scratch)
        payload = simd.pointer(payloads) + (first + lane) * code.k
        words.write_payload(code, word, work.scratch, payload)


@simd.lean_kernel
def decode(work: Workspace, llrs: np.ndarray, payloads: np.ndarray, valid: np.ndarray) -> int:
    """Returns the index of a frame that holds NaN, or -1."""
    lanes = simd.lane_count(work.llrs)
    for start in range(0, len(valid), lanes):
        count = min(lanes, len(valid) - start)
        bad_lane = load_group(work, simd.pointer(llrs) + start * work.code.sent, count)
        if bad_lane >= 0:
            return start + bad_lane
        traverse(work)
        write_group(work, start, count, payloads, valid)
    return -1
