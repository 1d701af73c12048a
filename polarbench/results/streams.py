"""What one seed has yielded at one point."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from polarbench.results.counts import Counts
from polarbench.results.estimations import Estimation

# Paired tests need to know which frames failed. The list ends here, so that files stay small.
MAX_LISTED_ERRORS = 10_000


@dataclasses.dataclass(frozen=True)
class Stream:
    """The frames 0 to `frames` - 1 of one seed, and the first of them that were decoded wrongly."""

    seed: int
    counts: Counts = dataclasses.field(default_factory=Counts)
    error_frames: tuple[int, ...] = ()
    seconds: float = 0.0
    estimation: Estimation | None = None

    @property
    def frames(self) -> int:
        return self.counts.frames

    @property
    def listed_frames(self) -> int:
        """How many frames are known one by one to be right or wrong."""
        is_cut = len(self.error_frames) >= MAX_LISTED_ERRORS
        return self.error_frames[-1] + 1 if is_cut else self.frames

    def extended(self, counts: Counts, error_frames: Sequence[int]) -> Stream:
        """The stream with the frames that follow it."""
        listed = self.error_frames + tuple(
            error_frames[: MAX_LISTED_ERRORS - len(self.error_frames)]
        )
        return Stream(self.seed, self.counts + counts, listed, self.seconds, self.estimation)
