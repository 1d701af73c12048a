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
    is_float = dtype is np.float32
    return {
        "scale": scale if scale != 1 and is_float else None,
        "scale_steps": round(scale * 256) if scale != 1 and not is_float else None,
        "sign_bit": -(2**31) if is_float and scale != 1 else None,
    }


@inline
def _scaled_integers(llrs: Vector, steps: int) -> Vector:
    """Every other byte of the magnitudes is multiplied at a time, so that a product has room."""
    pairs = simd.reinterpret(abs(llrs), np.uint16)
    low, high = ((pairs & 0xFF) * steps + _QUARTER) >> 8, (pairs >> 8) * steps
    products = low + (high if simd.lane_bits(llrs) == 16 else (high + _QUARTER) & 0xFF00)
    return simd.negate_where(simd.reinterpret(products, llrs), llrs)


@inline
def _scaled(llrs: Vector, scale: float | None, steps: int | None) -> Vector:
    if steps is not None:
        return _scaled_integers(llrs, steps)
    return llrs if scale is None else llrs * scale


@inline
def scaled(work: Workspace, llrs: Vector) -> Vector:
    """f(certainty, llrs), by either rule."""
    return _scaled(llrs, work.scale, work.scale_steps)


@inline
def _min_sum(work: Workspace, shared: Vector, other: Vector, sign_bit: int | None) -> Vector:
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
    return _min_sum(work, shared, other, work.sign_bit)


@inline
def sum_product(_work: Workspace, shared: Vector, other: Vector) -> Vector:
    return soft_nodes.f(shared, other)
