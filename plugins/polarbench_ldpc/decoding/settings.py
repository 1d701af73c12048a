"""What both kernels need to know of a decoder's options."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from polarbench import FixedPoint, simd
from polarbench_ldpc.codes import LdpcCode


class _Ranges(NamedTuple):
    """A frame's typical |LLR|, and the largest channel value, message and belief."""

    typical: float
    channel: float
    message: float
    belief: float


# By judgement: fine steps against room before saturation. benchmarks/fixed_point.py measures the
# loss of these ranges, and of those in `_byte_ranges`.
_WIDE_RANGES = {
    "f32": _Ranges(1.0, 2.0**127, 2.0**100, 2.0**127),
    "i16": _Ranges(512.0, 4094.0, 4095.0, 32767.0),
}
_LARGEST_BYTE = 127.0
_MANY_CHECKS = 5  # on a bit. It sets 802.3an, which has 6, apart from sparser codes.
_LEAST_SCALE = 0.25  # a limit made for a smaller one would leave the channel hardly a step


def _byte_ranges(degrees: np.ndarray, scale: float) -> _Ranges:
    """For a code with these numbers of checks on its bits.

    A bit's messages together must outweigh any channel value, or errors would have a floor.
    A saturated belief has lost part of its sum, so it cannot bear its messages to shrink: they
    would wear it down until a decoded frame inverts. Hence they must stay at their limit, even
    once the belief has given up a check's own message and taken in a wrong one. A bit with one
    or two checks may send a wrong one for long.
    """
    # At low rates, the messages of many such bits meet in a few others, which need room for them.
    is_weak = degrees == 1 if degrees.max() < _MANY_CHECKS else (degrees == 1) | (degrees == 2)
    typical = min(max(27 - 26 * float(is_weak.mean()), 7.0), 20.0)
    scale, stays_wrong = max(scale, _LEAST_SCALE), typical < 20 or bool((degrees == 1).any())
    steady = math.floor(_LARGEST_BYTE * scale / (1 + scale + scale**2 * stays_wrong))
    if degrees.min() >= _MANY_CHECKS:  # which leaves room for finer steps
        return _Ranges(32.0, _LARGEST_BYTE, min(steady, 31.0), _LARGEST_BYTE)
    message = min(steady, 42.0)
    return _Ranges(min(typical, message / 2), message - 1.0, message, _LARGEST_BYTE)


@dataclasses.dataclass(frozen=True)
class Settings:
    precision: str
    scale: float
    offset: float
    iterations: int
    layered: bool
    early_stop: bool
    widths: FixedPoint | None = None
    message_bits: int = 0

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(simd.PRECISIONS[self.precision])

    def _ranges(self, degrees: np.ndarray) -> _Ranges:
        if widths := self.widths:
            message = (1 << self.message_bits - 1) - 1
            return _Ranges(1.0, widths.largest_llr, message, widths.largest_sum)
        return _WIDE_RANGES.get(self.precision) or _byte_ranges(degrees, self.scale)

    def fields(self, code: LdpcCode, lanes: int) -> dict[str, Any]:
        """The part of a workspace that the kernels and the check-node rules have in common."""
        n, degree = code.checks.n, int(np.diff(code.checks.starts).max(initial=1))
        degrees = np.bincount(code.checks.bits, minlength=n)
        typical, channel_limit, message_limit, largest = map(float, self._ranges(degrees))
        typical *= code.suited_gain if self.precision == "i8" else 1
        scaling = _scaling_table(self.scale, message_limit)
        return {
            "sent": code.n,
            "k": code.k,
            "scale": float(self.scale),
            "offset": float(self.offset),
            "max_iterations": self.iterations,
            "layered": self.layered,
            "early_stop": self.early_stop,
            "message_limit": message_limit,
            "channel_limit": channel_limit,
            "largest": largest,
            "without_sign": 2**31 - 1,
            "intake": simd.intake(code.n, typical, length=n, widths=self.widths),
            "limit": self.widths and self.widths.largest_sum,
            "factors": np.zeros(lanes, np.float32),
            "scaling": scaling,
            "scaling_rows": len(scaling),
            "offsets": simd.rows(1, self.dtype, lanes),
            "exponentials": simd.rows(2 * degree, self.dtype, lanes),
            "in_use": simd.rows(1, f"i{self.dtype.itemsize}", lanes),
        }


def _scaling_table(scale: float, limit: float) -> np.ndarray:
    """Scaled bytes in rows of 16, until they stop rising. A row is XORed with the one before."""
    scaled = np.rint(np.minimum(np.arange(128, dtype=np.float32) * np.float32(scale), limit))
    rows = scaled.astype(np.int8).reshape(-1, 16)[: scaled.argmax() // 16 + 1]
    rows[1:] ^= rows[:-1].copy()
    return rows
