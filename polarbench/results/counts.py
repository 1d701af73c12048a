"""What a stretch of frames yields. Counts of consecutive stretches add up."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any


@dataclasses.dataclass(frozen=True)
class Counts:
    """A count that a result file lacks is read as None."""

    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    # The next two describe the bursts of bit errors, for the BER's interval.
    bit_error_squares: int = 0
    largest_burst: int = 0
    # Wrong frames on which a maximum-likelihood decoder would have failed too.
    # None where the channel's LLRs do not tell.
    ml_errors: int | None = 0
    # Sums of the decoder's details and costs, and of `undetected_errors` if it has a check.
    details: Mapping[str, int] = dataclasses.field(default_factory=dict)

    def __add__(self, other: Counts) -> Counts:
        """A count that is unknown for some frames is unknown for the sum."""
        sums: dict[str, Any] = {}
        for name in NAMES:
            a, b = getattr(self, name), getattr(other, name)
            sums[name] = None if a is None or b is None else a + b
        sums["largest_burst"] = max(self.largest_burst, other.largest_burst)
        names = {**self.details, **other.details}
        # Earlier releases counted no costs. Any other detail that is left out is 0.
        for part in self, other:
            for name in COSTS:
                if part.frames and name not in part.details:
                    names.pop(name, None)
        details = {name: self.details.get(name, 0) + other.details.get(name, 0) for name in names}
        return Counts(**sums, details=details)


NAMES = [field.name for field in dataclasses.fields(Counts) if field.name != "details"]
UNDETECTED = "undetected_errors"
FALSE_ALARMS = "alarms_on_noise"  # only where nothing is sent, and then they are the frame errors
ROUND_ERRORS = "errors_after_round_"  # and the number of any round of HARQ but the last
COSTS = "operations", "memory_bits", "time_steps"  # as `Decoder.frame_costs` names them
