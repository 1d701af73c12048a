"""What a stretch of frames yields. Counts of consecutive stretches add up."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping


@dataclasses.dataclass(frozen=True)
class Counts:
    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    # The next two describe the bursts of bit errors, for the BER's interval.
    bit_error_squares: int = 0
    largest_burst: int = 0
    # Wrong frames on which a maximum-likelihood decoder would have failed too.
    # None where the channel's LLRs do not tell.
    ml_errors: int | None = 0
    # Sums of the decoder's details, and of `undetected_errors` if it has a check of its own.
    details: Mapping[str, int] = dataclasses.field(default_factory=dict)

    def __add__(self, other: Counts) -> Counts:
        names = {**self.details, **other.details}
        ml_errors = None
        if self.ml_errors is not None and other.ml_errors is not None:
            ml_errors = self.ml_errors + other.ml_errors
        return Counts(
            self.frames + other.frames,
            self.frame_errors + other.frame_errors,
            self.bit_errors + other.bit_errors,
            self.bit_error_squares + other.bit_error_squares,
            max(self.largest_burst, other.largest_burst),
            ml_errors,
            {name: self.details.get(name, 0) + other.details.get(name, 0) for name in names},
        )


UNDETECTED = "undetected_errors"
