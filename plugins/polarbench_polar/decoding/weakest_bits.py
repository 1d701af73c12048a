"""Finds and flips the weakest bits of each path, in a rate-1 or SPC node of the list kernel.

A bit's rank is its place among its lane's magnitudes, from the smallest. Of equal ones, the last
comes first.
"""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Vector, Workspace, inline
from polarbench_polar.decoding import nodes

SMALLEST_SHORTLISTED = 32  # by measurement: a smaller node is as quickly scanned whole
_MOST_ROWS_TO_COMPARE = 32  # of decisions, so that a position fits a byte


@inline
def _eight_signs(work: Workspace, rows: Pointer, count: int, weakest: Vector) -> tuple:
    signs, probe = simd.full(work.masks, 0), simd.full(work.masks, work.one)
    for i in range(count):
        signs |= (rows[i] < 0) & probe
        probe += probe
        weakest = simd.minimum(weakest, nodes.magnitude(rows[i], weakest))
        simd.keep_rolled()
    return simd.convert(signs, work.bits), weakest


@inline
def decide(work: Workspace, node: Pointer, size: int, bits: Pointer) -> tuple[Vector, Vector]:
    """Write the hard decisions. Returns the XOR of their bytes, and the smallest magnitude."""
    total, weakest = simd.full(bits, 0), simd.full(work.weakest, -1)
    if size < 8:
        total, weakest = _eight_signs(work, node, size, weakest)
        bits[0] = total
    for i in range(size >> 3):
        bits[i], weakest = _eight_signs(work, node + 8 * i, 8, weakest)
        total ^= bits[i]
    return total, weakest


@inline
def shortlist(work: Workspace, node: Pointer, size: int, limits: Vector) -> int:
    """Move to the front the rows with a magnitude within its lane's limit. Returns their number.

    Paths have nearly the same LLRs, so few rows are left. `work.listed` takes their positions.
    """
    count, listed = 0, work.listed
    for start in range(0, size, SMALLEST_SHORTLISTED):
        found = 0
        for last in range(start + SMALLEST_SHORTLISTED - 1, start, -4):
            for j in range(4):
                found += found + simd.any_set(abs(node[last - j]) <= limits)
            simd.keep_rolled()
        while found:
            i = start + simd.lowest_one(found)
            node[count], listed[count] = node[i], i
            found &= found - 1
            count += 1
    return count


@inline
def take(
    work: Workspace, node: Pointer, count: int, listed: Pointer, rank: int, is_first: bool
) -> Vector:
    """Each lane's magnitude of this rank, once the lower ones are taken. Notes its position.

    `listed` has the positions of the node's first `count` rows.
    """
    # A long list is scanned in strips, so that the running minima stay in registers.
    width = simd.lane_count(work.weakest_strips)
    strips = simd.lane_count(node) // width
    cells = simd.as_rows(simd.as_scalars(node, work.weakest), width)
    for strip in range(strips):
        rows = cells + strip
        taken = work.position_strips[max(rank - 1, 0) * strips + strip]
        weakest, position = simd.full(rows, -1), simd.full(rows, 0)
        for i in range(count):
            index, candidate = simd.full(rows, listed[i]), rows[i * strips]
            if not is_first:
                candidate |= simd.reinterpret(index == taken, rows)
            else:
                candidate = nodes.magnitude(simd.reinterpret(candidate, node), candidate)
            simd.keep_rolled()  # here, it also prevents a masked store, which is slow on AMD
            rows[i * strips] = candidate
            weakest = simd.minimum(weakest, candidate)
            position = simd.select(weakest == candidate, index, position)
        work.position_strips[rank * strips + strip] = position
        work.weakest_strips[strip] = weakest
    return work.weakest[0]


@inline
def flip(
    work: Workspace, bits: Pointer, rows: int, rank: int, origin: Vector, mask: Vector
) -> None:
    """In the masked lanes of `rows` of decisions, flip the bit of the given rank."""
    lanes = simd.lane_count(bits)
    if rows <= min(lanes, _MOST_ROWS_TO_COMPARE):
        places = simd.permute(simd.convert(work.positions[rank], bits), origin)
        flipped, distance = mask & (simd.full(bits, 1) << (places & 7)), places & -8
        for i in range(rows):
            bits[i] ^= flipped & (distance == 0)
            distance -= 8
            simd.keep_rolled()
        return
    positions = simd.permute(work.positions[rank], origin)
    work.flip_rows[0] = positions >> 3
    work.flip_mask[0] = mask & (simd.full(bits, 1) << simd.convert(positions & 7, bits))
    own_rows = simd.as_scalars(work.flip_rows, work.flip_rows)
    masks, cells = simd.as_scalars(work.flip_mask, bits), simd.as_scalars(bits, bits)
    for lane in range(lanes):
        cells[np.int64(own_rows[lane]) * lanes + lane] ^= masks[lane]
