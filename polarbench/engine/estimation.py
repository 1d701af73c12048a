"""Takes one point's estimate to its stop rule.

A trial is a pure function of seed, level, its index and its task, and outcomes are added in order.
So the result does not depend on the workers, and no trial is left out.
"""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import json
import math
import numbers
import time
from collections.abc import Callable, Sequence
from typing import Any

from polarbench.components.blame import blaming
from polarbench.components.entries import Entry
from polarbench.components.estimator import Estimate
from polarbench.components.recipes import Recipe
from polarbench.components.specs import format_spec
from polarbench.engine import trials
from polarbench.engine.workers import POLL_SECONDS, Workers, in_order, wait_for
from polarbench.results.estimations import Estimation, as_text, checked_estimate

_POLL_SECONDS = 0.005  # a worker is idle until it is seen to be so


@dataclasses.dataclass(frozen=True)
class Goal:
    """It is met when the estimate is as precise as `errors` counted errors, or out of time."""

    estimator: Recipe
    errors: int
    seconds: float = math.inf
    """Trials that are under way then are cut off, and run again if the estimate is resumed."""
    last_start: float = math.inf
    """No trial starts later."""
    last_vain_start: float = math.inf
    """Nor later than this, once there is a figure that cannot become reliable in time."""

    def fresh(self) -> Estimation:
        component = self.estimator.component
        spec = format_spec(component.name, self.estimator.values)
        return Estimation(spec, str(component.version), note="no trial has finished")

    def continues(self, estimation: Estimation) -> bool:
        fresh = self.fresh()
        return (estimation.estimator, estimation.version) == (fresh.estimator, fresh.version)

    def trials_left(self, estimation: Estimation) -> int:
        if estimation.obstacle:
            return 0
        with blaming(self.estimator.component):
            left = self.estimator.component.trials_left(estimation.loaded_state(), self.errors)
            if not isinstance(left, numbers.Real) or not math.isfinite(left):
                raise ValueError(f"trials_left must return a finite number, not {left!r}")
            if left <= 0 and not estimation.trials:
                raise ValueError("trials_left must ask for a first trial")
        return math.ceil(float(left))

    def trial_size(self, state: Any) -> float:
        with blaming(self.estimator.component):
            size = float(self.estimator.component.trial_size(state))
            if not 0 < size < math.inf:
                raise ValueError(f"trial_size must return a positive number, not {size}")
        return size

    def is_late(self, estimation: Estimation) -> bool:
        is_vain = estimation.reported and estimation.seconds_needed > self.seconds
        last_start = min(self.last_start, self.last_vain_start if is_vain else math.inf)
        return estimation.seconds >= min(self.seconds, last_start)

    def is_met(self, estimation: Estimation) -> bool:
        if estimation.obstacle or self.is_late(estimation):
            return True
        # The estimator is first asked in `refine`, where its fault ends nothing but the estimate.
        return estimation.trials > 0 and self.trials_left(estimation) <= 0


def _extended(estimation: Estimation, estimator: Any, trial: trials.Trial) -> Estimation:
    frames = estimation.frames + trial.frames
    with blaming(estimator):
        state = as_text(estimator.updated(estimation.loaded_state(), trial.outcome))
        report, reported = estimator.report(json.loads(state)), None
        if isinstance(report, Estimate):
            note = "" if report.reliable else report.note or "its estimator does not vouch for it"
            origin = {"estimator": estimation.estimator, "version": estimation.version}
            reported = checked_estimate(vars(report) | origin | {"frames": frames, "note": note})
        elif not isinstance(report, str):
            raise TypeError(f"report must return an Estimate or a text, not {report!r}")
    estimation = dataclasses.replace(
        estimation,
        state=state,
        trials=estimation.trials + 1,
        frames=frames,
        reported=reported,
        note="" if reported else report,
    )
    is_first = reported and reported.ber and not estimation.witness
    return dataclasses.replace(estimation, witness=estimation.figures) if is_first else estimation


def _with_forecast(estimation: Estimation, goal: Goal, pace: float) -> Estimation:
    """`pace` is the time that passes for each trial."""
    fewest = dataclasses.replace(goal, errors=1).trials_left(estimation)
    needed = estimation.seconds + pace * fewest if fewest > 0 else 0.0
    left = pace * max(goal.trials_left(estimation), 0)
    return dataclasses.replace(estimation, seconds_needed=needed, seconds_left=left)


class _OutOfTime(Exception):
    pass


def refine(
    estimation: Estimation,
    entry: Entry,
    level: float,
    seed: int,
    goal: Goal,
    workers: Workers,
    report: Callable[[Estimation], None],
) -> None:
    """Add trials to an estimation, from where it stands, until the goal is met.

    `report` gets each new state, and may raise to interrupt.
    """
    estimator = goal.estimator.component
    if not estimator.thread_safe:
        entry = entry.in_processes()
    for future in workers.on_each(trials.warm_up, entry, level, goal.estimator):
        if obstacle := wait_for(future, lambda: report(estimation)):
            report(dataclasses.replace(estimation, obstacle=obstacle))
            return

    origin, reported_at = time.perf_counter() - estimation.seconds, estimation.seconds
    recent: collections.deque[tuple[float, float]] = collections.deque(maxlen=4)  # seconds, size
    state, left = estimation.loaded_state(), goal.trials_left(estimation)

    def submit_next(pending: Sequence[Any]) -> Any:
        """No trial waits in a queue, so each can be told how much time it has."""
        is_busy = sum(not future.done() for future in pending) >= workers.count()
        if is_busy or goal.is_late(estimation) or len(pending) >= min(2 * workers.count(), left):
            return None
        with blaming(estimator):
            task = estimator.task(state, len(pending))
            if task is None and not pending:
                raise ValueError("task returned None for the very next trial")
        place = seed, estimation.trials + len(pending), goal.seconds - estimation.seconds
        arguments = entry, level, goal.estimator, task, *place
        return None if task is None else workers.submit(trials.run, *arguments)

    def clock(has_news: bool = False) -> None:
        nonlocal estimation, reported_at
        seconds = time.perf_counter() - origin
        estimation = dataclasses.replace(estimation, seconds=seconds)
        if has_news or seconds >= min(reported_at + POLL_SECONDS, goal.seconds):
            pace = seconds / max(estimation.trials, 1)
            if recent:  # later trials may be larger
                taken, size = map(sum, zip(*recent, strict=True))
                pace = max(pace, taken / size * goal.trial_size(state) / workers.count())
            estimation, reported_at = _with_forecast(estimation, goal, pace), seconds
            report(estimation)
        if seconds >= goal.seconds:
            raise _OutOfTime

    outcomes = in_order(submit_next, clock, _POLL_SECONDS)
    with contextlib.suppress(_OutOfTime), contextlib.closing(outcomes):
        for trial in outcomes:
            if trial is None:  # it ran out of time
                origin = min(origin, time.perf_counter() - goal.seconds - 1e-6)
            else:
                recent.append((trial.seconds, goal.trial_size(state)))
                estimation = _extended(estimation, estimator, trial)
                state, left = estimation.loaded_state(), goal.trials_left(estimation)
            clock(has_news=True)
            if left <= 0:
                break
    report(estimation)
