"""SC with some decisions inverted, and a frame in each lane.

A pruned node is followed by the steps that descend into it. They are skipped unless a lane inverts
one of its inputs or has a tie there, or the inputs' margins are wanted. So every lane gets the
result of bit-by-bit SC, whatever the others hold.
"""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Vector, Workspace, inline
from polarbench_polar.decoding import nodes, sc_batch
from polarbench_polar.decoding.arithmetic import Arithmetic
from polarbench_polar.decoding.schedule import (
    COMBINE,
    COPY,
    RATE_1,
    REPETITION,
    SPC,
    STEP_FIELDS,
    Pruning,
    flatten,
    read_step,
)


def workspace(frozen: np.ndarray, pruning: Pruning, arithmetic: Arithmetic) -> Workspace:
    n, dtype = len(frozen), np.dtype(arithmetic.dtype)
    steps = flatten(frozen, pruning, descends_into_leaves=True)
    fields = sc_batch.fields(arithmetic.design.layout, steps, arithmetic)
    lanes, listed = sc_batch.lane_count(n, dtype.type), fields["steps"].reshape(-1, STEP_FIELDS)
    ends = {
        (size, offset): index + 1
        for index, (operation, size, offset) in enumerate(listed.tolist())
        if operation in (COMBINE, COPY)
    }
    return Workspace(
        **fields,
        ends=np.array([ends.get((size, offset), 0) for _, size, offset in listed.tolist()]),
        holds_flip=np.zeros(2 * n, np.uint8),  # for each node, in the order of a binary heap
        inverted=simd.rows(n, f"i{dtype.itemsize}", lanes),
        margins=simd.rows(n, dtype, lanes),
        unfrozen=np.flatnonzero(~frozen),
        unfrozen_count=int(np.count_nonzero(~frozen)),
    )


@inline
def _mark(work: Workspace, flips: np.ndarray, first: int, count: int, value: int) -> None:
    cells, lanes = simd.as_scalars(work.inverted, work.inverted), simd.lane_count(work.inverted)
    for lane in range(count):
        for position in flips[first + lane]:
            if position >= 0:
                cells[position * lanes + lane] = -value
                node = work.code.n + position
                while node:
                    work.holds_flip[node] = value
                    node >>= 1


@inline
def _ties(node: Pointer, size: int, is_spc: bool, like: Vector) -> Vector:
    """A mask of the lanes in which a rate-1 or an SPC node has two likeliest words."""
    if not is_spc:
        return nodes.smallest_magnitudes(node, size, like) == 0
    first, other = nodes.magnitude(node[0], like), nodes.magnitude(node[1], like)
    smallest, second = simd.minimum(first, other), simd.maximum(first, other)
    signs = simd.reinterpret(node[0], like) ^ simd.reinterpret(node[1], like)
    for i in range(2, size):
        own = nodes.magnitude(node[i], like)
        second = simd.minimum(second, simd.maximum(smallest, own))
        smallest, signs = simd.minimum(smallest, own), signs ^ simd.reinterpret(node[i], like)
        simd.keep_rolled()
    return (smallest == 0) | ((smallest == second) & signs)


@inline
def _traverse(work: Workspace, count: int, with_margins: bool) -> None:
    last, index = simd.full(work.words, 0), 0
    in_use = simd.lane_indices(last) < count
    while index < work.step_count:
        operation, size, offset = read_step(work.steps, index)
        index += 1
        node, own = nodes.node_at(work, size, offset), work.words + offset // simd.lane_bits(last)
        if operation in (RATE_1, REPETITION, SPC):
            if size == 1:
                work.margins[offset] = node[0]
                own[0] = last = (node[0] < 0) ^ work.inverted[offset]
                continue
            if with_margins or work.holds_flip[(work.code.n + offset) >> simd.lowest_one(size)]:
                continue
            if operation != REPETITION and simd.any_set(
                _ties(node, size, operation == SPC, last) & in_use
            ):
                continue
            index = work.ends[index - 1]
        last = sc_batch.step(work, operation, node, size, own, last)


@inline
def _write_margins(work: Workspace, lane: int, target: Pointer) -> None:
    cells, lanes = simd.as_scalars(work.margins, work.margins) + lane, simd.lane_count(work.margins)
    scale = np.float32(1) / work.factors[lane]
    for i in range(work.unfrozen_count):
        target[work.unfrozen[i]] = abs(np.float32(cells[work.unfrozen[i] * lanes])) * scale


@simd.lean_kernel
def decode(
    work: Workspace,
    llrs: np.ndarray,
    flips: np.ndarray,
    payloads: np.ndarray,
    valid: np.ndarray,
    margins: np.ndarray,
) -> int:
    """Returns the index of a frame that holds NaN, or -1. `margins` may have no rows."""
    code, lanes = work.code, simd.lane_count(work.llrs)
    for start in range(0, len(valid), lanes):
        count = min(lanes, len(valid) - start)
        bad_lane = sc_batch.load_group(work, simd.pointer(llrs) + start * code.sent, count)
        if bad_lane >= 0:
            return start + bad_lane
        _mark(work, flips, start, count, 1)
        _traverse(work, count, len(margins) > 0)
        _mark(work, flips, start, count, 0)
        sc_batch.write_group(work, start, count, payloads, valid)
        for lane in range(count if len(margins) else 0):
            _write_margins(work, lane, simd.pointer(margins) + (start + lane) * code.n)
    return -1
