"""The LLR of a XOR, f(shared, other). Both messages of a butterfly have the same first operand."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from polarbench import simd
from polarbench.simd import Vector, Workspace, inline
from polarbench_polar.decoding import nodes, soft_nodes

Rule: TypeAlias = Callable[[Workspace, Vector, Vector], Vector]

_SCALE_BITS = 8  # after the point, in fixed point


def fields(scale: float, dtype: type) -> dict[str, Any]:
    size, is_float = np.dtype(dtype).itemsize, dtype is np.float32
    return {
        "scale": scale if scale != 1 and is_float else None,
        "scale_steps": round(scale * 2**_SCALE_BITS) if scale != 1 and not is_float else None,
        "lane_pairs": simd.rows(0, f"u{min(2 * size, 4)}"),  # it only lends its type
        "sign_bit": -(2**31) if is_float and scale != 1 else None,
    }


@inline
def _scaled_integers(work: Workspace, llrs: Vector, steps: int) -> Vector:
    """Every other lane is multiplied at a time, so that a product has the room of two."""
    pairs, bits = simd.reinterpret(abs(llrs), work.lane_pairs), simd.lane_bits(llrs)
    low, high, half = pairs & ((1 << bits) - 1), pairs >> bits, 1 << (_SCALE_BITS - 1)
    low, high = (low * steps + half) >> _SCALE_BITS, (high * steps + half) >> _SCALE_BITS
    return simd.negate_where(simd.reinterpret(low | high << bits, llrs), llrs)


@inline
def _scaled(work: Workspace, llrs: Vector, scale: float | None, steps: int | None) -> Vector:
    if steps is not None:
        return _scaled_integers(work, llrs, steps)
    return llrs if scale is None else llrs * scale


@inline
def scaled(work: Workspace, llrs: Vector) -> Vector:
    """f(certainty, llrs), by either rule."""
    return _scaled(work, llrs, work.scale, work.scale_steps)


@inline
def _min_sum(work: Workspace, shared: Vector, other: Vector, sign_bit: int | None) -> Vector:
    if sign_bit is None:
        return scaled(work, nodes.f(shared, other))
    # With a product to take, the ports for floats are the limit.
    # `other` is clipped to ±|shared| as integers: signed if it is positive, else unsigned.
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
