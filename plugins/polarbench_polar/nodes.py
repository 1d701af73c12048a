"""The nodes of successive-cancellation decoding, on rows of vectors of any precision.

A node of `size` rows keeps its LLRs at `llrs[size:2 * size]`, so that its children's lie just
below. Bits are masks: -1 for a one.
"""

from __future__ import annotations

from polarbench import simd
from polarbench.simd import Pointer, Vector, inline
from polarbench_polar.schedule import COMBINE, COPY, LEFT, RATE_0, RATE_1, RIGHT, RIGHT_OF_ZEROS


@inline
def f(a: Vector, b: Vector) -> Vector:
    """The min-sum LLR of a XOR: sign(a)·sign(b)·min(|a|, |b|)."""
    return simd.maximum(simd.minimum(a, b), -simd.maximum(a, b))


@inline
def g(a: Vector, b: Vector, left_bits: Vector) -> Vector:
    """The LLR of the right bit, once the XOR of both is known."""
    return simd.add_saturated(b, simd.negate_where(a, left_bits))


@inline
def lanewise_step(operation: int, llrs: Pointer, size: int, bits: Pointer) -> None:
    """The steps in which no lane needs another, whether lanes are frames or positions."""
    half = size >> 1
    first, second, child = llrs + size, llrs + (size + half), llrs + half
    if operation == LEFT:
        for i in range(half):
            child[i] = f(first[i], second[i])
    elif operation == RIGHT:
        for i in range(half):
            child[i] = g(first[i], second[i], bits[i])
    elif operation == COMBINE:
        for i in range(half):
            bits[i] ^= bits[half + i]
    elif operation == RATE_1:
        for i in range(size):
            bits[i] = first[i] < 0
    elif operation == RIGHT_OF_ZEROS:
        for i in range(half):
            child[i] = simd.add_saturated(first[i], second[i])
    elif operation == COPY:
        for i in range(half):
            bits[i] = bits[half + i]
    elif operation == RATE_0:
        fill(bits, size, simd.full(bits, 0))


@inline
def fill(bits: Pointer, size: int, value: Vector) -> None:
    for i in range(size):
        bits[i] = value


@inline
def sum_rows(llrs: Pointer, size: int) -> Vector:
    """A node's rows, added in the order in which the unpruned tree adds them."""
    while size > 1:
        half = size >> 1
        for i in range(half):
            llrs[half + i] = simd.add_saturated(llrs[size + i], llrs[size + half + i])
        size = half
    return llrs[1]


@inline
def magnitude(llrs: Vector, like: Pointer) -> Vector:
    """|LLR| as integers that order the same way."""
    return simd.reinterpret(abs(llrs), like)


@inline
def decide_with_parity(node: Pointer, size: int, bits: Pointer) -> tuple[Vector, Vector]:
    """Write the hard decisions, and return each lane's parity and smallest magnitude."""
    parity = simd.full(bits, 0)
    weakest = magnitude(node[0], bits)
    for i in range(size):
        llrs = node[i]
        bits[i] = llrs < 0
        parity ^= llrs < 0
        weakest = simd.minimum(weakest, magnitude(llrs, bits))
    return parity, weakest
