"""Belief propagation with a lane for each check of a block, so that one frame fills the vectors.

Where the blocks keep the order of H's rows, each value is the one that `lane_kernel` computes.
`block_layout` says where they lie. Lanes beyond a block's end hold anything, and nothing that
counts reads them.

The loops over edges advance by `work.step`, which is 1. Unrolled by LLVM, or held by `keep_rolled`,
they are slower.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Vector, Workspace, inline
from polarbench_ldpc.decoding import accumulator, check_nodes
from polarbench_ldpc.decoding.check_nodes import Triple

Read: TypeAlias = Callable[[Workspace, Pointer, int], Vector]
Way: TypeAlias = tuple[bool, bool]  # whether it is layered, and whether a write is repeated


@inline
def _vector_at(work: Workspace, cell: Pointer) -> Pointer:
    return simd.as_rows(cell, simd.lane_count(work.messages))


@inline
def _rotated(work: Workspace, table: Pointer, i: int) -> Vector:
    return _vector_at(work, work.cells + table[2 * i])[0]


@inline
def _two_chunks(work: Workspace, place: int, step: int, order: Pointer) -> Vector:
    low = simd.as_rows(simd.as_scalars(work.cells + place, np.int8), 16)[0]
    high = simd.as_rows(simd.as_scalars(work.cells + (place ^ step), np.int8), 16)[0]
    return simd.look_up(simd.join(low, high), simd.as_rows(order, 32)[0])


@inline
def _whole_register(values: Vector, order: Pointer) -> Vector:
    words = simd.reinterpret(values, np.int32)
    words = simd.permute(words, simd.reinterpret(simd.as_rows(order + 64, 64)[0], words))
    octets = simd.reinterpret(words, np.int8)
    if simd.lane_bits(values) < 32:
        octets = simd.look_up(octets, simd.as_rows(order, 64)[0])
    return octets


@inline
def _shuffled(work: Workspace, table: Pointer, i: int) -> Vector:
    order = simd.as_scalars(work.orders, np.int8) + table[2 * i + 1]
    if simd.lane_count(work.orders) > 32:
        return simd.reinterpret(_whole_register(_rotated(work, table, i), order), work.messages)
    place, step = np.int64(table[2 * i]), simd.lane_count(work.half) // 2
    low = _two_chunks(work, place, step, order)
    high = _two_chunks(work, place ^ (2 * step), step, order)
    return simd.reinterpret(simd.join(low, high), work.messages)


@inline
def _min_sum_in(
    work: Workspace, read: Read, table: Pointer, at: int, last: Pointer, degree: int
) -> Triple:
    minima = check_nodes.initial_minima(work)
    edges, table, i = work.messages + at, table + 2 * at, 0
    while True:
        edges[i] = received = simd.subtract_saturated(read(work, table, i), last[i], work.limit)
        minima = check_nodes.update_minima(work, minima, received)
        if (i := i + work.step) >= degree:
            return check_nodes.prepare_messages(work, minima)


@inline
def _min_sum_out(
    work: Workspace, read: Read, at: int, degree: int, prepared: Triple, way: Way
) -> None:
    edge = at
    while True:
        _send(work, read, edge, check_nodes.min_sum(work, prepared, work.messages[edge]), way)
        if (edge := edge + work.step) >= at + degree:
            break


@inline
def _sum_product_in(
    work: Workspace, read: Read, table: Pointer, at: int, last: Pointer, degree: int
) -> Triple:
    for i in range(degree):
        work.messages[at + i] = read(work, table, at + i) - last[i]
    return last[0], last[0], last[0]  # it has nothing to prepare


@inline
def _sum_product_out(
    work: Workspace, read: Read, at: int, degree: int, _prepared: Triple, way: Way
) -> None:
    messages = check_nodes.sum_product(work, work.messages + at, degree)
    for i in range(degree):
        _send(work, read, at + i, messages[i], way)


@inline
def _send(work: Workspace, read: Read, edge: int, message: Vector, way: Way) -> None:
    layered, wraps = way
    rest = work.messages[edge] if layered else read(work, work.passed_on, edge)
    work.messages[edge] = message
    target, value = work.targets[edge], simd.add_saturated(rest, message, work.limit)
    _vector_at(work, work.cells + target)[0] = value
    if wraps:
        _vector_at(work, work.cells + work.size + target)[0] = value


@inline
def _kept(work: Workspace, part: int) -> Triple:
    return work.prepared[3 * part], work.prepared[3 * part + 1], work.prepared[3 * part + 2]


@inline
def _add_repeats(
    work: Workspace, repeats: Workspace | None, read: Read, layer: int, replaces: bool, wraps: bool
) -> None:
    """The messages of the blocks whose column the layer has had before."""
    if repeats is None:
        return
    for block in range(repeats.starts[layer], repeats.starts[layer + 1]):
        first = block * work.parts
        added, targets = work.messages + (repeats.first_added + first), repeats.targets + first
        for part in range(work.parts):
            rest = read(work, repeats.sources, first + part)
            if replaces:
                rest = simd.subtract_saturated(rest, added[part], work.limit)
            added[part] = work.messages[repeats.edges[block] + part * work.degrees[layer]]
            repeats.sums[part] = simd.add_saturated(rest, added[part], work.limit)
            simd.keep_rolled()
        for part in range(work.parts):
            _vector_at(work, work.cells + targets[part])[0] = repeats.sums[part]
            simd.keep_rolled()
        if wraps:
            _vector_at(work, work.cells + work.size + targets[0])[0] = repeats.sums[0]


@inline
def _iterate(
    work: Workspace, steps: tuple[Any, ...], is_first: bool, layered: bool, parts: int
) -> None:
    """A layer reads all its parts before it writes any, since each may need any other's cells.

    Meanwhile it keeps what it received in the place of its messages.
    """
    read, wraps, gather, scatter = steps
    table = work.at_first if is_first else work.passed_on if layered else work.at_rest
    first, hidden = 0, accumulator.hide_missing_bit(work, work.accumulator, table)
    for layer in range(work.layer_count):
        degree = work.degrees[layer]
        if parts == 1:
            last = work.zero_messages if is_first else work.messages + first
            prepared = gather(work, read, table, first, last, degree)
            scatter(work, read, first, degree, prepared, (layered, wraps))
        else:
            for part in range(parts):
                at, kept = first + part * degree, work.prepared + 3 * part
                last = work.zero_messages if is_first else work.messages + at
                kept[0], kept[1], kept[2] = gather(work, read, table, at, last, degree)
            for part in range(wraps, parts):
                at = first + part * degree
                scatter(work, read, at, degree, _kept(work, part), (layered, False))
            if wraps:  # last, as its copy covers what the last part wrote beyond the block
                scatter(work, read, first, degree, _kept(work, 0), (layered, True))
        first += parts * degree
        _add_repeats(work, work.repeats, read, layer, layered and not is_first, wraps)
        if layer == 0:
            accumulator.restore_missing_bit(work, work.accumulator, table, hidden, is_first)


@inline
def _iterate_any(work: Workspace, steps: tuple[Any, ...], is_first: bool) -> None:
    """Each case gets loops of its own, without the others' tests."""
    if not work.layered:
        _iterate(work, steps, is_first, False, work.parts)
    elif work.parts > 1:
        _iterate(work, steps, is_first, True, work.parts)
    else:
        _iterate(work, steps, is_first, True, 1)


@inline
def _failing_lanes(work: Workspace, read: Read) -> int:
    """A bit for each lane with a violated check. For a lone frame, the first ones found."""
    failing = at = 0
    missing = accumulator.missing_bit(work, work.accumulator)
    for layer in range(work.layer_count):
        degree = work.degrees[layer]
        for part in range(work.parts):
            odd = simd.full(work.in_use, 0)
            for i in range(degree):
                odd ^= simd.reinterpret(read(work, work.at_rest, at + i), odd)
            at += degree
            counted = work.last_part_bits if part == work.parts - 1 else -1
            failing, missing = failing | (simd.mask_to_bits(odd) ^ missing) & counted, 0
            if failing and work.slot_count == 1:
                return failing
    return failing


@inline
def _staged(work: Workspace) -> Pointer:
    return work.staged + simd.lane_count(work.messages)


@inline
def _stage(work: Workspace, slot: int, wraps: bool) -> None:
    """Copy the staged frame to its slot of the channel's columns."""
    if not wraps and work.slot_count > 1:
        half = simd.lane_count(work.half)
        start = work.slot_starts[slot]
        mask = simd.as_rows(work.slot_masks + slot, half)[start // half]
        source, target = (
            _staged(work) + -(start % half),
            work.cells + work.channel + start // half * half,
        )
        for column in range(work.width):
            llrs = check_nodes.entering(work, simd.as_rows(source + column * work.size, half)[0])
            cells = simd.as_rows(target + column * work.pitch, half)
            cells[0] = simd.select(mask, llrs, cells[0])
        return
    for column in range(work.width):
        llrs = _vector_at(work, _staged(work) + column * work.size)
        cells = work.cells + work.channel + column * work.pitch
        for part in range(1, work.parts):
            _vector_at(work, cells)[part] = check_nodes.entering(work, llrs[part])
            simd.keep_rolled()
        _vector_at(work, cells)[0] = start_llrs = check_nodes.entering(work, llrs[0])
        if wraps:
            _vector_at(work, cells + work.size)[0] = start_llrs


@inline
def _take_in(work: Workspace, read: Read, carried_over: int) -> None:
    """Start the new frames beside others, which go on. A column is then one vector."""
    in_use, beliefs = simd.full(work.in_use, 0), _vector_at(work, work.cells)
    for slot in range(work.slot_count):
        in_use |= work.slot_masks[slot] & -((carried_over >> slot) & 1)
    for column in range(work.width):
        beliefs[column] = simd.select(in_use, beliefs[column], read(work, work.entering, column))
    for edge in range(work.block_count):
        kept = simd.reinterpret(work.messages[edge], in_use) & in_use
        work.messages[edge] = simd.reinterpret(kept, work.messages)


@inline
def _pack_decisions(work: Workspace, read: Read) -> None:
    octets, step = simd.as_scalars(work.codeword, np.uint8), simd.lane_count(work.messages) // 8
    for i in range(work.output_vectors):
        signs = simd.reinterpret(read(work, work.leaving, i), work.in_use)
        simd.as_scalars(octets + i * step, np.int64)[0] = simd.mask_to_bits(signs)


@inline
def _write_beliefs(work: Workspace, read: Read, slot: int, soft: Workspace | None) -> None:
    if soft is None:
        return
    frame, cells = work.frames[slot], _staged(work) + work.slot_starts[slot]
    soft.factors[frame] = work.factors[slot]
    for column in range(work.width):
        for part in range(work.parts):
            beliefs = read(work, work.leaving, column * work.parts + part)
            _vector_at(work, _staged(work))[part] = beliefs
        first, stride = accumulator.places(work, work.accumulator, column)
        target = soft.beliefs + (frame * work.sent + first)
        for i in range(min(work.size, (work.sent - first + stride - 1) // stride)):
            target[i * stride] = cells[i]


@inline
def _decode(
    work: Workspace,
    steps: tuple[Any, ...],
    llrs: np.ndarray,
    payloads: np.ndarray,
    outcomes: np.ndarray,
    soft: Workspace | None,
) -> int:
    read, wraps = steps[0], steps[1]
    busy = next_frame = 0
    while True:
        carried_over = busy
        for slot in range(work.slot_count):
            if not (busy >> slot) & 1 and next_frame < len(outcomes):
                source = simd.pointer(llrs) + next_frame * work.sent
                factor = simd.load_frame(work.intake, source, _staged(work))
                if not factor:
                    return next_frame
                offset = check_nodes.offset_for(work, factor)
                work.offsets[0] = simd.select(work.slot_masks[slot], offset, work.offsets[0])
                accumulator.sort_parity(work, work.accumulator, _staged(work))
                _stage(work, slot, wraps)
                work.frames[slot], work.factors[slot] = next_frame, factor
                outcomes[next_frame] = 0
                next_frame += 1
                busy |= 1 << slot
        if not busy:
            return -1
        if not wraps and carried_over and busy != carried_over:
            _take_in(work, read, carried_over)

        _iterate_any(work, steps, not carried_over)

        exhausted: Any = 0
        for slot in range(work.slot_count):
            if (busy >> slot) & 1:
                outcomes[work.frames[slot]] += 1
                exhausted |= np.int64(outcomes[work.frames[slot]] == work.max_iterations) << slot
        checked = busy if work.early_stop else exhausted
        failing = _failing_lanes(work, read) if checked else 0
        is_packed = False
        for slot in range(work.slot_count):
            is_valid = not failing & work.slot_bits[slot]
            if (checked >> slot) & 1 and (is_valid or (exhausted >> slot) & 1):
                if not is_packed:
                    _pack_decisions(work, read)
                frame, is_packed = work.frames[slot], True
                outcomes[frame] *= 1 if is_valid else -1
                mask = work.payload + slot * work.words
                simd.extract_bits(work.codeword, mask, work.words, work.scratch)
                simd.unpack_bits(work.scratch, work.k, simd.pointer(payloads) + frame * work.k)
                _write_beliefs(work, read, slot, soft)
                busy &= ~(1 << slot)


@simd.lean_kernel
def min_sum_rotated(
    work: Workspace, llrs: np.ndarray, payloads: np.ndarray, outcomes: np.ndarray, soft: Any
) -> int:
    """This and the others answer as `lane_kernel.min_sum` does."""
    return _decode(
        work, (_rotated, True, _min_sum_in, _min_sum_out), llrs, payloads, outcomes, soft
    )


@simd.lean_kernel
def min_sum_shuffled(
    work: Workspace, llrs: np.ndarray, payloads: np.ndarray, outcomes: np.ndarray, soft: Any
) -> int:
    steps = _shuffled, False, _min_sum_in, _min_sum_out
    return _decode(work, steps, llrs, payloads, outcomes, soft)


@simd.lean_kernel
def sum_product_rotated(
    work: Workspace, llrs: np.ndarray, payloads: np.ndarray, outcomes: np.ndarray, soft: Any
) -> int:
    steps = _rotated, True, _sum_product_in, _sum_product_out
    return _decode(work, steps, llrs, payloads, outcomes, soft)


@simd.lean_kernel
def sum_product_shuffled(
    work: Workspace, llrs: np.ndarray, payloads: np.ndarray, outcomes: np.ndarray, soft: Any
) -> int:
    steps = _shuffled, False, _sum_product_in, _sum_product_out
    return _decode(work, steps, llrs, payloads, outcomes, soft)
