"""Takes one point to its stop rule.

Tasks finish in any order, but are counted in the order of their frames, and counting ends on the
very frame that meets the rule. So the counts do not depend on the workers.
"""

from __future__ import annotations

import bisect
import contextlib
import dataclasses
import itertools
import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from polarbench.components.entries import Entry
from polarbench.engine import tasks
from polarbench.engine.call_cost import CallCost
from polarbench.engine.frames import batch_of, call_end, full_batch
from polarbench.engine.workers import Workers, in_order, wait_for
from polarbench.intervals import FEW_ERRORS
from polarbench.results.counts import Counts
from polarbench.results.records import Point
from polarbench.results.rules import MAX_COUNT, Rules
from polarbench.results.streams import Stream

_TASKS_PER_WORKER = 3  # queued, so that none waits while its results are counted
_GROWTH = 16  # a few frames say little about the pace of many
_DEAR_CALL_SECONDS = 0.25  # too dear to spend on a first frame alone
_SHORTEST_SHARE_OF_TIME_LIMIT = 1 / 50  # for a task, and so about what is lost at the limit


def reached(point: Point, rules: Rules) -> str | None:
    """The first stop rule that a point meets."""
    stop = rules.met_by(point.counts, point.seconds)
    may_estimate = point.frames and rules.time_cap and rules.estimate != "never"
    return stop or ("time" if may_estimate and _falls_short(point, rules) else None)


def _falls_short(point: Point, rules: Rules) -> bool:
    """Whether counting to the time limit would hardly bring errors enough to spare an estimate."""
    upper_end = point.frame_errors + 2 * math.sqrt(point.frame_errors) + 4  # of a Poisson mean
    return upper_end * (rules.max_time or math.inf) <= FEW_ERRORS * point.seconds


def _task_frames(
    point: Point, rules: Rules, workers: Workers, cost: CallCost, last: tasks.Outcome, queued: int
) -> tuple[int, float]:
    """How many a task should have, and the most that there is time for.

    Tasks shrink towards a time limit, since those under way at the limit are wasted.
    """
    limit, pace = rules.max_time or math.inf, (last.counts.frames, last.seconds)
    unplanned = limit - point.seconds - queued * pace[1] / pace[0] / workers.count()
    shortest = limit * _SHORTEST_SHARE_OF_TIME_LIMIT if rules.max_time else 0
    seconds = min(workers.task_seconds(), max(unplanned / 4, shortest))
    time_left = max(unplanned, shortest)
    return cost.frames(seconds, *pace, time_left), cost.within(time_left, *pace)


def _first_frames(point: Point, rules: Rules, workers: Workers, cost: CallCost) -> int:
    """Where calls are dear, a count that goes on takes up its earlier pace."""
    if cost.fixed_seconds <= _DEAR_CALL_SECONDS:
        return 1
    if not point.frames:
        return min(cost.ample_frames, _GROWTH)
    time_left = (rules.max_time or math.inf) - point.seconds
    timely = cost.within(time_left, point.frames, point.seconds * workers.count())
    return int(min(cost.ample_frames, _GROWTH * point.frames, max(timely, _GROWTH)))


def _span(start: int, frames: int, most: float, n: int) -> range:
    """Whole batches, unless that takes a second call for a few frames, or too long."""
    stop = batch_of(start + frames - 1, n).stop
    if frames <= full_batch(n):
        stop = min(stop, call_end(start, n))
    return range(start, int(min(stop, start + max(most, frames))))


def _errors_to_stop(stream: Stream, outcome: tasks.Outcome, rules: Rules) -> int | None:
    """How many of a task's wrong frames it takes to meet a rule, if they do."""
    if not rules.met_by(stream.counts + outcome.counts, 0):
        return None
    wrong, bits = outcome.error_frames, list(itertools.accumulate(outcome.bursts))

    def is_met(index: int) -> bool:
        so_far = Counts(wrong[index] + 1 - stream.frames, index + 1, bits[index])
        return bool(rules.met_by(stream.counts + so_far, 0))

    first = bisect.bisect_left(range(len(wrong)), True, key=is_met)
    return first + 1 if first < len(wrong) else None


def sample(
    point: Point, entry: Entry, rules: Rules, workers: Workers, report: Callable[[Point], None]
) -> Point:
    """The point with frames added, from where it stands, until a rule stops it.

    `report` gets each new state of the point, and may raise to interrupt.
    """
    stream, level = point.streams[0], point.level.for_channel
    warming = workers.on_each(tasks.warm_up, entry, level)
    costs: list[CallCost] = [wait_for(future, lambda: report(point)) for future in warming]
    cost = max(costs, key=lambda each: each.ample_frames, default=CallCost(0.0, 1))

    origin = time.perf_counter() - point.seconds
    position, most_frames, depth = stream.frames, math.inf, 1
    task_frames = _first_frames(point, rules, workers, cost)

    def submit(span: range) -> Any:
        missing = rules.errors - point.frame_errors
        return workers.submit(tasks.count_errors, entry, level, stream.seed, span, missing)

    def submit_next(pending: Sequence[Any]) -> Any:
        nonlocal position
        left = (rules.max_frames or MAX_COUNT) - position
        if left <= 0 or len(pending) >= depth * workers.count():
            return None
        span = _span(position, task_frames, most_frames, entry.n)[:left]
        position = span.stop
        return submit(span)

    def clock() -> None:
        nonlocal point
        seconds = time.perf_counter() - origin
        point = point.with_streams([dataclasses.replace(stream, seconds=seconds)])
        report(point)

    with contextlib.closing(in_order(submit_next, clock)) as outcomes:
        while not (stop := reached(point, rules)):
            outcome: tasks.Outcome = next(outcomes)
            if errors := _errors_to_stop(stream, outcome, rules):
                span = range(stream.frames, outcome.error_frames[errors - 1] + 1)
                if len(span) < outcome.counts.frames:  # it ran past the last error: cut it there
                    outcomes.close()
                    cut = wait_for(submit(span), clock)
                    # A random decoder answers otherwise, and a second try would flatter it.
                    outcome = cut if cut.error_frames == outcome.error_frames[:errors] else outcome

            stream = stream.extended(outcome.counts, outcome.error_frames)
            clock()
            queued = position - stream.frames
            wanted, most_frames = _task_frames(point, rules, workers, cost, outcome, queued)
            task_frames = min(wanted, _GROWTH * stream.frames)
            # A queue of tasks that are still too short would only delay longer ones.
            depth = _TASKS_PER_WORKER if wanted < 2 * outcome.counts.frames else 1
    point = dataclasses.replace(point, stop=stop)
    report(point)
    return point


def sample_anew(
    point: Point,
    seed: int,
    entry: Entry,
    rules: Rules,
    workers: Workers,
    report: Callable[[Point], None] = lambda _: None,
) -> Stream:
    """The frames of one seed at a point, from the first on."""
    return sample(point.with_streams([Stream(seed)]), entry, rules, workers, report).streams[0]
