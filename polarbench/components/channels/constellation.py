"""The Gray maps of 3GPP TS 38.211, clause 5.1, and their LLRs, on vectors.

A symbol is two axes: its even bits set the real one, and its odd bits the imaginary one. An axis
with m bits has the points ±1, ±3, ..., ±(2^m - 1). Its first bit is the sign, and each later one
is the sign after one more fold of the axis.
"""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Vector, inline

_LANES = 16
_GAIN_LANES = _LANES // 2
_AXES = 256  # in a block
_ROWS = _AXES // _LANES
_SYMBOLS = _AXES // 2
_CERTAIN = 64.0  # beyond this LLR the sums would underflow, and max-log is within 2%
_LEAST_EXPONENT = -82.0  # just above where exp leaves float32's normal numbers
_NEGLIGIBLE = -20.0  # an exponent, beside 1
_LEAST_POWER = 1e-24  # keeps the noise, divided by a gain, finite


def axis_labels(depth: int) -> np.ndarray:
    """The bits of each number below 2^depth, the highest first."""
    return (np.arange(1 << depth)[:, None] >> np.arange(depth)[::-1] & 1).astype(np.uint8)


def axis_points(depth: int) -> np.ndarray:
    """The point for each of `axis_labels`."""
    points = np.zeros(1)
    for fold in range(depth):
        points = np.concatenate([2**fold - points, points - 2**fold])
    return points


@inline
def _point(bits: Pointer, depth: int) -> Vector:
    """From rows of bits that lie `_ROWS` apart."""
    point = simd.convert(simd.full(bits, 0), np.float32)
    for fold in range(depth):
        is_one = (bits[(depth - 1 - fold) * _ROWS] & 1) != 0
        point = simd.negate_where(np.float32(1 << fold) - point, is_one)
    return point


@inline
def _rank(distance: Vector, most: int) -> Vector:
    """Which of the points 1, 3, 5, ... is nearest, counted from 1."""
    if most == 1:
        return simd.full(distance, 1.0)
    rank = simd.minimum(simd.maximum(distance * 0.5 + 0.5, 1.0), most)
    return simd.convert(simd.convert(rank, np.int32), np.float32)


@inline
def _max_log(received: Vector, sharpness: Vector, depth: int, llrs: Pointer) -> None:
    for bit in range(depth):
        half = 1 << (depth - 1 - bit)
        distance = abs(received)
        rank = _rank(distance, half)
        size = 4.0 * sharpness * rank * (distance - (rank - 1.0))
        llrs[bit * _ROWS] = simd.select(simd.reinterpret(received, np.int32), -size, size)
        received = np.float32(half) - distance


@inline
def _likelihoods(received: Vector, sharpness: Vector, depth: int, found: Pointer) -> None:
    """Of each point, from the highest down, over that of the nearest. They lie `_ROWS` apart."""
    size = 2.0 * _rank(abs(received), 1 << (depth - 1)) - 1.0
    nearest = simd.select(simd.reinterpret(received, np.int32), -size, size)
    mirrored = received + (received - nearest)
    for index in range(1 << depth):
        point = np.float32((1 << depth) - 1 - 2 * index)
        exponent = sharpness * (point - nearest) * (mirrored - point)
        found[index * _ROWS] = simd.maximum(exponent, _LEAST_EXPONENT)


@inline
def _odds(likelihoods: Pointer, depth: int, bit: int) -> Vector:
    zero = one = simd.full(likelihoods, 0.0)
    for index in range(1 << depth):
        is_one = ((index ^ (index >> 1)) >> (depth - 1 - bit) & 1) != (bit > 0)
        if is_one:
            one += likelihoods[index * _ROWS]
        else:
            zero += likelihoods[index * _ROWS]
    return zero / one


@inline
def _make_exact(likelihoods: Pointer, depth: int, llrs: Pointer) -> None:
    for row in range(_ROWS << depth):
        likelihoods[row] = simd.exp(likelihoods[row])
    odds = likelihoods + (_ROWS << depth)
    for row in range(_ROWS):
        for bit in range(depth):
            odds[bit * _ROWS + row] = _odds(likelihoods + row, depth, bit)
    for row in range(depth * _ROWS):
        llrs[row] = simd.select(abs(llrs[row]) < _CERTAIN, simd.log(odds[row]), llrs[row])


@inline
def _log_ratio(above: Vector, below: Vector) -> Vector:
    """For ratios from 1/2 to 2, by the series of 2 atanh."""
    s = (above - below) / (above + below)
    z = s * s
    return s * (2.0 + z * (2 / 3 + z * (2 / 5 + z * (2 / 7 + z * (2 / 9)))))


@inline
def _steps_of_four(received: Vector, sharpness: Vector, found: Pointer) -> None:
    """With four points, three log ratios of neighbours' likelihoods tell all, at half the work."""
    distance, slope = abs(received), -4.0 * sharpness
    found[0] = simd.maximum(slope * distance, _NEGLIGIBLE)
    found[_ROWS] = simd.maximum(slope * abs(distance - 2.0), _NEGLIGIBLE)
    found[2 * _ROWS] = simd.maximum(slope * (distance + 2.0), _NEGLIGIBLE)


@inline
def _make_four_exact(steps: Pointer, llrs: Pointer) -> None:
    for row in range(3 * _ROWS):
        steps[row] = simd.exp(steps[row])
    for row in range(_ROWS):
        middle, near, far = steps[row], steps[_ROWS + row], steps[2 * _ROWS + row]
        more = _log_ratio(1.0 + near, 1.0 + far)
        llrs[row] += simd.select(simd.reinterpret(llrs[row], np.int32), -more, more)
        llrs[_ROWS + row] += _log_ratio(1.0 + middle, 1.0 + middle * middle * middle)


@inline
def _for_both_axes(values: Vector) -> Vector:
    wide = simd.convert(simd.reinterpret(values, np.uint32), np.uint64)
    return simd.reinterpret(wide | (wide << 32), np.float32)


@simd.lean_kernel
def _receive(
    places: tuple[int, ...],
    bits: np.ndarray,
    noise: np.ndarray,
    powers: np.ndarray,
    deviation: float,
    is_exact: bool,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    """`places` has an item for each bit of an axis, which makes their number a constant."""
    depth = len(places)
    planes = simd.as_rows(simd.pointer(scratch), _LANES)
    likelihoods = planes + 2 * depth * _ROWS
    sent = simd.as_rows(simd.as_scalars(planes + depth * _ROWS, np.uint8), _LANES)
    # The two axes' bits are neighbours, so they move as pairs.
    sent_pairs, llr_pairs = simd.as_scalars(sent, np.uint16), simd.as_scalars(planes, np.uint64)
    for block in range(noise.size // _AXES):
        source = simd.as_scalars(simd.pointer(bits) + block * depth * _AXES, np.uint16)
        for symbol in range(_SYMBOLS):
            for bit in range(depth):
                sent_pairs[bit * _SYMBOLS + symbol] = source[symbol * depth + bit]

        deviates = simd.as_rows(simd.pointer(noise) + block * _AXES, _LANES)
        gains = simd.as_rows(simd.pointer(powers) + block * _SYMBOLS, _GAIN_LANES)
        for row in range(_ROWS):
            spread = simd.full(planes, deviation)
            sharpness = simd.full(planes, 0.5 / (deviation * deviation))
            if powers.size:
                power = simd.maximum(gains[row], _LEAST_POWER)
                spread *= _for_both_axes(1.0 / simd.sqrt(power))
                sharpness *= _for_both_axes(power)
            received = _point(sent + row, depth) + spread * deviates[row]
            _max_log(received, sharpness, depth, planes + row)
            if is_exact and depth == 2:
                _steps_of_four(received, sharpness, likelihoods + row)
            elif is_exact:
                _likelihoods(received, sharpness, depth, likelihoods + row)
        if is_exact and depth == 2:
            _make_four_exact(likelihoods, planes)
        elif is_exact:
            _make_exact(likelihoods, depth, planes)

        target = simd.as_scalars(simd.pointer(out) + block * depth * _AXES, np.uint64)
        for symbol in range(_SYMBOLS):
            for bit in range(depth):
                target[symbol * depth + bit] = llr_pairs[bit * _SYMBOLS + symbol]


def _filled(values: np.ndarray, dtype: type, size: int) -> np.ndarray:
    flat: np.ndarray = np.ascontiguousarray(values, dtype).reshape(-1)
    return flat if flat.size == size else np.concatenate([flat, np.ones(size - flat.size, dtype)])


def received_llrs(
    bits: np.ndarray,
    depth: int,
    noise: np.ndarray,
    powers: np.ndarray | None,
    deviation: float,
    is_exact: bool,
) -> np.ndarray:
    """Float32 LLRs for whole symbols, with `depth` bits to an axis.

    `noise` has a standard normal deviate for each axis, and `powers` a squared gain for each
    symbol. `deviation` is that of an axis's noise, where points lie 2 apart.
    """
    if bits.size != depth * noise.size or (powers is not None and noise.size != 2 * powers.size):
        raise ValueError("the bits, the noise and the gains are not for the same symbols")
    axes = -(-noise.size // _AXES) * _AXES
    out = simd.aligned_empty((axes * depth,), np.float32)
    _receive(
        tuple(range(depth)),
        _filled(bits, np.uint8, out.size),
        _filled(noise, np.float32, axes),
        np.empty(0, np.float32) if powers is None else _filled(powers, np.float32, axes // 2),
        np.float32(deviation),
        is_exact and depth > 1,  # with one bit to an axis, max-log is exact
        simd.aligned_empty(((3 * depth + (1 << depth)) * _AXES,), np.float32),
        out,
    )
    return out[: bits.size].reshape(bits.shape)
