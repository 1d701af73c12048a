"""SC, SSC and Fast-SSC decoding of one frame, with vectors along the frame.

A node that fits one vector stays in registers, repeated to fill the lanes. The decisions are
exactly those of `sc_batch`.
"""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Vector, Workspace, inline
from polarbench_polar import nodes, words
from polarbench_polar.schedule import (
    COMBINE,
    LEFT,
    RATE_0,
    RATE_1,
    REPETITION,
    RIGHT,
    RIGHT_OF_ZEROS,
    SPC,
    STEP_FIELDS,
)


def workspace(code: Workspace, intake: Workspace, steps: np.ndarray, dtype: type) -> Workspace:
    size = np.dtype(dtype).itemsize
    lanes, masks = simd.VECTOR_BYTES // size, f"i{size}"
    rows = max(code.n, 64) // lanes
    return Workspace(
        code=code,
        intake=intake,
        steps=steps,
        step_count=len(steps) // STEP_FIELDS,
        llrs=simd.rows(2 * rows + 32 // lanes, dtype),
        bits=simd.rows(rows, masks),
        parents=simd.rows(lanes + 1, dtype),
        left_bits=simd.rows(lanes + 1, masks),
        codeword=words.word_buffer(code.n),
        scratch=words.word_buffer(code.n),
    )


@inline
def _swapped(llrs: Vector, distance: int) -> Vector:
    return simd.permute(llrs, simd.lane_indices(llrs < 0) ^ distance)


@inline
def _sum_lanes(llrs: Vector, size: int) -> Vector:
    while size > 1:
        size >>= 1
        llrs = simd.add_saturated(llrs, _swapped(llrs, size))
    return llrs


@inline
def _is_odd(bits: Vector, size: int) -> bool:
    return simd.count_ones(simd.mask_to_bits(bits) & ((1 << size) - 1)) & 1 == 1


@inline
def _wide_spc(node: Pointer, rows: int, bits: Pointer) -> None:
    parity, weakest = nodes.decide_with_parity(node, rows, bits)
    if _is_odd(parity, simd.lane_count(bits)):
        weakest = simd.group_min(weakest, 1)
        for i in range(rows):
            found = simd.mask_to_bits(nodes.magnitude(node[i], bits) == weakest)
            if found:
                bits[i] ^= simd.lane_indices(bits) == simd.lowest_one(found)
                return


@inline
def _narrow_spc(llrs: Vector, size: int) -> Vector:
    bits = llrs < 0
    if _is_odd(bits, size):
        magnitudes = nodes.magnitude(llrs, bits)
        found = simd.mask_to_bits(magnitudes == simd.group_min(magnitudes, 1))
        bits ^= (simd.lane_indices(bits) & (size - 1)) == simd.lowest_one(found)
    return bits


@inline
def _wide_step(work: Workspace, operation: int, rows: int, bits: Pointer) -> None:
    if operation == SPC:
        _wide_spc(work.llrs + rows, rows, bits)
    elif operation == REPETITION:
        total = _sum_lanes(nodes.sum_rows(work.llrs, rows), simd.lane_count(bits))
        nodes.fill(bits, rows, total < 0)
    else:
        nodes.lanewise_step(operation, work.llrs, rows, bits)


@inline
def _narrow_step(
    work: Workspace, operation: int, size: int, llrs: Vector, bits: Vector
) -> tuple[Vector, Vector]:
    """One step on the current node's LLRs and the last decided bits."""
    half = size >> 1
    lane = simd.lane_indices(bits)
    if operation == LEFT:
        work.parents[size] = llrs
        llrs = nodes.f(llrs, _swapped(llrs, half))
    elif operation == RIGHT:
        work.left_bits[size] = bits
        parent = work.parents[size]
        llrs = nodes.g(simd.permute(parent, lane & ~half), simd.permute(parent, lane | half), bits)
    elif operation == COMBINE:
        bits ^= work.left_bits[size] & ((lane & half) == 0)
    elif operation == RIGHT_OF_ZEROS:
        llrs = simd.add_saturated(llrs, _swapped(llrs, half))
    elif operation == SPC:
        bits = _narrow_spc(llrs, size)
    elif operation == REPETITION:
        bits = _sum_lanes(llrs, size) < 0
    elif operation == RATE_1:
        bits = llrs < 0
    elif operation == RATE_0:
        bits = simd.full(bits, 0)
    return llrs, bits


@inline
def _traverse(work: Workspace) -> None:
    lanes = simd.lane_count(work.llrs)
    shift = simd.lowest_one(lanes)
    bits = simd.full(work.bits, 0)
    llrs = simd.permute(work.llrs[1], simd.lane_indices(bits) & (min(work.code.n, lanes) - 1))
    for index in range(work.step_count):
        step = work.steps + index * STEP_FIELDS
        operation, size, target = step[0], np.int64(step[1]), work.bits + (step[2] >> shift)
        if size > lanes:
            _wide_step(work, operation, size >> shift, target)
            llrs = work.llrs[1]
        else:
            llrs, bits = _narrow_step(work, operation, size, llrs, bits)
            target[0] = bits


@simd.kernel
def decode(work: Workspace, llrs: np.ndarray, payloads: np.ndarray, valid: np.ndarray) -> int:
    """Returns the index of a frame that holds NaN, or -1."""
    code = work.code
    lanes = simd.lane_count(work.llrs)
    for frame in range(len(llrs)):
        root = work.llrs + max(code.n // lanes, 1)
        if not simd.load_frame(work.intake, simd.pointer(llrs) + frame * code.sent, root):
            return frame
        _traverse(work)
        blocks, halves = simd.as_rows(work.bits, 32), simd.as_scalars(work.codeword, np.uint32)
        for i in range(2 * code.words):
            halves[i] = simd.mask_to_bits(blocks[i])
        valid[frame] = words.to_message(code, work.codeword, work.scratch)
        payload = simd.pointer(payloads) + frame * code.k
        words.write_payload(code, work.codeword, work.scratch, payload)
    return -1
