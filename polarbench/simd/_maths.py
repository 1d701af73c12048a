"""Elementary functions on float32 vectors, to a few units in the last place.

They use no fused multiply-add, so every CPU gives the same bits.
"""

from __future__ import annotations

import math

import numpy as np

from polarbench.simd._arithmetic import convert, reinterpret
from polarbench.simd._jit import inline
from polarbench.simd._types import Vector

_LN2 = math.log(2)
_LN2_HIGH = 355 / 512  # few enough bits that its multiples are exact
_SQRT_HALF_BITS = int(np.float32(math.sqrt(0.5)).view(np.int32))


@inline
def log(x: Vector) -> Vector:
    """The natural logarithm of positive, normal floats."""
    bits = reinterpret(x, np.int32)
    exponent = (bits - _SQRT_HALF_BITS) >> 23
    mantissa = reinterpret(bits - (exponent << 23), np.float32)
    # log m = 2 atanh(s), with |s| < 0.172 for m between √½ and √2.
    s = (mantissa - 1.0) / (mantissa + 1.0)
    z = s * s
    series = 2.0 + z * (2 / 3 + z * (2 / 5 + z * (2 / 7)))
    return convert(exponent, np.float32) * _LN2 + s * series


@inline
def exp(x: Vector) -> Vector:
    """e to the power x, for |x| ≤ 87."""
    exponent = convert(x * (1 / _LN2), np.int32)
    whole = convert(exponent, np.float32)
    r = x - whole * _LN2_HIGH - whole * (_LN2 - _LN2_HIGH)
    series = 1.0 + r * (1.0 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r / 720)))))
    return reinterpret(reinterpret(series, np.int32) + (exponent << 23), np.float32)
