"""The leaves of list decoding, with one path in each lane.

A short list shares its vector with other frames: lane i belongs to frame `i % work.frames`.
A leaf returns the survivors' metrics, and for each survivor the lane that it came from. Its
decisions are packed, eight to a lane's byte, the first lowest and the unused ones clear.

A metric is a float32 penalty above the frame's best path. Its lowest bits are kept clear, to
take a lane number when metrics become sort keys. An unused lane has the metric +inf. Lanes
beyond a list size that is no power of two have -inf: they always survive, and never fork.

A leaf adds Σ |LLR| to a path's metric, over the bits where its word differs from the hard
decisions.

- A. Balatsoukas-Stimming, M. Bastani Parizi and A. Burg, "LLR-based successive cancellation list
  decoding of polar codes", IEEE Trans. Signal Processing 63(19), 2015.
- S. A. Hashemi, C. Condo and W. J. Gross, "Fast and flexible successive-cancellation list decoders
  for polar codes", IEEE Trans. Signal Processing 65(21), 2017.
"""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Vector, Workspace, inline
from polarbench_polar.decoding import nodes


@inline
def byte_count(size: int) -> int:
    return (size + 7) >> 3


@inline
def _as_key(metrics: Vector) -> Vector:
    return simd.reinterpret(metrics, np.int32) & -(2 * simd.lane_count(metrics))


@inline
def _normalised(work: Workspace, metrics: Vector) -> Vector:
    # As unsigned integers, the lanes at -inf are the largest.
    best = simd.group_min(simd.reinterpret(metrics, np.uint32), work.frames)
    return simd.reinterpret(_as_key(metrics - simd.reinterpret(best, np.float32)), np.float32)


@inline
def _fork(work: Workspace, metrics: Vector, costs: Vector) -> tuple[bool, Vector, Vector, Vector]:
    """Offer each path a twin that is worse by `costs`, and keep the best half of all.

    Returns whether any twin survived, the metrics, each survivor's parent, and a mask of the
    twins. A path wins a tie against a twin.
    """
    lanes = simd.lane_count(metrics)
    lane = simd.lane_indices(_as_key(metrics))
    keys = simd.reinterpret(metrics, np.int32) | lane
    twins = _as_key(abs(metrics + costs)) | lane | lanes
    worst = simd.group_max(keys, work.frames)
    if not simd.any_set(twins < worst):
        return False, metrics, simd.lane_indices(work.origins), simd.full(work.bits, 0)

    best = simd.smaller_half(keys, twins, work.frames)
    if work.frames > 1:
        # A frame's lanes must not move for another frame's sake, since their order breaks ties.
        best = simd.select(simd.group_min(twins, work.frames) < worst, best, keys)
    return (
        True,
        simd.reinterpret(best & -(2 * lanes), np.float32),
        simd.convert(best & (lanes - 1), work.origins),
        simd.convert((best & lanes) != 0, work.bits),
    )


@inline
def _penalties(node: Pointer, size: int) -> tuple[Vector, Vector]:
    """What the words of all zeros and of all ones add to a metric."""
    zeros = ones = simd.convert(simd.full(node, 0), np.float32)
    for i in range(size):
        llrs = simd.convert(node[i], np.float32)
        zeros -= simd.minimum(llrs, 0)
        ones += simd.maximum(llrs, 0)
    return zeros, ones


@inline
def rate_0(work: Workspace, node: Pointer, size: int, bits: Pointer, metrics: Vector) -> Vector:
    zeros, _ = _penalties(node, size)
    for i in range(byte_count(size)):
        bits[i] = 0
    return _normalised(work, metrics + zeros)


@inline
def repetition(
    work: Workspace, node: Pointer, size: int, bits: Pointer, metrics: Vector
) -> tuple[Vector, Vector]:
    """A repetition node. Of size 1, it is a single information bit."""
    zeros, ones = _penalties(node, size)
    if size > 1:
        metrics = _normalised(work, metrics + simd.minimum(zeros, ones))
    _, metrics, parents, is_twin = _fork(work, metrics, abs(zeros - ones))
    decided = simd.permute(simd.convert(ones < zeros, bits), parents) ^ is_twin
    for i in range(byte_count(size)):
        bits[i] = decided & ((1 << min(size, 8)) - 1)
    return metrics, parents


@inline
def _take_signs(rows: Pointer, count: int, like: Pointer) -> Vector:
    """Pack the hard decisions of up to 8 rows, and leave their magnitudes."""
    signs = simd.full(like, 0)
    for i in range(count - 1, -1, -1):
        signs = signs + signs - simd.convert(rows[i] < 0, like)
        rows[i] = abs(rows[i])
    return signs


@inline
def _take_weakest(work: Workspace, node: Pointer, size: int, rank: int) -> Vector:
    """Each lane's weakest in a node of magnitudes, after the `rank` taken so far. Notes where."""
    # A long list is scanned in strips, so that the running minima stay in registers.
    strips = simd.lane_count(node) // simd.lane_count(work.weakest_strips)
    cells = simd.as_rows(simd.as_scalars(node, work.weakest), simd.lane_count(work.weakest_strips))
    any_taken = -np.int64(rank > 0)
    for strip in range(strips):
        magnitudes = cells + strip
        taken = work.position_strips[max(rank - 1, 0) * strips + strip]
        weakest = simd.full(magnitudes, -1)
        position = index = simd.full(magnitudes, 0)
        for i in range(0, size * strips, strips):
            candidate = magnitudes[i] | simd.reinterpret((index == taken) & any_taken, magnitudes)
            magnitudes[i] = candidate
            weakest = simd.minimum(weakest, candidate)
            position = simd.select(weakest == candidate, index, position)
            index += 1
        work.position_strips[rank * strips + strip] = position
        work.weakest_strips[strip] = weakest
    return work.weakest[0]


@inline
def _cost(work: Workspace, magnitudes: Vector, origin: Vector) -> Vector:
    return simd.convert(simd.reinterpret(simd.permute(magnitudes, origin), work.llrs), np.float32)


@inline
def _flip(work: Workspace, bits: Pointer, rank: int, origin: Vector, mask: Vector) -> None:
    """Flip the bit of the given rank in the masked lanes."""
    lanes = simd.lane_count(bits)
    places = simd.permute(work.positions[rank], origin)
    work.flip_positions[0] = places >> 3
    work.flip_mask[0] = mask & (simd.full(bits, 1) << simd.convert(places & 7, bits))
    positions = simd.as_scalars(work.flip_positions, work.flip_positions)
    masks, cells = simd.as_scalars(work.flip_mask, bits), simd.as_scalars(bits, bits)
    for lane in range(lanes):
        cells[np.int64(positions[lane]) * lanes + lane] ^= masks[lane]


@inline
def rate_1_or_spc(
    work: Workspace, node: Pointer, size: int, bits: Pointer, metrics: Vector, is_spc: bool
) -> tuple[Vector, Vector]:
    """Fork on the weakest bit, then on the next, until no fork survives.

    That yields exactly the best words, unless Chase's limits on ranks and flips cut it short.
    In an SPC node the weakest bit is not forked on: it flips whenever the parity needs it.
    """
    odd = flips = simd.full(bits, 0)
    if size < 8:
        bits[0] = odd = _take_signs(node, size, bits)
    for i in range(size >> 3):
        bits[i] = _take_signs(node + 8 * i, 8, bits)
        odd ^= bits[i]
    odd = nodes.is_odd(odd)

    origin = simd.lane_indices(work.origins)
    first = np.int64(is_spc)
    weakest = simd.full(work.weakest, 0)
    is_chase = work.chase_ranks > 0 and not is_spc
    if is_spc:
        weakest = _take_weakest(work, node, size, 0)
        metrics = _normalised(work, metrics + simd.select(odd, _cost(work, weakest, origin), 0))

    rank = first
    while rank < min(size, work.chase_ranks if is_chase else first + work.list_size - 1):
        costs = _cost(work, _take_weakest(work, node, size, rank), origin)
        if is_spc:
            costs += simd.negate_where(_cost(work, weakest, origin), odd)
        elif is_chase:
            costs = simd.select(flips == 2, np.inf, costs)
        survived, metrics, parents, is_twin = _fork(work, metrics, costs)
        if not survived:
            break
        work.fork_parents[rank], work.fork_twins[rank] = parents, is_twin
        origin = simd.permute(origin, parents)
        odd = simd.permute(odd, parents) ^ is_twin
        if is_chase:
            flips = simd.permute(flips, parents) - is_twin
        rank += 1

    if rank > first:
        for i in range(byte_count(size)):
            bits[i] = simd.permute(bits[i], origin)
    ancestor = simd.lane_indices(origin)
    for fork in range(rank - 1, first - 1, -1):
        _flip(work, bits, fork, origin, simd.permute(work.fork_twins[fork], ancestor))
        ancestor = simd.permute(work.fork_parents[fork], ancestor)
    if is_spc:
        _flip(work, bits, 0, origin, odd)
    return metrics, origin
