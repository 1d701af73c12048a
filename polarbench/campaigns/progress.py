"""What a running campaign tells whoever is watching."""

from __future__ import annotations

import math

from polarbench.results.records import UNFINISHED, Point, Rules, Run


class Observer:
    """Ignores everything. The command line shows it."""

    def phase(self, message: str) -> None:
        """Work that is not simulation has begun."""

    def advance(self, run: Run, point: Point) -> None:
        """A point has grown, or has stopped."""

    def warn(self, message: str) -> None:
        """Something went wrong, and the run goes on."""

    def note(self, message: str) -> None:
        """Something that even those must hear who asked for no progress."""


def share_done(point: Point, rules: Rules) -> float:
    """How far a point is towards the nearest of its stop rules."""
    if point.stop != UNFINISHED:
        return 1.0
    shares = (
        point.frame_errors / rules.errors,
        point.frames / (rules.max_frames or math.inf),
        point.seconds / (rules.max_time or math.inf),
    )
    return min(max(shares), 1.0)


def seconds_left(run: Run, point: Point) -> float | None:
    """An estimate. Points not yet begun count with their time limit, or like the current one."""
    share = share_done(point, run.rules)
    if not share:
        return None
    waiting = sum(other.stop == UNFINISHED and other is not point for other in run.points)
    whole = point.seconds / share
    return whole - point.seconds + waiting * (run.rules.max_time or whole)
