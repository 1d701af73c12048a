"""List decoding with one path in each lane.

No path is ever copied. A subtree reports the lane that each survivor came from, and its parent
applies that permutation when it next reads its own rows.

I. Tal and A. Vardy, "List decoding of polar codes", IEEE Trans. Inf. Theory 61(5), 2015.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Workspace, inline
from polarbench_polar import words
from polarbench_polar.decoding import cosets, list_branches, list_nodes, nodes, soft_nodes
from polarbench_polar.decoding.arithmetic import Arithmetic
from polarbench_polar.decoding.schedule import (
    COMBINE,
    ENTER_COSET,
    LEAVE_COSET,
    LEFT,
    RIGHT,
    STEP_FIELDS,
    read_step,
)

_IS_WIDE = simd.REGISTER_BYTES == 64
_LLRS_IN_A_LINE = 16  # of the cache


def lanes_for(list_size: int) -> int:
    """Those of one frame."""
    return 1 << (list_size - 1).bit_length()


def workspace(*arguments: Any) -> Workspace:
    return Workspace(**fields(*arguments))


def fields(
    code: Workspace,
    program: cosets.Program,
    arithmetic: Arithmetic,
    list_size: int,
    chase_ranks: int,
) -> dict[str, Any]:
    """`chase_ranks` is the paper's c, or 0 for exact forking."""
    dtype = arithmetic.dtype
    n, size = code.n, np.dtype(dtype).itemsize
    lanes = max(lanes_for(list_size), simd.VECTOR_BYTES // size)
    frames = lanes // lanes_for(list_size)
    lane_numbers = np.uint8 if lanes <= 256 else np.uint16
    ranks = max(list_size, chase_ranks) + 1

    strip = min(lanes, (256 if _IS_WIDE else 128 if size == 1 else 64) // size)
    positions, weakest = (simd.rows(each, f"u{size}", lanes) for each in (ranks, 1))
    operations, sizes, _ = program.steps.reshape(-1, STEP_FIELDS).T
    leaf_rows = min(n, arithmetic.largest_leaf)
    start = simd.rows(1, np.float32, lanes)
    start[0, frames:] = np.inf
    start[0, frames * list_size :] = -np.inf
    return dict(
        code=code,
        **arithmetic.fields(),
        metric_limit=arithmetic.metric_limit,
        steps=program.steps,
        step_count=len(program.steps) // STEP_FIELDS,
        list_size=list_size,
        chase_ranks=chase_ranks,
        frames=frames,
        one=1,  # hidden from LLVM, which would make slower code of a constant
        read_ahead=-(-frames * code.sent // (_LLRS_IN_A_LINE * len(sizes))),
        first_leaf=sizes[np.argmax(operations != LEFT)],
        # Two buffers for `_to_root`, and room for the last vectors to run over.
        edge=simd.rows(2 * (n * frames + max(lanes, 32)), dtype, 1).reshape(-1),
        llrs=simd.rows(n, dtype, lanes),
        bits=simd.rows(cosets.decision_rows(n) + 2 * program.state_rows, np.int8, lanes),
        half_row=simd.rows(0, dtype, lanes // 2),  # this and the next only lend their types
        masks=simd.rows(0, f"i{size}", lanes),
        origins=simd.rows(n.bit_length(), lane_numbers, lanes),
        start_metrics=start,
        metrics=simd.rows(1, np.float32, lanes),
        unvisited=simd.rows(1, np.float32, lanes),
        factors=np.zeros(frames, np.float32),
        positions=positions,
        weakest=weakest,
        position_strips=positions.reshape(-1, strip),
        weakest_strips=weakest.reshape(-1, strip),
        every_position=np.arange(leaf_rows).astype(positions.dtype),
        listed=np.zeros(leaf_rows, positions.dtype),
        choices=simd.rows(3, dtype, lanes) if lanes * size > simd.PERMUTE_BYTES else None,
        picks=simd.rows(1, np.uint16, lanes),
        fork_parents=simd.rows(ranks, lane_numbers, lanes),
        fork_twins=simd.rows(ranks, np.int8, lanes),
        flip_rows=simd.rows(1, f"u{size}", lanes),
        flip_mask=simd.rows(1, np.int8, lanes),
        codeword=words.word_buffer(n),
        scratch=words.word_buffer(n),
        terms=program.terms,
        term_starts=program.term_starts,
        state_rows=program.state_rows,
    )


@inline
def _bits_at(work: Workspace, offset: int) -> Pointer:
    """A node's decisions, at `cosets.first_row`, which is spelt out here for speed."""
    return work.bits + ((work.code.n >> 3) + (offset & 7) if offset & 7 else offset >> 3)


@inline
def _traverse(work: Workspace, rules: tuple, upcoming: Pointer, terms: Pointer | None) -> None:
    """`upcoming` are the LLRs that are needed next, which it brings into the cache meanwhile.

    Without the `terms` of dynamic frozen bits, their steps are not even compiled.
    """
    f, leaf = rules
    metrics = work.start_metrics[0]
    origin = simd.lane_indices(work.origins)
    for index in range(work.step_count):
        operation, size, offset = read_step(work.steps, index)
        for line in range(index * work.read_ahead, (index + 1) * work.read_ahead):
            simd.prefetch(upcoming + _LLRS_IN_A_LINE * line)
            simd.keep_rolled()
        # The root has no rows, so both of its children take those of the left one.
        node = nodes.node_at(work, size, offset & (work.code.n // 2 - 1))
        bits = _bits_at(work, offset)
        if operation == LEFT:
            list_branches.left(work, f, node, size, offset)
        elif operation == RIGHT:
            work.origins[simd.lowest_one(size)] = origin
            list_branches.right(work, node, size, offset, bits, origin)
        elif operation == COMBINE:
            list_branches.combine(bits, _bits_at(work, offset + (size >> 1)), size >> 1, origin)
            origin = simd.permute(work.origins[simd.lowest_one(size)], origin)
        elif terms is not None and operation == ENTER_COSET:
            cosets.enter(work, index, node, size, bits)
        elif terms is not None and operation == LEAVE_COSET:
            cosets.leave(work, index, origin)
        else:
            metrics, origin = leaf(work, operation, node, size, bits, metrics)
    work.metrics[0] = abs(metrics)


@inline
def _take_best(work: Workspace, slot: int) -> np.float32:
    """Put a frame's best remaining path in `work.codeword`. Returns its metric, or inf for none."""
    metrics = simd.as_scalars(work.metrics, np.float32)
    best = slot
    for lane in range(slot, simd.lane_count(work.metrics), work.frames):
        if metrics[lane] < metrics[best]:
            best = lane
    metric, metrics[best] = metrics[best], np.inf
    simd.copy_lane(work.bits, list_nodes.byte_count(work.code.n), best, work.codeword)
    return metric


@inline
def choose_path(work: Workspace, slot: int, frame: int, payloads: Pointer) -> bool:
    """Write the best path with a right CRC, or else the best. Says if the CRC was right."""
    code = work.code
    for rank in range(work.list_size):
        if _take_best(work, slot) == np.inf:
            break
        is_valid = words.to_message(code, work.codeword, work.scratch)
        if is_valid or rank == 0:
            words.write_payload(code, work.codeword, work.scratch, payloads + frame * code.k)
        if is_valid:
            return True
    return False


@inline
def _hand_over(work: Workspace, slot: int, frame: int, found: Workspace) -> bool:
    """Write all paths, best first, and what the frame's lanes hold of the unvisited ones."""
    for place in range(frame * work.list_size, (frame + 1) * work.list_size):
        found.metrics[place] = _take_best(work, slot) / work.factors[slot]
        simd.unpack_bits(work.codeword, work.code.n, found.codewords + place * work.code.n)
    shares, count = simd.as_scalars(work.unvisited, np.float32), found.lanes
    for i in range(count):
        found.unvisited[frame * count + i] = shares[slot + i * work.frames]
    return False


@inline
def _to_root(work: Workspace, staged: Pointer, count: int) -> None:
    """Interleave `count` staged frames, by a perfect shuffle for each doubling of `work.frames`.

    The spare lanes get copies of a frame, since those add no fork.
    """
    n, half, lanes = work.code.n, work.frames * work.code.n >> 1, simd.lane_count(work.llrs)
    lane = simd.lane_indices(simd.join(work.origins[0], work.origins[0]))
    zipped = (lane >> 1) | (lane & 1) * lanes
    for i in range(n * count, 2 * half, min(n, lanes)):
        simd.as_rows(staged + i, lanes)[0] = simd.as_rows(staged + (i - n), lanes)[0]
    for left in range(simd.lowest_one(work.frames), 0, -1):
        source, target = work.edge + 2 * half * (left & 1), work.edge + 2 * half * (~left & 1)
        for i in range(0, half, lanes):
            halves = simd.as_rows(source + i, lanes)[0], simd.as_rows(source + half + i, lanes)[0]
            pair = simd.permute(simd.join(halves[0], halves[1]), zipped)
            simd.as_rows(target + 2 * i, simd.lane_count(pair))[0] = pair


@inline
def search(
    work: Workspace,
    rules: tuple,
    finish: Callable[..., bool],
    llrs: np.ndarray,
    target: Any,
    valid: np.ndarray,
) -> int:
    code = work.code
    staged = work.edge + code.n * work.frames * (simd.lowest_one(work.frames) & 1)
    frame = 0
    while True:
        first, count = frame, 0
        while frame < len(valid) and count < work.frames:
            if not valid[frame]:
                source = simd.pointer(llrs) + frame * code.sent
                work.factors[count] = simd.load_frame(work.intake, source, staged + count * code.n)
                if not work.factors[count]:
                    return frame
                count += 1
            frame += 1
        if not count:
            return -1

        _to_root(work, staged, count)
        work.unvisited[0] = soft_nodes.IMPOSSIBLE
        _traverse(work, rules, simd.pointer(llrs) + (frame + 1) * code.sent, work.terms)

        slot = 0
        for done in range(first, frame):
            if not valid[done]:
                valid[done] = finish(work, slot, done, target)
                slot += 1


@simd.lean_kernel
def decode(work: Workspace, llrs: np.ndarray, payloads: np.ndarray, valid: np.ndarray) -> int:
    """Decode the frames that are not yet `valid`. Returns the index of one with NaN, or -1."""
    rules = nodes.f, list_nodes.leaf
    return search(work, rules, choose_path, llrs, simd.pointer(payloads), valid)


@simd.lean_kernel
def paths(work: Workspace, llrs: np.ndarray, found: Workspace, skipped: np.ndarray) -> int:
    """The same search, with every path written to `found`."""
    return search(work, (nodes.f, list_nodes.leaf), _hand_over, llrs, found, skipped)


@simd.lean_kernel
def exact_paths(work: Workspace, llrs: np.ndarray, found: Workspace, skipped: np.ndarray) -> int:
    """As `paths`, with the rules of `soft_nodes`."""
    return search(work, (soft_nodes.f, soft_nodes.leaf), _hand_over, llrs, found, skipped)
