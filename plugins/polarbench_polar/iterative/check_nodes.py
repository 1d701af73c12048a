"""The LLR of a XOR, f(shared, other). Both messages of a butterfly have the same first operand."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from polarbench import simd
from polarbench.simd import Vector, Workspace, inline
from polarbench_polar.decoding import nodes, soft_nodes

Rule: TypeAlias = Callable[[Workspace, Vector, Vector], Vector]

# Rounding to the nearest would leave magnitudes up to 8 unscaled, and long codes would then fail.
_QUARTER = 64  # in 256ths


def fields(scale: float, dtype: type) -> dict[str, Any]:
    is_float, steps = dtype is np.float32, round(scale * 256)
    is_scaled = scale != 1 and not is_float
    shift = next((s for s in range(2, 8) if is_scaled and steps == 256 - (256 >> s)), None)
    return {
        "scale": scale if scale != 1 and is_float else None,
        "scale_shift": shift,
        "scale_steps": steps if is_scaled and not shift else None,
        "sign_bit": -(2**31) if is_float and scale != 1 else None,
    }


@inline
def _multiplied(magnitudes: Vector, steps: int) -> Vector:
    """Every other byte is multiplied at a time, so that a product has room."""
    pairs = simd.reinterpret(magnitudes, np.uint16)
    low, high = ((pairs & 0xFF) * steps + _QUARTER) >> 8, (pairs >> 8) * steps
    products = low + (high if simd.lane_bits(magnitudes) == 16 else (high + _QUARTER) & 0xFF00)
    return simd.reinterpret(products, magnitudes)


@inline
def _shifted(magnitudes: Vector, shift: int) -> Vector:
    """The same product for a scale of 1 - 2^-shift, such as the default."""
    pairs = simd.reinterpret(magnitudes + ((3 << shift >> 2) - 1), np.uint16) >> shift
    if simd.lane_bits(magnitudes) == 8:
        pairs &= 0x101 * (0xFF >> shift)
    return magnitudes - simd.reinterpret(pairs, magnitudes)


@inline
def _scaled(llrs: Vector, scale: float | None, shift: int | None, steps: int | None) -> Vector:
    if shift is not None:
        return simd.negate_where(_shifted(abs(llrs), shift), llrs)
    if steps is not None:
        return simd.negate_where(_multiplied(abs(llrs), steps), llrs)
    return llrs if scale is None else llrs * scale


@inline
def scaled(work: Workspace, llrs: Vector) -> Vector:
    """f(certainty, llrs), by either rule."""
    return _scaled(llrs, work.scale, work.scale_shift, work.scale_steps)


@inline
def _min_sum(
    work: Workspace, shared: Vector, other: Vector, sign_bit: int | None, shift: int | None
) -> Vector:
    if shift is not None:
        smaller = simd.minimum(abs(shared), abs(other))
        return simd.negate_where(_shifted(smaller, shift), shared ^ other)
    if sign_bit is None:
        return scaled(work, nodes.f(shared, other))
    # The product leaves the ports for floats no room. So `other` is clipped to ±|shared| as an
    # integer: a signed one where it is positive, and else an unsigned one.
    bits = simd.reinterpret(shared, np.int32)
    signs = bits & sign_bit
    clipped = simd.minimum(simd.reinterpret(other, bits), bits ^ signs)
    clipped = simd.minimum(
        simd.reinterpret(clipped, np.uint32), simd.reinterpret(bits | sign_bit, np.uint32)
    )
    factors = simd.reinterpret(scaled(work, simd.full(shared, 1)), bits) ^ signs
    return simd.reinterpret(clipped, shared) * simd.reinterpret(factors, shared)


@inline
def min_sum(work: Workspace, shared: Vector, other: Vector) -> Vector:
    return _min_sum(work, shared, other, work.sign_bit, work.scale_shift)


@inline
def sum_product(_work: Workspace, shared: Vector, other: Vector) -> Vector:
    return soft_nodes.f(shared, other)
