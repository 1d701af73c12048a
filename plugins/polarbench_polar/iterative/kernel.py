"""SCAN and belief propagation with a frame in each lane, refilled as soon as that frame ends."""

from __future__ import annotations

from typing import Any

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Vector, Workspace, inline
from polarbench_polar import words
from polarbench_polar.decoding.arithmetic import Arithmetic
from polarbench_polar.iterative import check_nodes, decisions
from polarbench_polar.iterative.check_nodes import Rule
from polarbench_polar.iterative.schedule import (
    BOTH,
    BOTH_BESIDE_FREE,
    FROZEN_AND_FREE,
    LEFT,
    LEFT_OF_FREE,
    RIGHT,
    RIGHT_FREE,
    RIGHT_OF_FROZEN,
    STEP_FIELDS,
    UP,
    UP_FROM_FREE,
    UP_FROM_FROZEN,
    Schedule,
)

_PADDING = 64  # also keeps the staged frames out of each other's cache sets
_EXTREME_FACTOR = 2.0**85


def workspace(
    schedule: Schedule, arithmetic: Arithmetic, scale: float, iterations: int, early_stop: bool
) -> Workspace:
    code, dtype = arithmetic.design.layout, np.dtype(arithmetic.dtype)
    lanes, stride = simd.VECTOR_BYTES // dtype.itemsize, max(code.n, 32) + _PADDING
    rows = simd.rows(schedule.row_count, dtype)
    rows[schedule.certain] = np.inf if dtype.kind == "f" else 2 ** (arithmetic.sum_bits - 1) - 1
    masks = simd.rows(2, f"i{dtype.itemsize}")
    masks[0] = -1
    return Workspace(
        code=code,
        **arithmetic.fields(),
        **check_nodes.fields(scale, arithmetic.dtype),
        **decisions.fields(schedule.is_combined, lanes),
        iterations=iterations,
        early_stop=early_stop,
        steps=np.array(schedule.steps, np.int32).ravel(),
        step_count=len(schedule.steps) - 1,  # the root's beta is needed only for decisions
        rows=rows,
        root_beta=schedule.root_beta,
        masks=masks,  # for a beta that is fresh, and for one that is old
        stride=stride,
        staged=simd.rows(stride, dtype).reshape(-1),
        frames=np.zeros(lanes, np.int64),
        factors=np.zeros(lanes, np.float32),
    )


@inline
def _add(work: Workspace, a: Vector, b: Vector) -> Vector:
    return simd.add_saturated(a, b, work.limit)


@inline
def _masked(beta: Vector, mask: Vector) -> Vector:
    return simd.reinterpret(simd.reinterpret(beta, mask) & mask, beta)


@inline
def _down(work: Workspace, f: Rule, step: Pointer, operation: int) -> None:
    """`operation` is a constant, so that only its own lines are compiled."""
    half, node, children = step[1], work.rows + step[2], work.rows + step[3]
    left, right = work.rows + step[4], work.rows + step[5]
    left_mask, right_mask = work.masks[step[6]], work.masks[step[7]]
    decided = work.at_leaves + step[8]
    for i in range(half):
        a, b = node[i], node[half + i]
        if operation in (BOTH_BESIDE_FREE, LEFT_OF_FREE):
            children[i] = f(work, a, b)
        elif operation in (BOTH, LEFT):
            children[i] = f(work, a, _add(work, b, _masked(right[i], right_mask)))
        if operation == RIGHT_OF_FROZEN:
            children[half + i] = _add(work, b, check_nodes.scaled(work, a))
        elif operation in (BOTH, RIGHT):
            children[half + i] = _add(work, b, f(work, a, _masked(left[i], left_mask)))
        elif operation in (BOTH_BESIDE_FREE, RIGHT_FREE):
            alpha = _add(work, b, f(work, a, _masked(left[i], left_mask)))
            decided[i] = simd.mask_to_bits(alpha < 0)
        simd.keep_rolled()


@inline
def _betas(
    work: Workspace, f: Rule, a: Vector, b: Vector, left: Vector, right: Vector
) -> tuple[Vector, Vector]:
    return f(work, left, _add(work, b, right)), _add(work, right, f(work, left, a))


@inline
def _up(work: Workspace, f: Rule, step: Pointer, operation: int) -> None:
    half, node, beta = step[1], work.rows + step[2], work.rows + step[3]
    lefts, rights = work.rows + step[4], work.rows + step[5]
    for i in range(half):
        a, b, left, right = node[i], node[half + i], lefts[i], rights[i]
        if operation == UP_FROM_FROZEN:
            beta[i] = check_nodes.scaled(work, _add(work, b, right))
            beta[half + i] = _add(work, right, check_nodes.scaled(work, a))
        elif operation == UP_FROM_FREE:
            beta[i], beta[half + i] = f(work, left, b), f(work, left, a)
        else:
            beta[i], beta[half + i] = _betas(work, f, a, b, left, right)
        simd.keep_rolled()


@inline
def _frozen_and_free(work: Workspace, step: Pointer) -> None:
    half, node, beta = step[1], work.rows + step[2], work.rows + step[3]
    decided = work.at_leaves + step[8]
    for i in range(half):
        a, b = check_nodes.scaled(work, node[i]), node[half + i]
        decided[i] = simd.mask_to_bits(_add(work, b, a) < 0)
        beta[i], beta[half + i] = check_nodes.scaled(work, b), a
        simd.keep_rolled()


@inline
def _iterate(work: Workspace, f: Rule) -> None:
    for index in range(work.step_count):
        step = work.steps + index * STEP_FIELDS
        if step[0] == UP:
            _up(work, f, step, UP)
        elif step[0] == UP_FROM_FROZEN:
            _up(work, f, step, UP_FROM_FROZEN)
        elif step[0] == UP_FROM_FREE:
            _up(work, f, step, UP_FROM_FREE)
        elif step[0] == BOTH:
            _down(work, f, step, BOTH)
        elif step[0] == BOTH_BESIDE_FREE:
            _down(work, f, step, BOTH_BESIDE_FREE)
        elif step[0] == LEFT:
            _down(work, f, step, LEFT)
        elif step[0] == LEFT_OF_FREE:
            _down(work, f, step, LEFT_OF_FREE)
        elif step[0] == RIGHT:
            _down(work, f, step, RIGHT)
        elif step[0] == RIGHT_OF_FROZEN:
            _down(work, f, step, RIGHT_OF_FROZEN)
        elif step[0] == RIGHT_FREE:
            _down(work, f, step, RIGHT_FREE)
        elif step[0] == FROZEN_AND_FREE:
            _frozen_and_free(work, step)
        else:
            node, decided = work.rows + step[2], work.at_leaves + step[8]
            for i in range(step[1]):
                decided[i] = simd.mask_to_bits(node[i] < 0)
                simd.keep_rolled()


@inline
def _disagreeing_lanes(work: Workspace, f: Rule) -> int:
    """Those whose decided inputs do not encode to their decided codeword."""
    step = work.steps + work.step_count * STEP_FIELDS
    half, lefts, rights = step[1], work.rows + step[4], work.rows + step[5]
    for i in range(half):
        a, b = work.rows[i], work.rows[half + i]
        to_a, to_b = _betas(work, f, a, b, lefts[i], rights[i])
        work.at_root[i] = simd.mask_to_bits(_add(work, a, to_a) < 0)
        work.at_root[half + i] = simd.mask_to_bits(_add(work, b, to_b) < 0)
        simd.keep_rolled()
    return decisions.differences(work)


@inline
def _write_extrinsic(work: Workspace, lane: int, llrs: np.ndarray, extrinsic: np.ndarray) -> None:
    lanes = simd.lane_count(work.rows)
    # A frame of zeros and infinities has no scale, and all that it knows is certain.
    factor = work.factors[lane] if work.factors[lane] < _EXTREME_FACTOR else 1 / _EXTREME_FACTOR
    alphas = simd.as_scalars(work.rows + work.intake.start, work.rows) + lane
    for i in range(work.code.sent):
        alpha, beta = alphas[i * lanes], alphas[(work.root_beta + i) * lanes]
        # The LLR's rounding must not turn a tie against the decision.
        is_tie = alpha == -beta and work.limit is None and abs(llrs[i] * factor + beta) < 1
        extrinsic[i] = -llrs[i] if is_tie else beta / factor


@inline
def _decode(work: Workspace, f: Rule, llrs: np.ndarray, out: tuple) -> int:
    code, lanes = work.code, simd.lane_count(work.rows)
    payloads, iterations, valid, extrinsic = out
    in_use = simd.as_scalars(work.masks + 1, work.masks)
    busy = next_frame = 0
    while True:
        carried_over = busy
        for lane in range(lanes):
            in_use[lane] = -((busy >> lane) & 1)
            if not in_use[lane] and next_frame < len(llrs):
                source = simd.pointer(llrs) + next_frame * code.sent
                factor = simd.load_frame(work.intake, source, work.staged + lane * work.stride)
                if not factor:
                    return next_frame
                work.frames[lane], work.factors[lane] = next_frame, factor
                iterations[next_frame] = 0
                next_frame += 1
                busy |= 1 << lane
            simd.keep_rolled()
        if not busy:
            return -1
        if busy != carried_over:
            simd.interleave(work.staged, work.stride, code.n, work.rows)

        _iterate(work, f)

        exhausted: Any = 0
        for lane in range(lanes):
            if (busy >> lane) & 1:
                iterations[work.frames[lane]] += 1
                exhausted |= np.int64(iterations[work.frames[lane]] == work.iterations) << lane
        agreeing = ~_disagreeing_lanes(work, f) & busy if work.early_stop or exhausted else 0
        due = exhausted | (agreeing if work.early_stop else 0)
        if due and len(extrinsic):
            _up(work, f, work.steps + work.step_count * STEP_FIELDS, UP)
        while due:
            lane = simd.lowest_one(due)
            due &= due - 1
            frame, is_right = work.frames[lane], decisions.crc_is_right(work, lane)
            if is_right or (exhausted >> lane) & 1:
                valid[frame] = is_right and (agreeing >> lane) & 1 == 1
                payload = simd.pointer(payloads) + frame * code.k
                words.write_payload(code, work.codeword, work.scratch, payload)
                if len(extrinsic):
                    _write_extrinsic(work, lane, llrs[frame], extrinsic[frame])
                busy ^= 1 << lane


@simd.lean_kernel
def min_sum(work: Workspace, llrs: np.ndarray, out: tuple) -> int:
    """Returns the index of a frame that holds NaN, or -1.

    `out` takes the payloads, the iterations, the flags `valid`, and any rows of extrinsic LLRs.
    """
    return _decode(work, check_nodes.min_sum, llrs, out)


@simd.lean_kernel
def sum_product(work: Workspace, llrs: np.ndarray, out: tuple) -> int:
    """As `min_sum`, for float32 only."""
    return _decode(work, check_nodes.sum_product, llrs, out)
