"""Tells a frame's known bits, marked by large finite LLRs, from the bits that crossed the channel.

Known bits stand above a gap in the magnitudes. So do ordinary LLRs above erasures that were written
as small numbers, the outer level of a coarse quantiser, and any sparse values by chance: the rules
in `_divides_known_bits` leave those alone.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from polarbench.simd._arithmetic import maximum, minimum, reinterpret, select
from polarbench.simd._groups import group_max
from polarbench.simd._jit import inline
from polarbench.simd._lanes import any_set, full, lane_indices, lane_sum
from polarbench.simd._memory import as_rows
from polarbench.simd._types import Pointer, Vector

_LANES = 16  # floats in the widest register
_INFINITY = np.float32(np.inf)
# The rest are by judgement. They trade missing known bits against taking ordinary ones for them.
_GAP = np.float32(2)  # the least factor between known bits and the largest of the others
_LEAST_RATIO = 8.0  # of known bits to the mean of the others
_PLATEAU_SPREAD = 1.25  # magnitudes within this factor count as one value
# Where the shape of the magnitudes does not settle it, they are read as true LLRs.
_CERTAIN = 16.0
_ERASED = 0.25
_ERASED_UNDER_A_PLATEAU = 2.0**-10


@inline
def largest_everywhere(magnitudes: Vector) -> Vector:
    """Floats without a sign are in the order of their bits."""
    return reinterpret(group_max(reinterpret(magnitudes, np.int32), 1), np.float32)


@inline
def _first(values: Vector) -> np.float32:
    return lane_sum(select(lane_indices(values) == 0, values, full(values, 0)))


@inline
def _largest(magnitudes: Vector) -> np.float32:
    return _first(largest_everywhere(magnitudes))


@inline
def _smallest(magnitudes: Vector) -> np.float32:
    return _first(reinterpret(~group_max(~reinterpret(magnitudes, np.int32), 1), np.float32))


@inline
def bridges_gap(magnitudes: Vector, top: Vector) -> bool:
    """Whether a value lies where a gap below known bits of about the size `top` would be."""
    return any_set((magnitudes * _GAP > top) & (magnitudes < top * 0.7))


@inline
def _magnitudes(llrs: Pointer, i: int, n: int) -> Vector:
    return abs(as_rows(llrs + min(i, n - _LANES), _LANES)[0])


@inline
def _is_narrow(llrs: Pointer, n: int) -> bool:
    """A quick way out for hard decisions, erasures and coarse quantisers."""
    high = full(as_rows(llrs, _LANES), 0)
    low = infinity = full(high, _INFINITY)
    for i in range(0, n, _LANES):
        values = _magnitudes(llrs, i, n)
        low, high = minimum(low, select(values > 0, values, infinity)), maximum(high, values)
    return not any_set(largest_everywhere(high) > low * _LEAST_RATIO)


@inline
def _split(llrs: Pointer, n: int, covered: int, limit: np.float32) -> tuple[np.float32, ...]:
    """Count, mean, least and most of the non-zero magnitudes under `limit`; the least above it."""
    zero = full(as_rows(llrs, _LANES), 0)
    count = total = most = zero
    least = above = infinity = full(zero, _INFINITY)
    for i in range(0, covered, _LANES):
        values = _magnitudes(llrs, i, covered)
        is_below = (values < limit) & (values > 0)
        below = select(is_below, values, zero)
        count += select(is_below, full(zero, 1), zero)
        total += below
        most = maximum(most, below)
        least = minimum(least, select(is_below, values, infinity))
        above = minimum(above, select(values >= limit, values, infinity))
    mean = lane_sum(total) / lane_sum(count)
    distinct = lane_sum(count) * np.float32(n / (covered + -covered % _LANES))
    return distinct, mean, _smallest(least), _largest(most), _smallest(above)


@inline
def _divides_known_bits(split: tuple[Any, ...], known: Any, top: Any) -> bool:
    count, mean, least, most, above = split
    is_plateau = top < _PLATEAU_SPREAD * above
    is_constant_over_noise = is_plateau and most > _PLATEAU_SPREAD * least
    least_ratio = _LEAST_RATIO / 2 if is_constant_over_noise and known > 2 else _LEAST_RATIO
    if above <= _GAP * most or above <= least_ratio * mean:
        return False
    # Values spread evenly up to `above` leave such a gap with a chance of (most / above)^count.
    if count * np.log2(above / most) < (16 if is_plateau else 30):
        return False
    if is_constant_over_noise:
        return mean > _ERASED_UNDER_A_PLATEAU
    return mean >= _ERASED and (is_plateau or above >= _CERTAIN)


@inline
def mean_without_known_bits(llrs: Pointer, n: int, covered: int) -> np.float32:
    """The mean |LLR| of the other bits, or 0 if the frame shows no known ones.

    A short frame is repeated up to `covered` values. Each pass descends by an octave or more.
    """
    found = np.float32(0)
    if _is_narrow(llrs, covered):
        return found
    limit, finite, top = _INFINITY, np.float32(0), np.float32(0)
    while True:
        split = _split(llrs, n, covered, limit)
        count, mean, _, most, _ = split
        if not count:
            return found
        if not finite:
            finite, top = count, most
        elif _divides_known_bits(split, finite - count, top):
            found, finite, top = mean, count, most  # there may be another level of known bits
        elif most < _ERASED:
            return found
        limit = most / _GAP
