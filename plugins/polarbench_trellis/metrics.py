"""A metric is a cost, -log P up to a constant: the sum of |LLR| over the bits that disagree.

So a path that obeys a known bit takes in nothing of its huge LLR, and keeps its precision. Unsigned
integers hold such costs too, where a saturated one stands for a path that cannot win.

P. Robertson, E. Villebrun and P. Hoeher, "A comparison of optimal and sub-optimal MAP decoding
algorithms operating in the log domain", ICC, 1995.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from polarbench import simd
from polarbench.simd import Vector, inline

Rule: TypeAlias = Callable[[Vector, Vector], Vector]
"""`max_log` or `exact`."""

_NEGLIGIBLE = 20.0  # 1 + exp(-20) is 1 in a float32


@inline
def max_log(a: Vector, b: Vector) -> Vector:
    """The cost of the likelier of two sets of paths."""
    return simd.minimum(a, b)


@inline
def exact(a: Vector, b: Vector) -> Vector:
    """The cost of two sets of paths together, -log(exp(-a) + exp(-b)). Both may be infinite."""
    gap = simd.minimum(abs(a - b), _NEGLIGIBLE)
    return simd.minimum(a, b) - simd.log(1.0 + simd.exp(-gap))
