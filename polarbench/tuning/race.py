"""Races the candidates at one level, on the same noise, and drops those that are beaten.

A round resumes one unsaved run under higher limits. Each look at a pair has an equal share of a 5%
chance, so the best of all candidates is called worse in at most one race in twenty. This is
racing as in O. Maron and A. W. Moore, "Hoeffding Races", NIPS 1993, with the verdicts' exact tests
in place of Hoeffding's bound.
"""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeAlias

from polarbench.analysis.evidence import is_measured
from polarbench.analysis.verdicts import judge
from polarbench.errors import InputError, RunError
from polarbench.intervals import FEW_ERRORS
from polarbench.results.levels import Level
from polarbench.results.records import Point, Run
from polarbench.results.request import Request
from polarbench.results.rules import MAX_COUNT, Rules
from polarbench.studies.estimating import estimation_of
from polarbench.tuning.candidates import SearchSpace, Skipped
from polarbench.tuning.ranking import BEST, TIE, UNSURE, WORSE, Ranking, Standing, ranked

RunRound: TypeAlias = Callable[[Request, Run | None], Run]

# Errors and time, as multiples of the request's limits for one point. They are by judgement, and
# benchmarks/tuning.py sets the winners against a full grid.
_ROUND_ERRORS = 0.25, 0.5, 1, 2, 4
_RACE_TIME = 5
_ESTIMATE_TIMES = 0.25, 0.5, 1, 2, 4
_ROUNDS_BEFORE_ESTIMATES = 2
_FINALISTS = 4


class Race:
    def __init__(
        self,
        request: Request,
        space: SearchSpace,
        level: Level,
        run_round: RunRound,
        tell: Callable[[str], None],
    ) -> None:
        self._request = request
        self._space = space
        self._level = level
        self._run_round = run_round
        self._tell = tell
        self._candidates = space.distinct
        self._alive = list(self._candidates)
        self._points: dict[str, Point] = {}
        self._failures: dict[str, str] = {}
        self._run: Run | None = None
        self._time_left = _RACE_TIME * (request.rules.max_time or math.inf)

    def run(self) -> Ranking:
        for index in range(len(_ROUND_ERRORS)):
            if self._needs_estimates(index) and self._estimate():
                break
            self._count(index)
            if len(self._alive) == 1:
                break
        return self._ranking()

    def _points_of(self, labels: Iterable[str]) -> list[Point]:
        return [self._points[label] for label in labels]

    def _leader(self) -> str:
        return ranked(self._points_of(self._alive))[0].label

    def _advance(self, labels: Collection[str], rules: Rules) -> None:
        """Take some candidates to these limits, then drop all that are beaten."""
        stored = self._run and dataclasses.replace(
            self._run, points=tuple(self._points_of(labels)), failures={}
        )
        request = self._request.only(
            (self._candidates[label].entry for label in labels), [self._level]
        )
        began = time.perf_counter()
        run = self._run_round(dataclasses.replace(request, rules=rules), stored)
        if self._run:  # the first round may have had to compile
            self._time_left -= time.perf_counter() - began
        else:
            self._time_left -= sum(point.seconds for point in run.points)
            self._run = run
        self._points |= {point.label: point for point in run.points}
        self._failures |= {
            label: text.strip().split("\n")[-1] for label, text in run.failures.items()
        }
        self._alive = [label for label in self._alive if label not in self._failures]
        if not self._alive:
            label, reason = list(self._failures.items())[-1]
            raise RunError(f"no candidate is left, since {label} failed: {reason}")
        self._drop_beaten()

    def _drop_beaten(self) -> None:
        """A leader that is not measured may beat nobody, so the best measured one gets a turn."""
        points = ranked(self._points_of(self._alive))
        for leader in points[0], next(filter(is_measured, points), points[0]):
            if leader.label in self._alive:
                rivals = self._points_of(self._alive)
                self._alive = [each.label for each in rivals if not self._beats(leader, each)]

    def _beats(self, leader: Point, other: Point) -> bool:
        # Of a verdict's chance, only half is that of dropping the better one. The looks at
        # estimates fit in the other half.
        looks = max(len(self._candidates) - 1, 1) * len(_ROUND_ERRORS)
        # Frames of one number carry the same noise on any code, and the paired test needs no more.
        verdict = judge(leader, dataclasses.replace(other, provenance=leader.provenance), looks)
        return other is not leader and verdict.distinguishable and verdict.better == leader.label

    def _announce(self, doing: str) -> None:
        self._tell(f"{doing}; {len(self._alive)} of {len(self._candidates)} left")

    def _count(self, index: int) -> None:
        self._announce(f"round {index + 1}")
        spent = sum(self._points[label].seconds for label in self._alive if label in self._points)
        share = max(self._time_left, 0.0) / (len(_ROUND_ERRORS) - index)
        rules = self._rules(_ROUND_ERRORS[index], (spent + share) / len(self._alive))
        self._advance(self._alive, rules)

    def _rules(self, errors: float, seconds: float) -> Rules:
        own = self._request.rules
        limit = None if seconds == math.inf else seconds
        count = min(math.ceil(errors * own.errors), MAX_COUNT)
        limits: dict[str, Any] = {rule.field: end for rule, end in own.limits.items()}
        limits |= {"errors": count, "max_time": limit}
        return Rules(**limits, estimate="never", estimator=own.estimator)

    def _estimate_rules(self, errors: float, seconds: float) -> Rules:
        """Every candidate has a frame by now, so that the counts stay as they are."""
        return dataclasses.replace(self._rules(errors, seconds), max_frames=1, estimate="always")

    def _needs_estimates(self, rounds_done: int) -> bool:
        mode = self._request.rules.estimate
        if mode == "never" or not 0 < rounds_done <= _ROUNDS_BEFORE_ESTIMATES:
            return False
        points = sorted(self._points_of(self._alive), key=lambda point: point.fer or 0.0)
        if rounds_done < _ROUNDS_BEFORE_ESTIMATES:  # if most are without errors, why count on?
            middle = points[len(points) // 2]
            return middle.stop == "time" and not middle.frame_errors
        is_rare = points[0].stop == "time" and points[0].frame_errors < FEW_ERRORS / 2
        return is_rare or mode == "always"

    def _estimate(self) -> bool:
        """Estimates cost too much for a whole grid, so walk from the defaults, an option at a time.

        Returns False if this channel allows none.
        """
        before, tried = self._time_left, set[str]()
        centre = (0,) * len(self._space.axes)
        try:
            while line := self._next_line(centre, tried):
                tried.update(line)
                self._estimate_roughly(line)
                centre = self._candidates[self._leader()].steps
        except InputError:
            if self._request.rules.estimate == "always":
                raise
            return False
        self._estimate_finalists(max(self._time_left, (before - self._time_left) / 3))
        return True

    def _next_line(self, centre: tuple[int, ...], tried: Collection[str]) -> list[str]:
        """Untried candidates that differ from the centre in one option, the earliest possible."""
        waiting = [label for label in self._alive if label not in tried]
        for axis in range(len(centre)) if len(self._alive) > 1 else ():
            line = {
                each.raced_as
                for each in self._space.candidates
                if all(step == centre[i] for i, step in enumerate(each.steps) if i != axis)
            }
            if found := [label for label in waiting if label in line]:
                return found
        return [] if tried else [self._leader()]

    def _estimate_roughly(self, line: list[str]) -> None:
        """Each gets more time for as long as that may make it reliable, and it might win."""
        for factor in _ESTIMATE_TIMES if self._request.rules.max_time else (1,):
            self._announce(f"estimating {len(line)}")
            seconds = factor * (self._request.rules.max_time or math.inf)
            self._advance(line, self._estimate_rules(_ROUND_ERRORS[0], seconds))
            line = [label for label in self._contenders(line) if self._lacks_trials(label)]
            if not line or len(self._alive) == 1:
                return

    def _lacks_trials(self, label: str) -> bool:
        point = self._points[label]
        if is_measured(point) or estimation_of(point).obstacle:
            return False
        return estimation_of(point).seconds_needed > 0

    def _contenders(self, labels: Iterable[str]) -> list[str]:
        """Those that are alive, unless even an unreliable estimate, which errs low, is too high."""
        leader = self._points[self._leader()]
        ceiling = leader.estimate.fer_high if leader.estimate and is_measured(leader) else 1.0
        points = (self._points[label] for label in labels if label in self._alive)
        return [p.label for p in points if not p.estimate or p.estimate.fer_low <= ceiling]

    def _estimate_finalists(self, seconds: float) -> None:
        contenders = self._points_of(self._contenders(self._alive))
        points = ranked([point for point in contenders if point.estimate])[:_FINALISTS]
        if len(points) > 1:
            self._announce(f"estimating the best {len(points)}")
            spent = sum(estimation_of(point).seconds for point in points)
            limit = (spent + seconds) / len(points) if self._request.rules.max_time else math.inf
            self._advance([p.label for p in points], self._estimate_rules(_ROUND_ERRORS[-1], limit))

    def _ranking(self) -> Ranking:
        best, *rest = ranked(self._points_of(self._alive))
        beaten = [
            p for p in self._points.values() if p.label not in (*self._alive, *self._failures)
        ]
        ties = [point for point in rest if is_measured(point) and is_measured(best)]
        groups = {
            BEST: [best],
            TIE: ties,
            UNSURE: [point for point in rest if point not in ties],
            WORSE: ranked(beaten),
        }
        standings = [
            Standing(self._candidates[point.label], point, status)
            for status, points in groups.items()
            for point in points
        ]
        if best.estimate:  # then a bare upper bound says less than a loser's estimate
            standings.sort(key=lambda each: each.status == UNSURE and not each.point.estimate)
        failed = [Skipped(self._candidates[k].settings, why) for k, why in self._failures.items()]
        return Ranking(self._space, standings, failed, self._request.seed or 0)
