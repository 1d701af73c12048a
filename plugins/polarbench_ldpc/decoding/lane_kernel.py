"""Belief propagation with one frame in each lane. A lane is refilled as soon as its frame ends."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Vector, Workspace, inline
from polarbench_ldpc.decoding import check_nodes
from polarbench_ldpc.codes import LdpcCode

_PADDING = 64  # also keeps the staged frames out of each other's cache sets
_REFILL_ROWS = 32

# For each precision: a frame's typical |LLR|, and the largest channel value, message and belief. A
# saturated belief must outweigh any message, or taking the message out again would erase it.
_RANGES = {
    "f32": (1.0, 2.0**127, 2.0**100, 2.0**127),
    "i16": (512.0, 4094.0, 4095.0, 32767.0),
    "i8": (20.0, 41.0, 42.0, 127.0),
}
# A bit's messages together must outweigh any channel value, or errors would have a floor. Where
# every bit has many checks, that leaves room for finer steps.
_MANY_CHECKS = 5
_RANGES_WITH_MANY_CHECKS = _RANGES | {"i8": (32.0, 127.0, 31.0, 127.0)}


def workspace(
    code: LdpcCode,
    precision: str,
    scale: float,
    offset: float,
    iterations: int,
    layered: bool,
    early_stop: bool,
) -> Workspace:
    dtype, checks, n = simd.PRECISIONS[precision], code.checks, code.checks.n
    size = np.dtype(dtype).itemsize
    lanes, masks = simd.VECTOR_BYTES // size, f"i{size}"
    length = -(-n // 128) * 128
    degree = int(np.diff(checks.starts).max(initial=1))
    has_many_checks = np.bincount(checks.bits, minlength=n).min() >= _MANY_CHECKS
    ranges = _RANGES_WITH_MANY_CHECKS if has_many_checks else _RANGES
    typical, channel_limit, message_limit, largest = ranges[precision]
    return Workspace(
        n=n,
        sent=code.n,
        k=code.k,
        words=simd.word_count(n),
        check_count=checks.m,
        starts=checks.starts,
        bits=checks.bits,
        payload=simd.packed(np.isin(np.arange(n), code.payload_positions)),
        scale=float(scale),
        offset=float(offset),
        max_iterations=iterations,
        layered=layered,
        early_stop=early_stop,
        message_limit=message_limit,
        channel_limit=channel_limit,
        largest=largest,
        intake=simd.intake(code.n, typical, length=n),
        stride=length + _PADDING,
        staged=simd.rows(length + _PADDING, dtype).reshape(-1),
        incoming=simd.rows(_REFILL_ROWS, dtype),
        channel=simd.rows(0 if layered else length, dtype),
        beliefs=simd.rows(length, dtype),
        next_beliefs=simd.rows(0 if layered else length, dtype),
        messages=simd.rows(len(checks.bits), dtype),
        received=simd.rows(degree, dtype),
        doubts=simd.rows(degree, dtype),
        offsets=simd.rows(1, np.float32, lanes),
        in_use=simd.rows(1, masks),
        decisions=np.zeros(n, np.int32),
        frames=np.zeros(lanes, np.int64),
        signs=simd.rows(length // (8 * size), masks),
        codeword=np.zeros(length // 64, np.int64),
        scratch=np.zeros(length // 64 + 1, np.int64),
    )


@inline
def _take_in(work: Workspace, in_use: Vector) -> None:
    """Move the staged frames into the lanes that are not in use."""
    limit = simd.full(work.incoming, work.channel_limit)
    for start in range(0, work.n, _REFILL_ROWS):
        simd.interleave(work.staged + start, work.stride, _REFILL_ROWS, work.incoming)
        for i in range(_REFILL_ROWS):
            llrs = simd.minimum(simd.maximum(work.incoming[i], -limit), limit)
            llrs += 0  # turns -0.0 into 0.0, so that a belief's sign bit is its decision
            work.beliefs[start + i] = simd.select(in_use, work.beliefs[start + i], llrs)
            if not work.layered:
                work.channel[start + i] = work.next_beliefs[start + i] = llrs


@inline
def _iterate(work: Workspace, rule: Callable[..., None], in_use: Vector) -> None:
    for check in range(work.check_count):
        first = work.starts[check]
        degree = work.starts[check + 1] - first
        rule(work, work.bits + first, work.messages + first, degree, in_use)
    if not work.layered:
        for bit in range(work.n):
            work.beliefs[bit] = work.next_beliefs[bit]
            work.next_beliefs[bit] = work.channel[bit]


@inline
def _parities(words: Pointer, bits: Pointer, degree: int) -> int:
    odd = 0
    while degree >= 4:
        odd ^= (words[bits[0]] ^ words[bits[1]]) ^ (words[bits[2]] ^ words[bits[3]])
        bits, degree = bits + 4, degree - 4
    for i in range(degree):
        odd ^= words[bits[i]]
    return odd


@inline
def _failing_lanes(work: Workspace, busy: int) -> int:
    """A bit for each busy lane whose decisions violate a check."""
    for bit in range(work.n):  # unlike the beliefs, these fit the L1 cache
        work.decisions[bit] = simd.mask_to_bits(simd.reinterpret(work.beliefs[bit], work.in_use))
    failing = 0
    for check in range(work.check_count):
        first = work.starts[check]
        failing |= busy & _parities(
            work.decisions, work.bits + first, work.starts[check + 1] - first
        )
        if failing == busy:
            break
    return failing


@inline
def _decode(
    work: Workspace,
    rule: Callable[..., None],
    llrs: np.ndarray,
    payloads: np.ndarray,
    valid: np.ndarray,
    iterations: np.ndarray,
) -> int:
    lanes, lane_bits = simd.lane_count(work.beliefs), simd.lane_bits(work.beliefs)
    in_use = simd.as_scalars(work.in_use, work.in_use)
    busy = next_frame = 0
    while True:
        carried_over = busy
        for lane in range(lanes):
            in_use[lane] = -((busy >> lane) & 1)
            if not in_use[lane] and next_frame < len(llrs):
                staged = simd.as_rows(work.staged + lane * work.stride, lanes)
                factor = simd.load_frame(
                    work.intake, simd.pointer(llrs) + next_frame * work.sent, staged
                )
                if not factor:
                    return next_frame
                simd.as_scalars(work.offsets, np.float32)[lane] = work.offset * factor
                work.frames[lane] = next_frame
                iterations[next_frame] = 0
                next_frame += 1
                busy |= 1 << lane
        if not busy:
            return -1
        if busy != carried_over:
            _take_in(work, work.in_use[0])

        _iterate(work, rule, work.in_use[0])

        exhausted: Any = 0
        for lane in range(lanes):
            if (busy >> lane) & 1:
                iterations[work.frames[lane]] += 1
                exhausted |= np.int64(iterations[work.frames[lane]] == work.max_iterations) << lane
        checked = busy if work.early_stop else exhausted
        failing = _failing_lanes(work, checked) if checked else 0
        finished = exhausted | (checked & ~failing)
        if finished:
            simd.pack_signs(work.beliefs, work.n, work.signs)
        for lane in range(lanes):
            if (finished >> lane) & 1:
                frame = work.frames[lane]
                valid[frame] = not (failing >> lane) & 1
                simd.copy_lane(
                    work.signs, (work.n + lane_bits - 1) // lane_bits, lane, work.codeword
                )
                simd.extract_bits(work.codeword, work.payload, work.words, work.scratch)
                simd.unpack_bits(work.scratch, work.k, simd.pointer(payloads) + frame * work.k)
        busy &= ~finished


@simd.lean_kernel
def min_sum(
    work: Workspace, llrs: np.ndarray, payloads: np.ndarray, valid: np.ndarray, counts: np.ndarray
) -> int:
    """Returns the index of a frame that holds NaN, or -1."""
    return _decode(work, check_nodes.min_sum, llrs, payloads, valid, counts)


@simd.lean_kernel
def sum_product(
    work: Workspace, llrs: np.ndarray, payloads: np.ndarray, valid: np.ndarray, counts: np.ndarray
) -> int:
    """As `min_sum`, for float32 only."""
    return _decode(work, check_nodes.sum_product, llrs, payloads, valid, counts)
