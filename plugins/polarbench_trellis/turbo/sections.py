"""One section of the constituent code's trellis, on the costs of `metrics`.

State 4a + 2b + c has the cells a, b and c, newest first. The branch costs are those of the input
and parity bits 00, 01, 10 and 11.
"""

from __future__ import annotations

from typing import TypeAlias

from polarbench import simd
from polarbench.simd import Pointer, Vector, inline
from polarbench_trellis.metrics import Rule

Vectors: TypeAlias = tuple[Vector, ...]

STATES = 8


@inline
def load(rows: Pointer) -> Vectors:
    return rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7]


@inline
def store(rows: Pointer, m: Vectors) -> None:
    rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7] = m


@inline
def bit_costs(llrs: Vector, like: Pointer) -> Vectors:
    """Of a 0 and of a 1, in the lanes of `like`."""
    one = simd.maximum(llrs, 0)
    return simd.reinterpret(one - llrs, like), simd.reinterpret(one, like)


@inline
def branch_costs(inputs: Vectors, parities: Vectors) -> Vectors:
    (x0, x1), (z0, z1), add = inputs, parities, simd.add_saturated
    return add(x0, z0), add(x0, z1), add(x1, z0), add(x1, z1)


@inline
def _either(rule: Rule, a: Vector, a_more: Vector, b: Vector, b_more: Vector) -> Vector:
    return rule(simd.add_saturated(a, a_more), simd.add_saturated(b, b_more))


@inline
def _butterfly(rule: Rule, a: Vector, b: Vector, straight: Vector, across: Vector) -> Vectors:
    return _either(rule, a, straight, b, across), _either(rule, a, across, b, straight)


@inline
def forward(rule: Rule, m: Vectors, costs: Vectors) -> Vectors:
    c00, c01, c10, c11 = costs
    m0, m4 = _butterfly(rule, m[0], m[1], c00, c11)
    m1, m5 = _butterfly(rule, m[2], m[3], c10, c01)
    m2, m6 = _butterfly(rule, m[4], m[5], c01, c10)
    m3, m7 = _butterfly(rule, m[6], m[7], c11, c00)
    return m0, m1, m2, m3, m4, m5, m6, m7


@inline
def backward(rule: Rule, m: Vectors, costs: Vectors) -> Vectors:
    c00, c01, c10, c11 = costs
    m0, m1 = _butterfly(rule, m[0], m[4], c00, c11)
    m2, m3 = _butterfly(rule, m[1], m[5], c10, c01)
    m4, m5 = _butterfly(rule, m[2], m[6], c01, c10)
    m6, m7 = _butterfly(rule, m[3], m[7], c11, c00)
    return m0, m1, m2, m3, m4, m5, m6, m7


@inline
def input_costs(rule: Rule, a: Pointer, b: Vectors, parities: Vectors) -> Vectors:
    """Of the inputs 0 and 1, from the metrics on both sides, without the input's own LLR."""
    c00 = rule(_either(rule, a[0], b[0], a[1], b[4]), _either(rule, a[6], b[7], a[7], b[3]))
    c11 = rule(_either(rule, a[0], b[4], a[1], b[0]), _either(rule, a[6], b[3], a[7], b[7]))
    c10 = rule(_either(rule, a[2], b[1], a[3], b[5]), _either(rule, a[4], b[6], a[5], b[2]))
    c01 = rule(_either(rule, a[2], b[5], a[3], b[1]), _either(rule, a[4], b[2], a[5], b[6]))
    z0, z1 = parities
    return _either(rule, c00, z0, c01, z1), _either(rule, c10, z0, c11, z1)


@inline
def normalised(m: Vectors) -> Vectors:
    low = simd.minimum(simd.minimum(m[0], m[1]), simd.minimum(m[2], m[3]))
    x = simd.minimum(low, simd.minimum(simd.minimum(m[4], m[5]), simd.minimum(m[6], m[7])))
    return m[0] - x, m[1] - x, m[2] - x, m[3] - x, m[4] - x, m[5] - x, m[6] - x, m[7] - x


@inline
def are_equal(m: Vectors, rows: Pointer) -> bool:
    low = (m[0] != rows[0]) | (m[1] != rows[1]) | (m[2] != rows[2]) | (m[3] != rows[3])
    high = (m[4] != rows[4]) | (m[5] != rows[5]) | (m[6] != rows[6]) | (m[7] != rows[7])
    return not simd.any_set(low | high)
