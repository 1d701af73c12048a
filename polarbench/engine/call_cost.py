"""How many frames a decoder should get at once.

A call has a fixed cost, and a cost for each frame. In NumPy the first can be a thousand times the
second, so a slow call alone is no reason to keep a batch small.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable

_STEP = 8  # from one probe's size to the next, so that six calls span all batches
_FIXED_SHARE = 0.05  # of a call that is large enough
_LEAST_OWN_SHARE = 0.01  # of a call that is put down to its frames, however quick it was


@dataclasses.dataclass(frozen=True)
class CallCost:
    fixed_seconds: float
    ample_frames: int
    """More at once would hardly be cheaper."""

    @classmethod
    def measured(cls, seconds_for: Callable[[int], float], largest: int) -> CallCost:
        """`seconds_for` times so many copies of one frame, since other frames may be harder."""
        alone, count = seconds_for(1), 2
        while (seconds := seconds_for(count)) < 1.5 * alone and count < largest:
            count = min(count * _STEP, largest)
        each = max(seconds - alone, 1e-12) / (count - 1)
        fixed = max(min(alone, seconds) - each, 0.0)
        return cls(fixed, int(min(max(fixed / _FIXED_SHARE / each, 1), largest)))

    def within(self, time_left: float, frames: int, seconds: float) -> float:
        """The frames that fit in `time_left`, if `frames` took `seconds`.

        The last call may overrun by its fixed cost, since fewer frames would save little.
        """
        each = max(seconds - self.fixed_seconds, seconds * _LEAST_OWN_SHARE, 1e-9) / frames
        return max(time_left - self.fixed_seconds, self.fixed_seconds, each) / each

    def frames(
        self, wanted: float, frames: int, seconds: float, time_left: float = math.inf
    ) -> int:
        """Those for a call of `wanted` seconds, or more where the fixed cost calls for it."""
        ample = min(self.ample_frames, self.within(time_left, frames, seconds))
        return int(max(ample, frames * wanted / max(seconds, 1e-9), 1))
