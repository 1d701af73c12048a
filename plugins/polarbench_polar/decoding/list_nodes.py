"""The leaves of list decoding, with one path in each lane.

A short list shares its vector with other frames: lane i belongs to frame `i % work.frames`.
A leaf returns the survivors' metrics, and for each survivor the lane that it came from. Its
decisions are packed, eight to a lane's byte, the first lowest and the unused ones clear.

A metric is a float32 penalty above the frame's best path. Its lowest bits are kept clear, to
take a lane number when metrics become sort keys. An unused lane has the metric +inf. Lanes
beyond a list size that is no power of two have -inf: they always survive, and never fork.

A leaf adds Σ |LLR| to a path's metric, over the bits where its word differs from the hard
decisions. In a bit-true decoder those are whole numbers, few enough to be exact, and metrics
saturate at `work.metric_limit`.

- A. Balatsoukas-Stimming, M. Bastani Parizi and A. Burg, "LLR-based successive cancellation list
  decoding of polar codes", IEEE Trans. Signal Processing 63(19), 2015.
- S. A. Hashemi, C. Condo and W. J. Gross, "Fast and flexible successive-cancellation list decoders
  for polar codes", IEEE Trans. Signal Processing 65(21), 2017.
"""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Vector, Workspace, inline
from polarbench_polar.decoding import nodes, weakest_bits
from polarbench_polar.decoding.schedule import RATE_0, REPETITION, SPC

# They cover a metric's cleared bits, of which the longest list has 11, even where it is subnormal.
_ROUNDING_FACTOR, _ROUNDING_TERM = 1 + 2.0**-10, 2.0**-120


@inline
def byte_count(size: int) -> int:
    return (size + 7) >> 3


@inline
def is_shared(work: Workspace) -> bool:
    """Whether frames share a vector. For a long list, the compiler sees that they do not."""
    size = simd.lane_count(work.llrs) * simd.lane_bits(work.llrs)
    return size <= 8 * simd.VECTOR_BYTES and work.frames > 1


@inline
def as_key(metrics: Vector) -> Vector:
    return simd.reinterpret(metrics, np.int32) & -(2 * simd.lane_count(metrics))


@inline
def _saturated(metrics: Vector, limit: float | None) -> Vector:
    if limit is None:
        return metrics
    return simd.select(metrics == np.inf, metrics, simd.minimum(metrics, limit))


@inline
def normalised(work: Workspace, metrics: Vector) -> Vector:
    # As unsigned integers, the lanes at -inf are the largest.
    best = simd.group_min(simd.reinterpret(metrics, np.uint32), work.frames)
    excess = _saturated(metrics - simd.reinterpret(best, np.float32), work.metric_limit)
    return simd.reinterpret(as_key(excess), np.float32)


@inline
def _best_half(work: Workspace, keys: Vector, twins: Vector, limit: float | None) -> Vector:
    """Integers often tie, so a bit-true list is sorted, which gives its ties a plain rule."""
    if limit is None:
        return simd.smaller_half(keys, twins, work.frames)
    tags = 2 * simd.lane_count(keys) - 1
    capped = _saturated(simd.reinterpret(twins & ~tags, np.float32), limit)
    return simd.sorted_half(keys, simd.reinterpret(capped, keys) | (twins & tags), work.frames)


@inline
def _fork(work: Workspace, metrics: Vector, costs: Vector) -> tuple[bool, Vector, Vector, Vector]:
    """Offer each path a twin that is worse by `costs`, and keep the best half of all.

    Returns whether any twin survived, the metrics, each survivor's parent, and a mask of the
    twins. A path wins a tie against a twin.
    """
    lanes = simd.lane_count(metrics)
    lane = simd.lane_indices(as_key(metrics))
    keys = simd.reinterpret(metrics, np.int32) | lane
    twins = as_key(abs(metrics + costs)) | lane | lanes
    worst = simd.group_max(keys, work.frames)
    if not simd.any_set(twins < worst):
        return False, metrics, simd.lane_indices(work.origins), simd.full(work.bits, 0)

    best = _best_half(work, keys, twins, work.metric_limit)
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
def penalties(node: Pointer, size: int) -> tuple[Vector, Vector]:
    """What the words of all zeros and of all ones add to a metric."""
    zeros = ones = simd.convert(simd.full(node, 0), np.float32)
    for i in range(size):
        llrs = simd.convert(node[i], np.float32)
        zeros -= simd.minimum(llrs, 0)
        ones += simd.maximum(llrs, 0)
        simd.keep_rolled()
    return zeros, ones


@inline
def repeat(bits: Pointer, size: int, mask: Vector) -> None:
    """Decide all of a node's bits alike."""
    for i in range(byte_count(size)):
        bits[i] = mask & ((1 << min(size, 8)) - 1)
        simd.keep_rolled()


@inline
def rate_0(work: Workspace, node: Pointer, size: int, bits: Pointer, metrics: Vector) -> Vector:
    zeros, _ = penalties(node, size)
    repeat(bits, size, simd.full(bits, 0))
    return normalised(work, metrics + zeros)


@inline
def repetition(
    work: Workspace, node: Pointer, size: int, bits: Pointer, metrics: Vector
) -> tuple[Vector, Vector]:
    """A repetition node. Of size 1, it is a single information bit."""
    zeros, ones = penalties(node, size)
    if size > 1:
        metrics = normalised(work, metrics + simd.minimum(zeros, ones))
    _, metrics, parents, is_twin = _fork(work, metrics, abs(zeros - ones))
    repeat(bits, size, simd.permute(simd.convert(ones < zeros, bits), parents) ^ is_twin)
    return metrics, parents


@inline
def _cost(work: Workspace, magnitudes: Vector) -> Vector:
    return simd.convert(simd.reinterpret(magnitudes, work.llrs), np.float32)


@inline
def _flip_limits(work: Workspace, metrics: Vector, rebates: Vector) -> Vector:
    """For each path, a magnitude above which no flip can survive, here or in a twin.

    A flip costs its magnitude less the rebate, and the list's worst metric only falls.
    """
    worst = simd.group_max(simd.reinterpret(metrics, np.int32), work.frames)
    room = simd.reinterpret(worst, np.float32) * _ROUNDING_FACTOR + _ROUNDING_TERM - abs(metrics)
    limits = simd.minimum(room + rebates, np.inf if simd.lane_bits(work.llrs) == 32 else 2.0**30)
    return simd.convert(simd.maximum(limits, -1), work.llrs)


@inline
def rate_1_or_spc(
    work: Workspace, node: Pointer, size: int, bits: Pointer, metrics: Vector, is_spc: bool
) -> tuple[Vector, Vector]:
    """Fork on the weakest bit, then on the next, until no fork survives.

    That yields exactly the best words, unless Chase's limits on ranks and flips cut it short.
    In an SPC node the weakest bit is not forked on: it flips whenever the parity needs it.
    """
    odd, weakest = weakest_bits.decide(work, node, size, bits)
    odd, rebates = nodes.is_odd(odd), simd.full(metrics, 0)
    if is_spc:
        metrics = normalised(work, metrics + simd.select(odd, _cost(work, weakest), 0))
        rebates = simd.negate_where(_cost(work, weakest), ~odd)
    count, listed = size, work.every_position
    if size >= weakest_bits.SMALLEST_SHORTLISTED:
        count = weakest_bits.shortlist(work, node, size, _flip_limits(work, metrics, rebates))
        listed = work.listed
    weakest_bits.take(work, node, count, listed, 0, True)

    origin, flips = simd.lane_indices(work.origins), simd.full(bits, 0)
    is_chase = work.chase_ranks > 0 and not is_spc
    rank = first = np.int64(is_spc)
    while rank < min(count, work.chase_ranks if is_chase else first + work.list_size - 1):
        magnitudes = weakest_bits.take(work, node, count, listed, rank, False) if rank else weakest
        costs = _cost(work, simd.permute(magnitudes, origin))
        if is_spc:
            costs += simd.negate_where(_cost(work, simd.permute(weakest, origin)), odd)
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

    rows = byte_count(size)
    for i in range(rows if rank > first else 0):
        bits[i] = simd.permute(bits[i], origin)
        simd.keep_rolled()
    ancestor = simd.lane_indices(origin)
    for fork in range(rank - 1, first - 1, -1):
        is_flipped = simd.permute(work.fork_twins[fork], ancestor)
        weakest_bits.flip(work, bits, rows, fork, origin, is_flipped)
        ancestor = simd.permute(work.fork_parents[fork], ancestor)
    if is_spc:
        weakest_bits.flip(work, bits, rows, 0, origin, odd)
    return metrics, origin


@inline
def leaf(
    work: Workspace, kind: int, node: Pointer, size: int, bits: Pointer, metrics: Vector
) -> tuple[Vector, Vector]:
    if kind == RATE_0:
        return rate_0(work, node, size, bits, metrics), simd.lane_indices(work.origins)
    if kind == REPETITION:
        return repetition(work, node, size, bits, metrics)
    return rate_1_or_spc(work, node, size, bits, metrics, kind == SPC)
