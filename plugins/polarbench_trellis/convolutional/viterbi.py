"""The Viterbi algorithm, with a lane for each state, so that one frame fills the vectors.

A tail-biting path must end where it starts. A first pass lets it start anywhere, and is done if its
best path bites its tail. Otherwise, let A(s) be the least cost of ending in s, and B(s) that of
starting there. A second pass charges (A - B) / 2 for a start, and refunds it for an end. That
leaves the cost of each tail-biting path as it was. And where the two ends do not affect each other,
both now choose the state with the least A + B. If that fails too, `search` finds the best path.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Vector, Workspace, inline
from polarbench_trellis import blocks
from polarbench_trellis.convolutional import search
from polarbench_trellis.convolutional.code import ConvolutionalCode
from polarbench_trellis.convolutional.trellis import Trellis, reversed_bits

Pair: TypeAlias = tuple[Vector, Vector]
# A pass's first step, its direction, its number of steps, and a mask for the layers of its metrics.
Way: TypeAlias = tuple[int, int, int, int]

LEAST_MEMORY = 6
_LANES = 32  # butterflies at once: all those of the least memory, whose metrics stay in registers
_HALF = _LANES // 2
_GROUP = 3  # outputs that share a table of costs, which one shuffle can read
_MEMORIES_FOR_A_START = 16  # the steps that give B, by judgement. Fewer only cost time.


def _sections(labels: np.ndarray, groups: int) -> Workspace:
    """Rows of butterflies have few distinct rows of labels, whose costs a step looks up once."""
    by_kind = labels.reshape(2, -1, _LANES, 2).transpose(1, 0, 3, 2).reshape(-1, _LANES)
    distinct, kinds = np.unique(by_kind, axis=0, return_inverse=True)
    places = simd.rows(len(distinct) * groups, np.int32, _LANES)
    shifts = _GROUP * np.arange(groups)[:, None]
    places[:] = (distinct[:, None] >> shifts).reshape(-1, _LANES) % (1 << _GROUP)
    return Workspace(count=len(distinct), places=places, kinds=kinds.ravel().astype(np.uint8))


def workspace(code: ConvolutionalCode, list_size: int) -> Workspace:
    trellis, outputs = Trellis.of(code, LEAST_MEMORY), len(code.generators)
    states, groups = 1 << trellis.memory, -(-outputs // _GROUP)
    bites_tail = code.ending == "tail-biting"
    layers = code.steps + 1 if bites_tail or list_size > 1 else 2
    signs = simd.rows(groups * _GROUP, np.float32, 1 << _GROUP)
    signs[:outputs] = 2 * (np.arange(1 << _GROUP) >> np.arange(outputs)[:, None] % _GROUP & 1) - 1
    forward = _sections(trellis.labels, groups)
    backward = _sections(trellis.labels[reversed_bits(trellis.memory + 1)], groups)
    starts, end_costs, ends = (simd.rows(states // _LANES, np.float32, _LANES) for _ in range(3))
    end_costs.ravel()[:] = trellis.end_costs
    return Workspace(
        n=code.n,
        steps=code.steps,
        memory=trellis.memory,
        vectors=states // _LANES,
        outputs=outputs,
        groups=groups,
        bites_tail=bites_tail,
        is_recursive=code.feedback != 1 << code.memory,
        list_size=list_size,
        start_steps=min(code.steps, _MEMORIES_FOR_A_START * code.memory),
        crc=code.blocks.workspace(),
        intake=simd.intake(code.n, 1.0),
        llrs=np.zeros(code.n + 64, np.float32),
        signs=signs,
        costs=simd.rows(code.steps * groups, np.float32, 1 << _GROUP),
        labels=trellis.labels,
        inputs=trellis.inputs,
        reversed_states=reversed_bits(trellis.memory).astype(np.int32),
        forward=forward,
        backward=backward,
        branch_costs=simd.rows(max(forward.count, backward.count), np.float32, _LANES),
        starts=starts,
        end_costs=end_costs,
        ends=ends,
        metrics=simd.rows(layers * states // _LANES, np.float32, _LANES),
        decisions=np.zeros(code.steps * states // 64, np.int64),
        path=np.zeros(code.steps + 32, np.uint8),
        search=search.workspace(code.steps, layers * states, list_size),
    )


@inline
def _tabulate_costs(work: Workspace) -> None:
    """For each step and group of outputs, the cost of each label."""
    for group in range(work.groups):
        a, b, c = work.signs[3 * group], work.signs[3 * group + 1], work.signs[3 * group + 2]
        for step in range(work.steps):
            llrs = work.llrs + (step * work.outputs + _GROUP * group)
            two = simd.maximum(a * llrs[0], 0) + simd.maximum(b * llrs[1], 0)
            work.costs[step * work.groups + group] = two + simd.maximum(c * llrs[2], 0)


@inline
def _butterflies(low: Vector, high: Vector, costs: tuple[Vector, ...], decisions: Pointer) -> Pair:
    """Add, compare and select: the states i and i + states / 2 lead to 2i and 2i + 1.

    It takes half a row, which is one register of AVX-512. A word of decisions is for a whole row,
    with those of the even states in its low half.
    """
    low_even, low_odd = low + costs[0], low + costs[1]
    high_even, high_odd = high + costs[2], high + costs[3]
    decisions[0] = simd.mask_to_bits(high_even < low_even)
    decisions[2] = simd.mask_to_bits(high_odd < low_odd)
    return simd.zip_lanes(simd.minimum(high_even, low_even), simd.minimum(high_odd, low_odd))


@inline
def _half_step(
    table: Vector, places: tuple[Vector, ...], metrics: Pair, decisions: Pointer, is_symmetric: bool
) -> Pair:
    """Where every generator taps both ends, a butterfly has only two costs."""
    even, odd = simd.permute(table, places[0]), simd.permute(table, places[1])
    costs = even, odd, odd, even
    if not is_symmetric:
        costs = even, odd, simd.permute(table, places[2]), simd.permute(table, places[3])
    return _butterflies(metrics[0], metrics[1], costs, decisions)


@inline
def _of_kinds(halves: Pointer, kinds: Pointer) -> tuple[Vector, ...]:
    return halves[2 * kinds[0]], halves[2 * kinds[1]], halves[2 * kinds[2]], halves[2 * kinds[3]]


@inline
def _pass_in_registers(work: Workspace, sections: Workspace, way: Way, is_symmetric: bool) -> None:
    (first, stride, steps, layers), places = way, simd.as_rows(sections.places, _HALF)
    lower, upper = _of_kinds(places, sections.kinds), _of_kinds(places + 1, sections.kinds)
    kept, decisions = simd.as_rows(work.metrics, _HALF), simd.as_scalars(work.decisions, np.uint16)
    a, b, c, d = kept[0], kept[1], kept[2], kept[3]
    for i in range(steps):
        table = work.costs[first + i * stride]
        from_lower = _half_step(table, lower, (a, c), decisions + 4 * i, is_symmetric)
        c, d = _half_step(table, upper, (b, d), decisions + (4 * i + 1), is_symmetric)
        a, b = from_lower
        if layers < 0:
            kept[4 * i + 4], kept[4 * i + 5], kept[4 * i + 6], kept[4 * i + 7] = a, b, c, d
    last = kept + 4 * (steps & layers)
    last[0], last[1], last[2], last[3] = a, b, c, d


@inline
def _pass_in_memory(work: Workspace, sections: Workspace, way: Way) -> None:
    (first, stride, steps, layers), count = way, work.vectors
    found, metrics = simd.as_rows(work.branch_costs, _HALF), simd.as_rows(work.metrics, _HALF)
    decisions = simd.as_scalars(work.decisions, np.uint16)
    for i in range(steps):
        tables = work.costs + (first + i * stride) * work.groups
        for half in range(2 * sections.count):
            places = simd.as_rows(sections.places + (half >> 1) * work.groups, _HALF) + (half & 1)
            cost = simd.permute(tables[0], places[0])
            for group in range(1, work.groups):
                cost += simd.permute(tables[group], places[2 * group])
                simd.keep_rolled()
            found[half] = cost
        old, new = metrics + 2 * count * (i & layers), metrics + 2 * count * ((i + 1) & layers)
        for row in range(count >> 1):
            for half in range(2):
                j, costs = 2 * row + half, _of_kinds(found + half, sections.kinds + 4 * row)
                new[2 * j], new[2 * j + 1] = _butterflies(
                    old[j], old[count + j], costs, decisions + half
                )
            decisions = decisions + 4


@inline
def _pass(work: Workspace, is_forward: bool, keeps_metrics: bool) -> Pointer:
    """From `starts` to the metrics that it returns. Backwards, it ends at the first step."""
    sections, layers = work.forward if is_forward else work.backward, -1 if keeps_metrics else 1
    steps = work.steps if is_forward else work.start_steps
    way = (0, 1, steps, layers) if is_forward else (steps - 1, -1, steps, layers)
    for i in range(work.vectors):
        work.metrics[i] = work.starts[i]
    kinds = sections.kinds
    if work.vectors > 2 or work.groups > 1:
        _pass_in_memory(work, sections, way)
    elif kinds[0] == kinds[3] and kinds[1] == kinds[2]:
        _pass_in_registers(work, sections, way, True)
    else:
        _pass_in_registers(work, sections, way, False)
    return work.metrics + (steps & layers) * work.vectors


@inline
def _best_end(work: Workspace, metrics: Pointer) -> int:
    """Also fills `ends`, with the least cost of a path to each state."""
    ends, least = work.ends, simd.full(work.ends, np.inf)
    for i in range(work.vectors):
        ends[i] = simd.maximum(metrics[i] + work.end_costs[i], 0)
        least = simd.minimum(least, ends[i])
    best = simd.group_min(simd.reinterpret(least, np.int32), 1)  # no cost is negative
    for i in range(work.vectors):
        found = simd.mask_to_bits(simd.reinterpret(ends[i], np.int32) == best)
        if found:
            return i * _LANES + simd.lowest_one(found)
    return 0


@inline
def _trace_back(work: Workspace, state: int) -> int:
    """Fills `path`, and returns the state in which it starts."""
    if work.vectors == 2 and not work.is_recursive:
        # The state's top bit is kept apart, so that only the last shift waits for a decision.
        path, decisions, high = work.path, work.decisions, state >> 5
        rest = state & 31
        for step in range(work.steps - 1, -1, -1):
            path[step] = rest & 1
            word = decisions[step] >> ((rest & 1) << 5 | rest >> 1)
            rest, high = rest >> 1 | high << 4, (word >> (high << 4)) & 1
        return high << 5 | rest
    for step in range(work.steps - 1, -1, -1):
        word = work.decisions[step * (work.vectors >> 1) + (state >> 6)]
        branch = (word >> ((state & 1) << 5 | state >> 1 & 31) & 1) << work.memory | state
        work.path[step], state = work.inputs[branch], branch >> 1
    return state


@inline
def _reset_boundary(work: Workspace) -> None:
    for i in range(work.vectors):
        work.starts[i] = simd.full(work.starts, 0 if work.bites_tail else np.inf)
        if work.bites_tail:
            work.end_costs[i] = work.starts[i]
    simd.as_scalars(work.starts, np.float32)[0] = 0


@inline
def _charge_boundary(work: Workspace, by_start: Pointer) -> None:
    starts, refunds = simd.as_scalars(work.starts, np.float32), work.end_costs
    to_end, from_start = simd.as_scalars(work.ends, starts), simd.as_scalars(by_start, starts)
    for state in range(1 << work.memory):
        starts[state] = to_end[state] - from_start[work.reversed_states[state]]
    for i in range(work.vectors):
        work.starts[i] *= 0.5
        refunds[i] = -work.starts[i]


@inline
def _decode_frame(work: Workspace) -> tuple[int, int, int]:
    """Fills `path`. Returns its rank, negated if no CRC passed; the steps of all passes; nodes."""
    _reset_boundary(work)
    steps = 0
    for turn in range(3):  # forwards, then backwards, then forwards again
        if turn == 1 and not work.bites_tail:
            continue
        metrics = _pass(work, turn != 1, turn == 2)
        steps += work.start_steps if turn == 1 else work.steps
        if turn == 1:
            _charge_boundary(work, metrics)
            continue
        end = _best_end(work, metrics)
        if _trace_back(work, end) == end or not work.bites_tail:
            is_valid = blocks.passes(work.crc, work.path)
            if is_valid or work.list_size == 1:
                return 1 if is_valid else -1, steps, 0
    rank, nodes = search.best_path(work, simd.as_scalars(work.ends, np.float32)[end])
    return rank, steps, nodes


@simd.lean_kernel
def decode(work: Workspace, llrs: np.ndarray, payloads: np.ndarray, outcomes: np.ndarray) -> int:
    """Returns the index of a frame that holds NaN, or -1. An outcome is as in `_decode_frame`."""
    for frame in range(len(llrs)):
        if not simd.load_frame(work.intake, simd.pointer(llrs) + frame * work.n, work.llrs):
            return frame
        _tabulate_costs(work)
        outcomes[frame, 0], outcomes[frame, 1], outcomes[frame, 2] = _decode_frame(work)
        payload = simd.pointer(payloads) + frame * work.crc.k
        for i in range(work.crc.k):
            payload[i] = work.path[i]
    return -1
