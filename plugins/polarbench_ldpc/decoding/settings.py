"""What both kernels need to know of a decoder's options."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from polarbench import simd
from polarbench_ldpc.codes import LdpcCode

# For each precision: a frame's typical |LLR|, and the largest channel value, message and belief. A
# saturated belief must outweigh any message, or taking the message out again would erase it.
_RANGES = {
    "f32": (1.0, 2.0**127, 2.0**100, 2.0**127),
    "i16": (512.0, 4094.0, 4095.0, 32767.0),
    "i8": (20.0, 41.0, 42.0, 127.0),
}
# A bit's messages together must outweigh any channel value, or errors would have a floor. Where
# every bit has many checks, that leaves room for finer steps.
_MANY_CHECKS = 5
_RANGES_WITH_MANY_CHECKS = _RANGES | {"i8": (32.0, 127.0, 31.0, 127.0)}


@dataclasses.dataclass(frozen=True)
class Settings:
    precision: str
    scale: float
    offset: float
    iterations: int
    layered: bool
    early_stop: bool

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(simd.PRECISIONS[self.precision])

    def fields(self, code: LdpcCode, lanes: int) -> dict[str, Any]:
        """The part of a workspace that the kernels and the check-node rules have in common."""
        n, degree = code.checks.n, int(np.diff(code.checks.starts).max(initial=1))
        has_many_checks = np.bincount(code.checks.bits, minlength=n).min() >= _MANY_CHECKS
        ranges = _RANGES_WITH_MANY_CHECKS if has_many_checks else _RANGES
        typical, channel_limit, message_limit, largest = ranges[self.precision]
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
            "intake": simd.intake(code.n, typical, length=n),
            "scaling": scaling,
            "scaling_rows": len(scaling),
            "offsets": simd.rows(1, self.dtype, lanes),
            "doubts": simd.rows(2 * degree, self.dtype, lanes),
            "in_use": simd.rows(1, f"i{self.dtype.itemsize}", lanes),
        }


def _scaling_table(scale: float, limit: float) -> np.ndarray:
    """Scaled bytes in rows of 16, until they stop rising. A row is XORed with the one before."""
    scaled = np.rint(np.minimum(np.arange(128, dtype=np.float32) * np.float32(scale), limit))
    rows = scaled.astype(np.int8).reshape(-1, 16)[: scaled.argmax() // 16 + 1]
    rows[1:] ^= rows[:-1].copy()
    return rows
