"""The check-node rules, with one frame in each lane.

A rule reads the check's bits from `work.beliefs`, and hands each new message to `_send`.
`in_use` masks the lanes whose stored messages belong to their present frame.
"""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Vector, Workspace, inline

_CERTAIN = 80.0  # exp(-80) is still a normal float32


@inline
def _receive(work: Workspace, bit: int, message: Vector, in_use: Vector) -> Vector:
    """What a bit tells a check: its belief, less what the check last told it."""
    last = simd.reinterpret(simd.reinterpret(message, in_use) & in_use, message)
    return simd.subtract_saturated(work.beliefs[bit], last)


@inline
def _send(work: Workspace, bit: int, received: Vector, message: Vector) -> None:
    if work.layered:
        work.beliefs[bit] = simd.add_saturated(received, message)
    else:
        work.next_beliefs[bit] = simd.add_saturated(work.next_beliefs[bit], message)


@inline
def _corrected(work: Workspace, magnitude: Vector) -> Vector:
    value = simd.convert(magnitude, np.float32) * work.scale - work.offsets[0]
    return simd.convert(simd.minimum(simd.maximum(value, 0), work.message_limit), magnitude)


@inline
def _magnitude(llrs: Vector, like: Vector) -> Vector:
    """|LLR| as integers, which order the same way and compare sooner than floats."""
    return simd.reinterpret(abs(llrs), like)


@inline
def _times_sign(llrs: Vector, signs: Vector) -> Vector:
    """Negate where the integers `signs` have their top bit set."""
    if simd.lane_bits(llrs) < 32:  # fixed point
        return simd.select(signs, -llrs, llrs)
    return simd.reinterpret(simd.reinterpret(llrs, signs) ^ (signs & -(2**31)), llrs)


@inline
def min_sum(work: Workspace, bits: Pointer, messages: Pointer, degree: int, in_use: Vector) -> None:
    """Each bit gets the smallest magnitude among the others, scaled and offset."""
    smallest = second = _magnitude(simd.full(messages, work.largest), in_use)
    signs = simd.full(in_use, 0)
    for i in range(degree):
        received = _receive(work, bits[i], messages[i], in_use)
        work.received[i] = received
        signs ^= simd.reinterpret(received, in_use)
        second = simd.minimum(second, simd.maximum(smallest, _magnitude(received, in_use)))
        smallest = simd.minimum(smallest, _magnitude(received, in_use))

    to_others = _corrected(work, simd.reinterpret(smallest, messages))
    to_weakest = _corrected(work, simd.reinterpret(second, messages))
    for i in range(degree):
        received = work.received[i]
        message = simd.select(_magnitude(received, in_use) == smallest, to_weakest, to_others)
        message = _times_sign(message, simd.reinterpret(received, in_use) ^ signs)
        messages[i] = message
        _send(work, bits[i], received, message)


@inline
def _box_plus(a: Vector, b: Vector) -> Vector:
    """The exact rule on exp(-|LLR|), which unlike tanh keeps its precision for strong bits."""
    return (a + b) / (1.0 + a * b)


@inline
def sum_product(
    work: Workspace, bits: Pointer, messages: Pointer, degree: int, in_use: Vector
) -> None:
    """Each bit gets the exact LLR of the others' parity, from a pass in each direction."""
    odd = simd.full(in_use, 0)
    earlier = later = simd.full(messages, np.exp(-_CERTAIN))
    for i in range(degree):
        received = _receive(work, bits[i], messages[i], in_use)
        work.received[i] = received
        odd ^= received < 0
        work.doubts[i] = simd.exp(-simd.minimum(abs(received), _CERTAIN))
        messages[i] = earlier
        earlier = _box_plus(earlier, work.doubts[i])

    for i in range(degree - 1, -1, -1):
        received = work.received[i]
        message = simd.negate_where(
            abs(simd.log(_box_plus(messages[i], later))), odd ^ (received < 0)
        )
        later = _box_plus(later, work.doubts[i])
        messages[i] = message
        _send(work, bits[i], received, message)
