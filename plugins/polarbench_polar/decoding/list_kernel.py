"""List decoding with one path in each lane.

No path is ever copied. A subtree reports the lane that each survivor came from, and its parent
applies that permutation when it next reads its own rows.

I. Tal and A. Vardy, "List decoding of polar codes", IEEE Trans. Inf. Theory 61(5), 2015.
"""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Vector, Workspace, inline
from polarbench_polar import words
from polarbench_polar.decoding import cosets, list_nodes, nodes
from polarbench_polar.decoding.schedule import (
    COMBINE,
    ENTER_COSET,
    LEAVE_COSET,
    LEFT,
    RATE_0,
    REPETITION,
    RIGHT,
    SPC,
    STEP_FIELDS,
    read_step,
)

_IS_WIDE = simd.REGISTER_BYTES == 64
_TOO_WIDE_TO_SHUFFLE = 8192 if _IS_WIDE else 2048  # bits; a shuffle's cost is quadratic in them


def largest_leaf(dtype: type) -> int:
    """Positions within a rate-1 or SPC node must fit a lane."""
    return 1 << 8 * np.dtype(dtype).itemsize


def workspace(
    code: Workspace,
    intake: Workspace,
    program: cosets.Program,
    dtype: type,
    list_size: int,
    chase_ranks: int,
) -> Workspace:
    """`chase_ranks` is the paper's c, or 0 for exact forking."""
    n, size = code.n, np.dtype(dtype).itemsize
    paths = 1 << (list_size - 1).bit_length()
    lanes = max(paths, simd.VECTOR_BYTES // size)
    frames = lanes // paths
    lane_numbers = np.uint8 if lanes <= 256 else np.uint16
    ranks = max(list_size, chase_ranks) + 1

    strip = min(lanes, (256 if _IS_WIDE else 128 if size == 1 else 64) // size)
    positions, weakest = (simd.rows(each, f"u{size}", lanes) for each in (ranks, 1))
    probes = simd.rows(8, f"i{size}", lanes)
    probes[:] = 1 << np.arange(8)[:, None]
    start = simd.rows(1, np.float32, lanes)
    start[0, frames:] = np.inf
    start[0, frames * list_size :] = -np.inf
    return Workspace(
        code=code,
        intake=intake,
        steps=program.steps,
        step_count=len(program.steps) // STEP_FIELDS,
        list_size=list_size,
        chase_ranks=chase_ranks,
        frames=frames,
        staged=simd.rows((n + 64) * size // simd.VECTOR_BYTES, dtype),
        channel=simd.rows(n * frames + lanes, dtype, 1).reshape(-1),
        llrs=simd.rows(n, dtype, lanes),
        bits=simd.rows(cosets.decision_rows(n) + 2 * program.state_rows, np.int8, lanes),
        probes=probes,
        origins=simd.rows(n.bit_length(), lane_numbers, lanes),
        start_metrics=start,
        metrics=simd.rows(1, np.float32, lanes),
        positions=positions,
        weakest=weakest,
        position_strips=positions.reshape(-1, strip),
        weakest_strips=weakest.reshape(-1, strip),
        choices=simd.rows(2, dtype, lanes),
        picks=simd.rows(1, np.uint16, lanes),
        fork_parents=simd.rows(ranks, lane_numbers, lanes),
        fork_twins=simd.rows(ranks, np.int8, lanes),
        flip_positions=simd.rows(1, f"u{size}", lanes),
        flip_mask=simd.rows(1, np.int8, lanes),
        codeword=words.word_buffer(n),
        scratch=words.word_buffer(n),
        terms=program.terms,
        term_starts=program.term_starts,
        state_rows=program.state_rows,
    )


@inline
def _channel_row(work: Workspace, i: int) -> Vector:
    """The channel LLR of bit i for every path. It is stored once for each frame."""
    if work.frames == 1 or simd.lane_count(work.llrs) * simd.lane_bits(work.llrs) > 256:
        return simd.full(work.llrs, work.channel[i])
    row = simd.as_rows(work.channel + i * work.frames, simd.lane_count(work.llrs))[0]
    return simd.permute(row, simd.lane_indices(work.origins) & (work.frames - 1))


@inline
def _bits_at(work: Workspace, offset: int) -> Pointer:
    """A node's decisions, at `cosets.first_row`, which is spelt out here for speed."""
    return work.bits + ((work.code.n >> 3) + (offset & 7) if offset & 7 else offset >> 3)


@inline
def _bit(work: Workspace, bits: Pointer, i: int) -> Vector:
    """Decision i, as a mask with the LLRs' width."""
    probe = work.probes[i & 7]
    return (simd.convert(bits[i >> 3], probe) & probe) == probe


@inline
def _has_moved(origin: Vector) -> bool:
    return simd.any_set(origin != simd.lane_indices(origin))


@inline
def _left(work: Workspace, node: Pointer, size: int) -> None:
    half = size >> 1
    child = node + -half
    if size == work.code.n:
        for i in range(half):
            child[i] = nodes.f(_channel_row(work, i), _channel_row(work, half + i))
    else:
        for i in range(half):
            child[i] = nodes.f(node[i], node[half + i])


@inline
def _look_up_right(
    work: Workspace, a: Vector, b: Vector, bits: Vector, origin: Vector, child: Pointer
) -> None:
    """Work out both outcomes of g for every parent, and let each path fetch its own."""
    lanes = simd.lane_count(a)
    work.choices[0], work.choices[1] = simd.add_saturated(b, a), simd.subtract_saturated(b, a)
    work.picks[0] = simd.convert(origin, np.uint16) | (simd.convert(bits, np.uint16) & lanes)
    choices, picks = simd.as_scalars(work.choices, a), simd.as_scalars(work.picks, np.uint16)
    for lane in range(lanes):
        simd.as_scalars(child, a)[lane] = choices[picks[lane]]


@inline
def _right(work: Workspace, node: Pointer, size: int, bits: Pointer, origin: Vector) -> None:
    half = size >> 1
    child = node + (-half if size == work.code.n else half)
    if size == work.code.n:
        for i in range(half):
            child[i] = nodes.g(
                _channel_row(work, i), _channel_row(work, half + i), _bit(work, bits, i)
            )
    elif (
        _has_moved(origin) and simd.lane_count(node) * simd.lane_bits(node) >= _TOO_WIDE_TO_SHUFFLE
    ):
        for i in range(half):
            _look_up_right(work, node[i], node[half + i], _bit(work, bits, i), origin, child + i)
    elif _has_moved(origin):
        for i in range(half):
            first, second = simd.permute(node[i], origin), simd.permute(node[half + i], origin)
            child[i] = nodes.g(first, second, _bit(work, bits, i))
    else:
        for i in range(half):
            child[i] = nodes.g(node[i], node[half + i], _bit(work, bits, i))


@inline
def _combine(left: Pointer, right: Pointer, half: int, origin: Vector) -> None:
    for i in range(list_nodes.byte_count(half)):
        left[i] = simd.permute(left[i], origin) ^ right[i]
    if half < 8:
        left[0] |= right[0] << half


@inline
def _traverse(work: Workspace) -> None:
    metrics = work.start_metrics[0]
    origin = simd.lane_indices(work.origins)
    for index in range(work.step_count):
        operation, size, offset = read_step(work.steps, index)
        # The root has no rows, so both of its children take those of the left one.
        node = nodes.node_at(work, size, offset & (work.code.n // 2 - 1))
        bits = _bits_at(work, offset)
        if operation == LEFT:
            _left(work, node, size)
        elif operation == RIGHT:
            work.origins[simd.lowest_one(size)] = origin
            _right(work, node, size, bits, origin)
        elif operation == COMBINE:
            _combine(bits, _bits_at(work, offset + (size >> 1)), size >> 1, origin)
            origin = simd.permute(work.origins[simd.lowest_one(size)], origin)
        elif operation == RATE_0:
            metrics = list_nodes.rate_0(work, node, size, bits, metrics)
            origin = simd.lane_indices(origin)
        elif operation == REPETITION:
            metrics, origin = list_nodes.repetition(work, node, size, bits, metrics)
        elif cosets.are_used(work) and operation == ENTER_COSET:
            cosets.enter(work, index, size, bits)
            for i in range(size):
                node[i] = simd.negate_where(node[i], _bit(work, bits, i))
        elif cosets.are_used(work) and operation == LEAVE_COSET:
            cosets.leave(work, index, origin)
        else:
            metrics, origin = list_nodes.rate_1_or_spc(
                work, node, size, bits, metrics, operation == SPC
            )
    work.metrics[0] = abs(metrics)


@inline
def _take_best(work: Workspace, slot: int) -> int:
    """The lane of a frame's best remaining path, or -1."""
    metrics = simd.as_scalars(work.metrics, np.float32)
    best = slot
    for lane in range(slot, simd.lane_count(work.metrics), work.frames):
        if metrics[lane] < metrics[best]:
            best = lane
    if metrics[best] == np.inf:
        return -1
    metrics[best] = np.inf
    return best


@inline
def _choose_path(work: Workspace, slot: int, payload: Pointer) -> bool:
    """Write the best path with a right CRC, or else the best. Says if the CRC was right."""
    code = work.code
    for rank in range(work.list_size):
        lane = _take_best(work, slot)
        if lane < 0:
            break
        simd.copy_lane(work.bits, list_nodes.byte_count(code.n), lane, work.codeword)
        is_valid = words.to_message(code, work.codeword, work.scratch)
        if is_valid or rank == 0:
            words.write_payload(code, work.codeword, work.scratch, payload)
        if is_valid:
            return True
    return False


@simd.lean_kernel
def decode(work: Workspace, llrs: np.ndarray, payloads: np.ndarray, valid: np.ndarray) -> int:
    """Decode the frames that are not yet `valid`. Returns the index of one with NaN, or -1."""
    code = work.code
    staged = simd.as_scalars(work.staged, work.staged)
    frame = 0
    while True:
        first, count = frame, 0
        while frame < len(valid) and count < work.frames:
            if not valid[frame]:
                if not simd.load_frame(
                    work.intake, simd.pointer(llrs) + frame * code.sent, work.staged
                ):
                    return frame
                for i in range(code.n):
                    work.channel[i * work.frames + count] = staged[i]
                count += 1
            frame += 1
        if not count:
            return -1

        _traverse(work)

        slot = 0
        for done in range(first, frame):
            if not valid[done]:
                valid[done] = _choose_path(work, slot, simd.pointer(payloads) + done * code.k)
                slot += 1
