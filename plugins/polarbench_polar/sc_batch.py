"""SC, SSC and Fast-SSC decoding with one frame in each lane."""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Workspace, inline
from polarbench_polar import nodes, words
from polarbench_polar.schedule import REPETITION, SPC, STEP_FIELDS

_PADDING = 64  # also keeps the staged frames out of each other's cache sets


def workspace(code: Workspace, intake: Workspace, steps: np.ndarray, dtype: type) -> Workspace:
    size = np.dtype(dtype).itemsize
    lanes, masks = simd.VECTOR_BYTES // size, f"i{size}"
    stride = max(code.n, 32) + _PADDING
    length = max(code.n, 128)
    return Workspace(
        code=code,
        intake=intake,
        steps=steps,
        step_count=len(steps) // STEP_FIELDS,
        staged=simd.rows(stride, dtype).reshape(-1),
        stride=stride,
        llrs=simd.rows(code.n + length, dtype),
        bits=simd.rows(length, masks),
        signs=simd.rows(length // (8 * size), masks),
        codewords=words.word_buffer(code.n, lanes),
        codeword_stride=len(words.word_buffer(code.n)),
        scratch=words.word_buffer(code.n),
    )


@inline
def _spc(node: Pointer, size: int, bits: Pointer) -> None:
    """Wagner's rule: where the parity is odd, flip the first of the weakest bits."""
    odd, weakest = nodes.decide_with_parity(node, size, bits)
    for i in range(size):
        flip = odd & (nodes.magnitude(node[i], bits) == weakest)
        bits[i] ^= flip
        odd ^= flip


@inline
def _traverse(work: Workspace) -> None:
    for index in range(work.step_count):
        step = work.steps + index * STEP_FIELDS
        operation, size, bits = step[0], np.int64(step[1]), work.bits + step[2]
        if operation == SPC:
            _spc(work.llrs + size, size, bits)
        elif operation == REPETITION:
            nodes.fill(bits, size, nodes.sum_rows(work.llrs, size) < 0)
        else:
            nodes.lanewise_step(operation, work.llrs, size, bits)


@simd.kernel
def decode(work: Workspace, llrs: np.ndarray, payloads: np.ndarray, valid: np.ndarray) -> int:
    """Returns the index of a frame that holds NaN, or -1."""
    code = work.code
    lanes, lane_bits = simd.lane_count(work.llrs), simd.lane_bits(work.llrs)
    for start in range(0, len(llrs), lanes):
        count = min(lanes, len(llrs) - start)
        for lane in range(count):
            frame = simd.pointer(llrs) + (start + lane) * code.sent
            staged = simd.as_rows(work.staged + lane * work.stride, lanes)
            if not simd.load_frame(work.intake, frame, staged):
                return start + lane
        simd.interleave(work.staged, work.stride, code.n, work.llrs + code.n)

        _traverse(work)

        simd.pack_signs(work.bits, code.n, work.signs)
        simd.deinterleave(
            work.signs,
            (code.n + lane_bits - 1) // lane_bits,
            simd.as_scalars(work.codewords, work.signs),
            work.codeword_stride * (64 // lane_bits),
        )
        for lane in range(count):
            word = work.codewords + lane * work.codeword_stride
            valid[start + lane] = words.to_message(code, word, work.scratch)
            payload = simd.pointer(payloads) + (start + lane) * code.k
            words.write_payload(code, word, work.scratch, payload)
    return -1
