"""Where a run without a given time limit spends more time: at the verdicts that are still open.

Points get a turn each, until their verdicts are settled, their rules are met, or the cap is.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from polarbench.analysis.evidence import best_known, is_measured, rests_on_estimate
from polarbench.analysis.link import link_rates
from polarbench.analysis.verdicts import judge, points_by_level
from polarbench.engine.estimation import Goal
from polarbench.intervals import FEW_ERRORS
from polarbench.results.counts import Counts
from polarbench.results.estimations import is_lower_bound
from polarbench.results.records import Point, Run
from polarbench.results.rules import Rules
from polarbench.studies import estimating

_TURN_SECONDS = 2.5  # a few trials, so that workers seldom wait for the last of a turn
# A verdict is tested after every turn. To end the turns it must pass a test so much stricter that
# all those looks together add less than 1% to the chance of a false one.
_STRICTER = 20
_USUAL_SHARE = 0.2  # of the cap. A tie uses all that it gets, and no time would settle it.
_FEWEST_EXPECTED = 3  # errors by the cap. Fewer would hardly narrow a count's interval.
_OVERRUN = 2  # of an estimate's forecast, which takes it that the pilot will go well
_NEAR_TARGET = 100.0  # a factor, within which a point may be needed to place the target FER

_IsOpen = Callable[[Point], bool]  # of a point as it stands, or as it is foreseen


class Turn(NamedTuple):
    point: Point
    limit: Rules | Goal
    """Rules to count by, or a goal to estimate to."""


def seconds_spent(point: Point) -> float:
    return point.seconds + estimating.estimation_of(point).seconds


def _rough_fer(point: Point) -> float:
    """The best guess. Without any, what one error would give."""
    if point.estimate and point.frame_errors < FEW_ERRORS:
        return max(point.estimate.fer, point.fer_low)
    return max(point.frame_errors, 0.5) / point.frames


def ends_curve(point: Point, rules: Rules) -> bool:
    """At the FER floor. A rate that more time may move must lie below it with all its interval."""
    rate = link_rates(point).get("fer_round_1") or best_known(point)
    may_move = rules.time_cap and rate.value and (point.stop == "time" or point.estimate)
    return ((rate.high or 1) if may_move else rate.value) < (rules.fer_floor or 0)


def _is_next_to_target(point: Point, curve: Sequence[Point], rules: Rules) -> bool:
    """Near it, or the first of given levels that shows no rate above it, and so may lie below."""
    if not (target := rules.target_fer):
        return False
    shown = [each for each in curve if each.frame_errors or each.estimate]
    above = max((p.level.quality for p in shown if _rough_fer(p) > target), default=-math.inf)
    first = min((each.level.quality for each in curve if each.level.quality > above), default=None)
    is_first = point.level.quality == first and not rules.finds_range
    return is_first or target / _NEAR_TARGET < _rough_fer(point) < target * _NEAR_TARGET


def _question(point: Point, level: Sequence[Point], run: Run) -> _IsOpen:
    """With no rival, next to a target FER, or at a curve's end, its own FER is wanted too."""
    rules, rivals = run.rules, [other for other in level if other is not point]
    has_company = any(p.level == point.level and p is not point and p.frames for p in run.points)
    is_wanted = (
        not (has_company or rules.target_fer)
        or _is_next_to_target(point, run.curves()[point.label], rules)
        or ends_curve(point, rules)
    )
    looks = _STRICTER * math.comb(len(level), 2)

    def is_open(state: Point) -> bool:
        if is_wanted and not is_measured(state):
            return True
        return not all(judge(state, other, looks).distinguishable for other in rivals)

    return is_open


def _foreseen(point: Point, seconds: float) -> Point:
    """As its count should stand after so many more seconds, without its estimate."""
    frames = round(point.frames * seconds / point.seconds)
    more = Counts(frames=frames, frame_errors=round(_rough_fer(point) * frames))
    return dataclasses.replace(point, counts=point.counts + more, streams=(), estimate=None)


def _is_count_sooner(point: Point, is_open: _IsOpen, room: float) -> bool:
    """Whether counting on should have enough errors, or a verdict, before a reliable estimate."""
    estimation = estimating.estimation_of(point)
    if not estimation.seconds_needed:
        return bool(point.estimate and is_lower_bound(point.estimate))
    left = max(estimation.seconds_needed - estimation.seconds, 0)
    later = _foreseen(point, max(left, min(_OVERRUN * left, room)))
    if later.frame_errors - point.frame_errors > FEW_ERRORS:
        return True
    return not is_open(later)


def _limit(
    point: Point, is_open: _IsOpen, rules: Rules, room: float, leads: bool
) -> Rules | Goal | None:
    """The way that gains the most from `room` more seconds, if any gains."""
    expected = _rough_fer(point) * point.frames / point.seconds * room
    can_count = point.stop == "time" and expected >= _FEWEST_EXPECTED
    is_asked = estimating.may_need_estimate(point, rules) or point.estimations
    if is_asked and rules.estimate != "never":
        own, estimator = estimating.estimation_of(point), estimating.goal_of(rules).estimator
        # One that cannot be reliable yet goes just so far, and in one turn if nothing else can do.
        errors, is_only_way = 1 if own.seconds_needed else rules.errors, leads and not can_count
        last_start = max(own.seconds, own.seconds_needed * is_only_way) + _TURN_SECONDS
        goal = Goal(estimator, errors, own.seconds + room, last_start)
        gives_way = can_count and _is_count_sooner(point, is_open, room)
        if estimating.is_due(point, goal) and not gives_way:
            return goal
    if not can_count or (rests_on_estimate(point) and expected < rules.errors):
        return None
    seconds = point.seconds + min(_TURN_SECONDS, room)
    return dataclasses.replace(rules, max_time=seconds, time_cap=None)


def _cap(point: Point, rules: Rules, leads: bool) -> float:
    """All of it goes only to an estimate that a verdict awaits, if it can be reliable by then."""
    cap, needed = rules.time_cap or 0, estimating.estimation_of(point).seconds_needed
    return cap if leads and 0 < needed <= cap - point.seconds else cap * _USUAL_SHARE


def next_turn(run: Run, labels: Collection[str]) -> Turn | None:
    """Among these entries' points with an open question. The run must be vetted.

    A verdict needs a sound upper end for the better entry, so a vague point that is lowest leads.
    """
    rules, turns = run.rules, []
    for points in points_by_level(run) if rules.time_cap else ():
        for point in points:
            spent = seconds_spent(point)
            leads = not is_measured(point) and point is min(points, key=_rough_fer)
            room = _cap(point, rules, leads) - spent
            is_able = point.label in labels and point.is_finished and room > _TURN_SECONDS / 10
            if not (is_able and point.seconds):
                continue
            is_open = _question(point, points, run)
            if (limit := _limit(point, is_open, rules, room, leads)) and is_open(point):
                turns.append(((not leads, spent), Turn(point, limit)))
    return min(turns, key=lambda each: each[0])[1] if turns else None
