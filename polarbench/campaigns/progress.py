"""What a running campaign tells whoever is watching."""

from __future__ import annotations

import math

from polarbench.campaigns.estimating import estimation_of, may_need_estimate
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


def _share_counted(point: Point, rules: Rules) -> float:
    if point.stop != UNFINISHED:
        return 1.0
    shares = (
        point.frame_errors / rules.errors,
        point.frames / (rules.max_frames or math.inf),
        point.seconds / (rules.max_time or math.inf),
    )
    return min(max(shares), 1.0)


def _share_estimated(point: Point, rules: Rules) -> float:
    estimation = estimation_of(point)
    shares = (
        estimation.tally.worth / rules.errors,
        estimation.seconds / (rules.max_time or math.inf),
    )
    return min(max(shares), 1.0)


def _awaits_estimate(point: Point, rules: Rules) -> bool:
    return not point.is_finished and may_need_estimate(point, rules)


def share_done(point: Point, rules: Rules) -> float:
    """How far a point is towards the nearest of its stop rules. An estimate is the second half."""
    if not _awaits_estimate(point, rules):
        return _share_counted(point, rules)
    return (_share_counted(point, rules) + point.is_estimating * _share_estimated(point, rules)) / 2


def seconds_left(run: Run, point: Point) -> float | None:
    """A guess. Work not yet begun counts with its time limit, or like the current point's count."""
    rules = run.rules
    if not (share := _share_counted(point, rules)):
        return None
    whole = point.seconds / share
    turn = rules.max_time or whole
    waiting = sum(other.stop == UNFINISHED and other is not point for other in run.points)
    estimates = sum(
        max(turn - estimation_of(other).seconds, 0.0)
        for other in run.points
        if _awaits_estimate(other, rules)
    )
    return whole - point.seconds + waiting * turn + estimates
