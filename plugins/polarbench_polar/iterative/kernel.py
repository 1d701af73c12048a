"""SCAN and belief propagation with a frame in each lane, refilled as soon as that frame ends.

A decision is an integer with a bit for each lane.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Vector, Workspace, inline
from polarbench_polar import words
from polarbench_polar.decoding import nodes, soft_nodes
from polarbench_polar.decoding.arithmetic import Arithmetic
from polarbench_polar.iterative.schedule import BOTH, LEFT, RIGHT, STEP_FIELDS, UP, Schedule

Rule: TypeAlias = Callable[[Workspace, Vector, Vector], Vector]  # the LLR of a XOR

_PADDING = 64  # also keeps the staged frames out of each other's cache sets
_BLOCK = 32  # decisions that are worked on at once
_SCALE_BITS = 8  # after the point, in fixed point
_EXTREME_FACTOR = 2.0**85


def workspace(
    schedule: Schedule, arithmetic: Arithmetic, scale: float, iterations: int, early_stop: bool
) -> Workspace:
    code, dtype = arithmetic.design.layout, np.dtype(arithmetic.dtype)
    lanes, length = simd.VECTOR_BYTES // dtype.itemsize, max(code.n, _BLOCK)
    fields, decision = arithmetic.fields(), f"i{lanes // 8}"
    rows = simd.rows(schedule.row_count, dtype)
    rows[schedule.certain] = np.inf if dtype.kind == "f" else fields["limit"] or np.iinfo(dtype).max
    masks = simd.rows(2, f"i{dtype.itemsize}")
    masks[0] = -1
    combined = np.pad(schedule.is_combined, [(0, 0), (0, length - code.n)])
    return Workspace(
        code=code,
        **fields,
        scale=scale if scale != 1 and dtype.kind == "f" else None,
        scale_steps=round(scale * 2**_SCALE_BITS) if scale != 1 and dtype.kind == "i" else None,
        lane_pairs=simd.rows(0, f"u{min(2 * dtype.itemsize, 4)}"),  # it only lends its type
        iterations=iterations,
        early_stop=early_stop,
        steps=np.array(schedule.steps, np.int32).ravel(),
        step_count=len(schedule.steps),
        rows=rows,
        root_beta=schedule.root_beta,
        masks=masks,  # for a beta that is fresh, and for one that is old
        stride=length + _PADDING,
        staged=simd.rows(length + _PADDING, dtype).reshape(-1),
        frames=np.zeros(lanes, np.int64),
        factors=np.zeros(lanes, np.float32),
        blocks=length // _BLOCK,
        stages=len(combined),
        is_combined=-combined.astype(decision).reshape(-1, _BLOCK),
        at_leaves=np.zeros(2 * length, decision),
        from_inputs=np.zeros(2 * length, decision),
        at_root=np.zeros(length, decision),
        codeword=words.word_buffer(code.n),
        scratch=words.word_buffer(code.n),
    )


@inline
def _scaled_integers(work: Workspace, llrs: Vector, steps: int) -> Vector:
    """Every other lane is multiplied at a time, so that a product has the room of two."""
    pairs, bits = simd.reinterpret(abs(llrs), work.lane_pairs), simd.lane_bits(llrs)
    low, high, half = pairs & ((1 << bits) - 1), pairs >> bits, 1 << (_SCALE_BITS - 1)
    low, high = (low * steps + half) >> _SCALE_BITS, (high * steps + half) >> _SCALE_BITS
    return simd.negate_where(simd.reinterpret(low | high << bits, llrs), llrs)


@inline
def _scaled(work: Workspace, llrs: Vector, scale: float | None, steps: int | None) -> Vector:
    if steps is not None:
        return _scaled_integers(work, llrs, steps)
    return llrs if scale is None else llrs * scale


@inline
def _min_sum(work: Workspace, a: Vector, b: Vector) -> Vector:
    return _scaled(work, nodes.f(a, b), work.scale, work.scale_steps)


@inline
def _sum_product(_work: Workspace, a: Vector, b: Vector) -> Vector:
    return soft_nodes.f(a, b)


@inline
def _add(work: Workspace, a: Vector, b: Vector) -> Vector:
    return simd.add_saturated(a, b, work.limit)


@inline
def _masked(beta: Vector, mask: Vector) -> Vector:
    return simd.reinterpret(simd.reinterpret(beta, mask) & mask, beta)


@inline
def _down(work: Workspace, f: Rule, step: Pointer, has_left: bool, has_right: bool) -> None:
    half, node, children = step[1], work.rows + step[2], work.rows + step[3]
    left, right = work.rows + step[4], work.rows + step[5]
    left_mask, right_mask = work.masks[step[6]], work.masks[step[7]]
    for i in range(half):
        a, b = node[i], node[half + i]
        if has_left:
            children[i] = f(work, a, _add(work, b, _masked(right[i], right_mask)))
        if has_right:
            children[half + i] = _add(work, b, f(work, a, _masked(left[i], left_mask)))
        simd.keep_rolled()


@inline
def _up(work: Workspace, f: Rule, step: Pointer) -> None:
    half, node, beta = step[1], work.rows + step[2], work.rows + step[3]
    lefts, rights = work.rows + step[4], work.rows + step[5]
    for i in range(half):
        a, b, left, right = node[i], node[half + i], lefts[i], rights[i]
        beta[i] = f(work, left, _add(work, b, right))
        beta[half + i] = _add(work, right, f(work, left, a))
        simd.keep_rolled()


@inline
def _iterate(work: Workspace, f: Rule) -> None:
    for index in range(work.step_count):
        step = work.steps + index * STEP_FIELDS
        if step[0] == UP:
            _up(work, f, step)
        elif step[0] == BOTH:
            _down(work, f, step, True, True)
        elif step[0] == LEFT:
            _down(work, f, step, True, False)
        elif step[0] == RIGHT:
            _down(work, f, step, False, True)
        else:
            node, decisions = work.rows + step[2], work.at_leaves + step[3]
            for i in range(step[1]):
                decisions[i] = simd.mask_to_bits(node[i] < 0)
                simd.keep_rolled()


@inline
def _disagreeing_lanes(work: Workspace) -> int:
    """Those whose decided inputs do not encode to their decided codeword."""
    source, word = work.at_leaves, simd.as_rows(work.from_inputs, _BLOCK)
    for stage in range(work.stages):
        own, partners = simd.as_rows(source, _BLOCK), simd.as_rows(source + (1 << stage), _BLOCK)
        for i in range(work.blocks):
            word[i] = own[i] ^ (partners[i] & work.is_combined[stage * work.blocks + i])
            simd.keep_rolled()
        source = work.from_inputs
    differing, beta = 0, work.rows + work.root_beta
    for i in range(work.code.n):
        work.at_root[i] = simd.mask_to_bits(_add(work, work.rows[i], beta[i]) < 0)
        differing |= work.at_root[i] ^ work.from_inputs[i]
    return differing


@inline
def _crc_is_right(work: Workspace, lane: int) -> bool:
    """It leaves the lane's message in `work.codeword`."""
    decisions = simd.as_rows(work.at_root if work.code.systematic else work.from_inputs, _BLOCK)
    halves = simd.as_scalars(work.codeword, np.uint32)
    for i in range(work.blocks):
        halves[i] = simd.mask_to_bits(decisions[i] << (simd.lane_bits(decisions) - 1 - lane))
    return words.to_message(work.code, work.codeword, work.scratch)


@inline
def _write_extrinsic(work: Workspace, lane: int, extrinsic: np.ndarray) -> None:
    # A frame of zeros and infinities has no scale, and all that it knows is certain.
    factor = work.factors[lane] if work.factors[lane] < _EXTREME_FACTOR else 1 / _EXTREME_FACTOR
    cells = simd.as_scalars(work.rows + (work.root_beta + work.intake.start), work.rows) + lane
    for i in range(work.code.sent):
        extrinsic[i] = cells[i * simd.lane_count(work.rows)] / factor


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
        agreeing = ~_disagreeing_lanes(work) & busy if work.early_stop or exhausted else 0
        due = exhausted | (agreeing if work.early_stop else 0)
        while due:
            lane = simd.lowest_one(due)
            due &= due - 1
            frame, is_right = work.frames[lane], _crc_is_right(work, lane)
            if is_right or (exhausted >> lane) & 1:
                valid[frame] = is_right if code.crc_checks.blocks else (agreeing >> lane) & 1
                payload = simd.pointer(payloads) + frame * code.k
                words.write_payload(code, work.codeword, work.scratch, payload)
                if len(extrinsic):
                    _write_extrinsic(work, lane, extrinsic[frame])
                busy ^= 1 << lane


@simd.lean_kernel
def min_sum(work: Workspace, llrs: np.ndarray, out: tuple) -> int:
    """Returns the index of a frame that holds NaN, or -1.

    `out` takes the payloads, the iterations, the flags `valid`, and any rows of extrinsic LLRs.
    """
    return _decode(work, _min_sum, llrs, out)


@simd.lean_kernel
def sum_product(work: Workspace, llrs: np.ndarray, out: tuple) -> int:
    """As `min_sum`, for float32 only."""
    return _decode(work, _sum_product, llrs, out)
