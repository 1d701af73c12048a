"""A lower bound on the cost of 32 patterns at once, in a byte each.

It counts a pattern's own flips, and the 32 most reliable rows: a pattern's `key`. Costs are rounded
down, so a pattern that might win or tie always passes. A wrong word differs in half of those rows,
and hardly ever does.

A pattern is a head and a tail. Tails are the last one or two flips, listed by their first.
"""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Workspace

LANES = 32  # bytes in 256 bits
_NIBBLES = 8  # of a key: a byte shuffle looks up 4 bits at a time
_TOP = 127  # the level of the best cost, so that a byte's top bit means "worse"
_NEVER = 255  # a level that cannot pass
_ROUNDING = 1e-6  # so that rounding in a product of floats cannot reject a tie
_MOST_PAIRED = 512  # beyond this, pairs outgrow the cache


def _bytes(count: int) -> np.ndarray:
    return simd.rows(count // LANES + 2, np.uint8, LANES).ravel()


def sieve_workspace(size: int, words: int, order: int) -> Workspace:
    longest_tail = 2 if order > 1 and size <= _MOST_PAIRED else 1
    stride = len(_bytes(size))
    tail_stride = len(_bytes(size * size // 2)) if longest_tail == 2 else stride
    return Workspace(
        size=size,
        vectors=-(-size // LANES),
        longest_tail=longest_tail,
        key_rows=np.zeros(words, np.int64),
        keys=np.zeros(stride, np.uint32),
        extracted=np.zeros(2, np.int64),
        row_levels=np.zeros(4 * _NIBBLES, np.uint8),
        # For each nibble of a key and each value of the head's, the level by the tail's.
        tables=simd.rows(16 * _NIBBLES, np.uint8, 16),
        # Both have a plane of levels, and then one for each nibble of the keys.
        singles=_bytes((1 + _NIBBLES) * stride),
        stride=stride,
        tails=_bytes((1 + _NIBBLES) * tail_stride),
        tail_stride=tail_stride,
        # By a tail's first flip: where those tails start, and the lowest level among them.
        starts=np.zeros(size + 1, np.int64),
        lowest=_bytes(size),
    )


@simd.lean_kernel
def find_keys(sieve: Workspace, basis: Workspace) -> None:
    for word in range(basis.words):
        sieve.key_rows[word] = 0
    for rank in range(max(basis.height - 4 * _NIBBLES, 0), basis.height):
        row = basis.ranked_rows[rank]
        sieve.key_rows[row >> 6] |= 1 << (row & 63)
    for i in range(basis.size + 1):
        column = basis.columns + i * basis.words
        simd.extract_bits(column, sieve.key_rows, basis.words, sieve.extracted)
        sieve.keys[i] = sieve.extracted[0]
    for i in range(sieve.vectors):
        keys = simd.as_rows(sieve.keys, LANES)[i]
        for octet in range(_NIBBLES // 2):
            both = simd.convert(keys >> 8 * octet, np.uint8)
            plane = sieve.singles + (1 + 2 * octet) * sieve.stride
            simd.as_rows(plane, LANES)[i] = both & 15
            simd.as_rows(plane + sieve.stride, LANES)[i] = both >> 4


@simd.inline
def highest_level(cost: float, scale: float) -> int:
    """The most that the levels of a pattern of this cost can add up to."""
    return int(cost * scale + _ROUNDING)


@simd.inline
def _level(cost: float, scale: float) -> np.int32:
    return np.int32(min(cost * scale, _NEVER))


@simd.lean_kernel
def set_levels(sieve: Workspace, basis: Workspace, best: float) -> float:
    """Round the costs to levels that suit this best cost, and return the scale."""
    scale = _TOP / best
    for i in range(basis.size):
        sieve.singles[i] = _level(basis.costs[i], scale)
    simd.as_rows(sieve.singles + basis.size, LANES)[0] = _NEVER
    count = 0
    for word in range(basis.words):
        rows = sieve.key_rows[word]
        while rows:
            row = 64 * word + simd.lowest_one(rows)
            sieve.row_levels[count] = _level(basis.row_costs[row], scale)
            rows, count = rows & (rows - 1), count + 1
    values = simd.lane_indices(sieve.tables)
    for nibble in range(_NIBBLES):
        levels = simd.full(values, 0)
        for bit in range(4):
            is_set = simd.reinterpret((values & 1 << bit) != 0, np.uint8)
            levels = simd.add_saturated(levels, is_set & sieve.row_levels[4 * nibble + bit])
        for head in range(16):
            sieve.tables[16 * nibble + head] = simd.permute(levels, values ^ head)
    return scale


@simd.inline
def _count_up_to(sieve: Workspace, levels: Pointer, room: int) -> int:
    rows, count = simd.as_rows(levels, LANES), 0
    for i in range(sieve.vectors):
        count += simd.count_ones(simd.mask_to_bits(rows[i] <= room))
    return count


@simd.lean_kernel
def list_tails(sieve: Workspace, flips: int) -> int:
    """List the tails that may serve a pattern of this many flips. Return the length of its head."""
    levels, length, room = sieve.singles, min(flips, sieve.longest_tail), _TOP
    for i in range(flips - length):
        room = max(room - levels[i], 0)
    for i in range(sieve.vectors):
        lowest = simd.as_rows(levels, LANES)[i]
        if length == 2:
            lowest = simd.add_saturated(lowest, simd.as_rows(levels + 1, LANES)[i])
        simd.as_rows(sieve.lowest, LANES)[i] = lowest
    firsts, count = _count_up_to(sieve, sieve.lowest, room), 0
    if length == 1:
        for plane in range(1 + _NIBBLES):
            tails = simd.as_rows(sieve.tails + plane * sieve.tail_stride, LANES)
            for i in range(sieve.vectors):
                tails[i] = simd.as_rows(sieve.singles + plane * sieve.stride, LANES)[i]
        for first in range(firsts):
            sieve.starts[first] = first
        count = firsts
    else:
        for first in range(firsts):
            sieve.starts[first] = count
            seconds = _count_up_to(sieve, levels, room - levels[first]) - first - 1
            for done in range(0, seconds, LANES):
                _list_pairs(sieve, first, first + 1 + done, count + done)
            count += seconds
    for first in range(firsts, sieve.size + 1):
        sieve.starts[first] = count
    simd.as_rows(sieve.tails + count, LANES)[0] = _NEVER
    return flips - length


@simd.inline
def _list_pairs(sieve: Workspace, first: int, second: int, at: int) -> None:
    singles, tails = sieve.singles, sieve.tails + at
    levels = simd.as_rows(singles + second, LANES)[0]
    simd.as_rows(tails, LANES)[0] = simd.add_saturated(levels, singles[first])
    for _ in range(_NIBBLES):
        singles, tails = singles + sieve.stride, tails + sieve.tail_stride
        simd.as_rows(tails, LANES)[0] = simd.as_rows(singles + second, LANES)[0] ^ singles[first]


@simd.inline
def end_of_tails(sieve: Workspace, room: int) -> int:
    """From here on, no tail has a level within `room`."""
    return sieve.starts[_count_up_to(sieve, sieve.lowest, room)]


@simd.inline
def sift(sieve: Workspace, key: int, room: int, at: int, end: int) -> tuple[int, int]:
    """The next 32 tails of which any leaves a head within `room`, and a bit for each that does."""
    while at < end:
        plane = sieve.tails + at
        levels = simd.add_saturated(simd.as_rows(plane, LANES)[0], _TOP - room)
        for nibble in range(_NIBBLES):
            plane = plane + sieve.tail_stride
            table = sieve.tables[16 * nibble + (key >> 4 * nibble & 15)]
            levels = simd.add_saturated(levels, simd.look_up(table, simd.as_rows(plane, LANES)[0]))
        passed = simd.mask_to_bits(levels) ^ 0xFFFFFFFF
        if passed:
            return at, passed
        at += LANES
    return at, 0
