"""Which points get an estimate, and how one is taken."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable

from polarbench.components.entries import Entry
from polarbench.components.recipes import Recipe
from polarbench.engine import tasks
from polarbench.engine.estimation import Goal, refine
from polarbench.engine.workers import Workers, wait_for
from polarbench.errors import describe
from polarbench.intervals import FEW_ERRORS
from polarbench.results.estimations import FAILED, Estimation
from polarbench.results.records import UNFINISHED, Point
from polarbench.results.rules import Rules
from polarbench.results.vetting import vetted_curve


def goal_of(rules: Rules) -> Goal:
    estimator = Recipe.parse("estimator", rules.estimator)
    seconds = rules.max_time or math.inf
    # Where more time may follow, a trial that would be cut off is better left until then. So is
    # one that a verdict may not need, and that leaves the estimate unreliable.
    last_starts = (0.8 * seconds, 0.5 * seconds) if rules.time_cap else ()
    return Goal(estimator, rules.errors, seconds, *last_starts)


def may_need_estimate(point: Point, rules: Rules) -> bool:
    """Whether the rules ask for one, or would if time stopped the counting now.

    One that was begun stays wanted, even if a resumed count then meets its limit of frames.
    """
    if rules.estimate != "auto":
        return rules.estimate == "always"
    is_timed = point.stop == "time" or (point.stop == UNFINISHED and rules.max_time is not None)
    return (is_timed or bool(point.estimations)) and point.frame_errors < FEW_ERRORS


def estimation_of(point: Point) -> Estimation:
    return point.streams[0].estimation or Estimation()


def _begun(point: Point, goal: Goal) -> Estimation:
    return point.streams[0].estimation or goal.fresh()


def _with_estimation(point: Point, estimation: Estimation) -> Point:
    return point.with_streams([dataclasses.replace(point.streams[0], estimation=estimation)])


def is_due(point: Point, goal: Goal) -> bool:
    """Whether more trials would serve this goal. Another estimator's cannot be added to."""
    estimation = _begun(point, goal)
    return goal.continues(estimation) and not goal.is_met(estimation)


def scheduled(point: Point, rules: Rules) -> Point:
    """The point, marked as unfinished if its counting is over and its estimate is not."""
    is_asked = point.stop != UNFINISHED and may_need_estimate(point, rules)
    return dataclasses.replace(point, is_estimating=is_asked and is_due(point, goal_of(rules)))


def reopened(point: Point, rules: Rules) -> Point:
    """Like `scheduled`, and an estimate that an exception ended gets another try."""
    estimation = estimation_of(point)
    if estimation.obstacle.startswith(FAILED) and may_need_estimate(point, rules):
        point = _with_estimation(point, dataclasses.replace(estimation, obstacle=""))
    return scheduled(point, rules)


def abandoned(point: Point, goal: Goal, error: BaseException) -> Point:
    obstacle = FAILED + " ".join(describe(error).split())
    point = _with_estimation(point, dataclasses.replace(_begun(point, goal), obstacle=obstacle))
    return dataclasses.replace(point, is_estimating=False)


def estimate(
    point: Point, entry: Entry, goal: Goal, workers: Workers, report: Callable[[Point], None]
) -> None:
    """Take a point's estimate to its goal. `report` may raise to interrupt."""

    def advance(estimation: Estimation) -> None:
        nonlocal point
        point = _with_estimation(point, estimation)
        report(point)

    level = point.level.for_channel
    refine(_begun(point, goal), entry, level, point.streams[0].seed, goal, workers, advance)
    # Trials that are no longer needed must not run beside a timing, be it on a local cluster.
    for future in workers.on_each(tasks.warm_up, entry, level):
        wait_for(future, lambda: report(point))
    report(*vetted_curve([dataclasses.replace(point, is_estimating=False)]))
