"""Which points get an estimate, and how one is taken."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

from polarbench.catalogue.entries import Entry
from polarbench.errors import describe
from polarbench.results.estimates import Estimation
from polarbench.results.estimations import FAILED, checked
from polarbench.results.records import UNFINISHED, Point, Rules
from polarbench.simulation import tasks
from polarbench.simulation.estimation.refining import is_complete, refine
from polarbench.simulation.sampling import Workers, wait_for

FEW_ERRORS = 20


def may_need_estimate(point: Point, rules: Rules) -> bool:
    """Whether the rules ask for one, or would if time stopped the counting now."""
    if rules.estimate != "auto":
        return rules.estimate == "always"
    is_timed = point.stop == "time" or (point.stop == UNFINISHED and rules.max_time is not None)
    return is_timed and point.frame_errors < FEW_ERRORS


def estimation_of(point: Point) -> Estimation:
    return point.streams[0].estimation or Estimation()


def _with_estimation(point: Point, estimation: Estimation) -> Point:
    return point.with_streams([dataclasses.replace(point.streams[0], estimation=estimation)])


def scheduled(point: Point, rules: Rules) -> Point:
    """The point, marked as unfinished if its counting is over and its estimate is not."""
    is_asked = point.stop != UNFINISHED and may_need_estimate(point, rules)
    is_due = is_asked and not is_complete(estimation_of(point), rules)
    return dataclasses.replace(point, is_estimating=is_due)


def reopened(point: Point, rules: Rules) -> Point:
    """Like `scheduled`, and an estimate that an exception ended gets another try."""
    estimation = estimation_of(point)
    if estimation.obstacle.startswith(FAILED) and may_need_estimate(point, rules):
        point = _with_estimation(point, dataclasses.replace(estimation, obstacle=""))
    return scheduled(point, rules)


def abandoned(point: Point, error: BaseException) -> Point:
    obstacle = FAILED + " ".join(describe(error).split())
    point = _with_estimation(point, dataclasses.replace(estimation_of(point), obstacle=obstacle))
    return dataclasses.replace(point, is_estimating=False)


def estimate(
    point: Point, entry: Entry, rules: Rules, workers: Workers, report: Callable[[Point], None]
) -> None:
    """Take a point's estimate to its stop rule. `report` may raise to interrupt."""

    def advance(estimation: Estimation) -> None:
        nonlocal point
        witness = estimation_of(point).witness or (estimation.state if estimation.tally.fer else ())
        point = _with_estimation(point, checked(dataclasses.replace(estimation, witness=witness)))
        report(point)

    level = point.channel_level
    refine(estimation_of(point), entry, level, point.streams[0].seed, rules, workers, advance)
    # Trials that are no longer needed must not run beside a timing, be it on a local cluster.
    for future in workers.on_each(tasks.warm_up, entry, level):
        wait_for(future, lambda: report(point))
    report(dataclasses.replace(point, is_estimating=False))
