"""From a frame of float32 LLRs to a decoder's precision: NaN check, scaling and saturation."""

from __future__ import annotations

import math

import numpy as np

from polarbench.simd._arithmetic import convert, maximum, minimum, reinterpret
from polarbench.simd._jit import inline
from polarbench.simd._lanes import any_set, full, lane_bits, lane_count, lane_sum
from polarbench.simd._memory import Workspace, as_rows, rows
from polarbench.simd._types import Pointer

PRECISIONS = {"f32": np.float32, "i16": np.int16, "i8": np.int8}

_BLOCK = 32
_MANTISSA_BITS = 23
_INFINITE_EXPONENT = 255
_SMALLEST_TYPICAL = np.float32(2.0**-100)  # keeps the scale finite
_LARGEST_FLOAT = float(np.finfo(np.float32).max)
# Arithmetic over geometric mean: about 1.3 for Gaussian noise, under 2 with fading.
_MOST_SPREAD = 4.0


def intake(n: int, typical: float) -> Workspace:
    """State for `load_frame`. In fixed point, a typical |LLR| of each frame becomes `typical`."""
    blocks = -(-n // _BLOCK)
    return Workspace(
        n=n,
        blocks=blocks,
        typical=float(typical),
        float_limit=2.0**124 / 2 ** math.ceil(math.log2(max(n, 1024))),  # sums of n stay finite
        copy=rows(blocks, np.float32, _BLOCK).reshape(-1),
        histogram=np.zeros(_INFINITE_EXPONENT + 1, np.int64),
    )


@inline
def _clip(source: Pointer, count: int, limit: float, target: Pointer) -> bool:
    """Limit the magnitudes in `count` rows, and say whether all were numbers."""
    is_nan = full(source, 0) != 0
    for i in range(count):
        values = source[i]
        is_nan |= values != values
        target[i] = convert(minimum(maximum(values, -limit), limit), target)
    return not any_set(is_nan)


@inline
def _mean_magnitude(state: Workspace, llrs: Pointer) -> float:
    """The mean |LLR|, or 0 where outliers, erasures or NaN would make it misleading."""
    blocks, samples = as_rows(llrs, _BLOCK), as_rows(llrs, 8)
    total = full(blocks, 0)
    exponents = full(samples, 0) < 0
    for i in range(state.blocks):
        total += abs(blocks[i])
        exponents += reinterpret(abs(samples[4 * i]), np.int32) >> _MANTISSA_BITS
    mean = lane_sum(total) / np.float32(state.n)
    mean_exponent = np.float32(lane_sum(exponents)) / np.float32(8 * state.blocks)
    geometric = np.int32(np.int32((mean_exponent + 0.5) * (1 << _MANTISSA_BITS))).view(np.float32)
    usable = _SMALLEST_TYPICAL < mean < _MOST_SPREAD * geometric
    return mean if usable else np.float32(0)


@inline
def _median_magnitude(state: Workspace, llrs: Pointer) -> float:
    """The median of the finite, non-zero |LLR|, to within a factor of two."""
    histogram = state.histogram
    for exponent in range(_INFINITE_EXPONENT + 1):
        histogram[exponent] = 0
    for i in range(state.n):
        histogram[(np.float32(llrs[i]).view(np.int32) >> _MANTISSA_BITS) & 0xFF] += 1
    remaining = (state.n - histogram[0] - histogram[_INFINITE_EXPONENT] + 1) // 2
    exponent = 0
    while remaining > 0:
        exponent += 1
        remaining -= histogram[exponent]
    middle = np.int32((2 * exponent + 1) << (_MANTISSA_BITS - 1)).view(np.float32)
    return max(middle, _SMALLEST_TYPICAL)


@inline
def load_frame(state: Workspace, llrs: Pointer, target: Pointer) -> float:
    """Write a frame along the register-wide rows of `target`, padded with zeros to 32 values.

    Returns the factor that the LLRs were multiplied by, or 0 if one was NaN. The result depends
    on this frame alone.
    """
    if state.n % _BLOCK:
        for i in range(state.n):
            state.copy[i] = llrs[i]
        llrs = state.copy
    source = as_rows(llrs, lane_count(target))
    count = state.blocks * (_BLOCK // lane_count(target))
    if lane_bits(target) == 32:
        return np.float32(_clip(source, count, state.float_limit, target))

    typical = _mean_magnitude(state, llrs)
    if typical == 0:
        typical = _median_magnitude(state, llrs)
        clipped = as_rows(state.copy, lane_count(target))
        if not _clip(source, count, min(typical * (1 << 16), _LARGEST_FLOAT), clipped):
            return np.float32(0)
        source = clipped
    scale = state.typical / typical
    for i in range(count):
        target[i] = convert(source[i] * scale, target)
    return scale
