"""What a run under way tells whoever is watching."""

from __future__ import annotations

import math
from typing import NamedTuple

from polarbench.results.records import UNFINISHED, Point, Run
from polarbench.results.rules import Rules
from polarbench.studies.estimating import estimation_of, may_need_estimate
from polarbench.studies.extra_time import seconds_spent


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
    limits = rules.limits.items()
    return min(max(rule.measure(point.counts, point.seconds) / end for rule, end in limits), 1.0)


def _share_estimated(point: Point, rules: Rules) -> float:
    own = estimation_of(point)
    whole = min(own.seconds + (own.seconds_left or math.inf), rules.max_time or math.inf)
    return min(own.seconds / whole, 1.0)


def _awaits_estimate(point: Point, rules: Rules) -> bool:
    return not point.is_finished and may_need_estimate(point, rules)


def share_done(point: Point, rules: Rules) -> float:
    """How far a point is towards the nearest of its stop rules. An estimate is the second half."""
    if not _awaits_estimate(point, rules):
        return _share_counted(point, rules)
    return (_share_counted(point, rules) + point.is_estimating * _share_estimated(point, rules)) / 2


class TimeLeft(NamedTuple):
    seconds: float
    is_limit: bool
    """Otherwise it is a guess."""
    scope: str
    """What it covers, if more simulation may follow."""


def _guess(point: Point, rules: Rules) -> float:
    if point.is_estimating:
        return estimation_of(point).seconds_left
    share = _share_counted(point, rules)
    return point.seconds * (1 / share - 1) if share else 0.0


def time_left(run: Run, point: Point) -> TimeLeft:
    """Without a time limit, nothing can be said of the points that have not begun."""
    rules = run.rules
    others = [p for p in run.points if (p.label, p.level) != (point.label, point.level)]
    is_last = all(other.is_finished for other in others)
    if not (limit := rules.max_time):
        is_all = is_last and not rules.finds_range
        is_all &= point.is_estimating or not may_need_estimate(point, rules)
        return TimeLeft(_guess(point, rules), False, "" if is_all else "at this point")
    counts = [limit - p.seconds for p in run.points if p.stop == UNFINISHED]
    awaited = (estimation_of(p) for p in run.points if _awaits_estimate(p, rules))
    turns = [*counts, *(limit - each.seconds for each in awaited)]
    if rules.time_cap and is_last and min(turns, default=1) <= 0:  # it has extra time
        return TimeLeft(max(rules.time_cap - seconds_spent(point), 0), True, "at this point")
    scope = "in this pass" if rules.time_cap or rules.finds_range else ""
    return TimeLeft(sum(max(turn, 0.0) for turn in turns), True, scope)
