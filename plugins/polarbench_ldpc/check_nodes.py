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
def min_sum(work: Workspace, bits: Pointer, messages: Pointer, degree: int, in_use: Vector) -> None:
    """Each bit gets the smallest magnitude among the others, scaled and offset."""
    smallest = second = simd.full(messages, work.largest)
    odd = simd.full(in_use, 0)
    for i in range(degree):
        received = _receive(work, bits[i], messages[i], in_use)
        work.received[i] = received
        odd ^= received < 0
        second = simd.minimum(second, simd.maximum(smallest, abs(received)))
        smallest = simd.minimum(smallest, abs(received))

    to_others = simd.negate_where(_corrected(work, smallest), odd)
    to_weakest = simd.negate_where(_corrected(work, second), odd)
    for i in range(degree):
        received = work.received[i]
        message = simd.select(abs(received) == smallest, to_weakest, to_others)
        message = simd.negate_where(message, received < 0)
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
