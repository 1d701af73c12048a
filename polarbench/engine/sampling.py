"""Takes one point to its stop rule.

Tasks finish in any order, but are counted in the order of their frames, and counting ends on the
very frame that meets the rule. So the counts do not depend on the workers.
"""

from __future__ import annotations

import collections
import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any, Protocol

from polarbench.components.entries import Entry
from polarbench.engine import tasks
from polarbench.engine.call_cost import CallCost
from polarbench.engine.frames import batch_of, call_end, full_batch
from polarbench.intervals import FEW_ERRORS
from polarbench.results.records import Point, Rules

_POLL_SECONDS = 0.1
_TASKS_PER_WORKER = 3
_GROWTH = 16  # a few frames say little about the pace of many
_DEAR_CALL_SECONDS = 0.25  # too dear to spend on a first frame alone
_SHORTEST_SHARE_OF_TIME_LIMIT = 1 / 50


class Workers(Protocol):
    """What sampling needs of the place where tasks run."""

    def count(self) -> int: ...
    def task_seconds(self) -> float: ...
    def submit(self, function: Callable[..., Any], entry: Entry, *arguments: Any) -> Any: ...
    def on_each(self, function: Callable[..., Any], entry: Entry, *arguments: Any) -> list[Any]: ...


def reached(point: Point, rules: Rules) -> str | None:
    """The first stop rule that a point meets."""
    if point.frame_errors >= rules.errors:
        return "errors"
    if point.frames >= (rules.max_frames or math.inf):
        return "frames"
    if point.frames and point.seconds >= (rules.max_time or math.inf):
        return "time"
    if point.frames and rules.time_cap and rules.estimate != "never" and _falls_short(point, rules):
        return "time"
    return None


def _falls_short(point: Point, rules: Rules) -> bool:
    """Whether counting to the time limit would hardly bring errors enough to spare an estimate."""
    upper_end = point.frame_errors + 2 * math.sqrt(point.frame_errors) + 4  # of a Poisson mean
    return upper_end * (rules.max_time or math.inf) <= FEW_ERRORS * point.seconds


def wait_for(future: Any, tick: Callable[[], None]) -> Any:
    """A future's result. Meanwhile `tick` may report progress, save, or raise to interrupt."""
    while True:
        try:
            return future.result(_POLL_SECONDS)
        except TimeoutError:
            if future.done():  # just now, or the task itself raised it
                return future.result()
            tick()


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


def sample(
    point: Point, entry: Entry, rules: Rules, workers: Workers, report: Callable[[Point], None]
) -> Point:
    """The point with frames added, from where it stands, until a rule stops it.

    `report` gets each new state of the point, and may raise to interrupt.
    """
    stream, level = point.streams[0], point.channel_level
    warming = workers.on_each(tasks.warm_up, entry, level)
    costs: list[CallCost] = [wait_for(future, lambda: report(point)) for future in warming]
    cost = max(costs, key=lambda each: each.ample_frames, default=CallCost(0.0, 1))

    origin = time.perf_counter() - point.seconds
    pending: collections.deque[tuple[range, Any]] = collections.deque()
    position, most_frames, depth = stream.frames, math.inf, 1
    task_frames = _first_frames(point, rules, workers, cost)

    def submit(span: range) -> Any:
        missing = rules.errors - point.frame_errors
        return workers.submit(tasks.count_errors, entry, level, stream.seed, span, missing)

    def clock() -> None:
        nonlocal point
        seconds = time.perf_counter() - origin
        point = point.with_streams([dataclasses.replace(stream, seconds=seconds)])
        report(point)

    try:
        while not (stop := reached(point, rules)):
            last = rules.max_frames or 1 << 62
            while position < last and len(pending) < depth * workers.count():
                span = _span(position, task_frames, most_frames, entry.n)[: last - position]
                pending.append((span, submit(span)))
                position = span.stop

            span, future = pending.popleft()
            outcome: tasks.Outcome = wait_for(future, clock)
            missing = rules.errors - point.frame_errors
            if outcome.counts.frame_errors >= missing:
                span = range(span.start, outcome.error_frames[missing - 1] + 1)
                if len(span) < outcome.counts.frames:  # it ran past the last error: cut it there
                    for _, later in pending:
                        later.cancel()
                    cut = wait_for(submit(span), clock)
                    # A random decoder answers otherwise, and a second try would flatter it.
                    outcome = cut if cut.error_frames == outcome.error_frames[:missing] else outcome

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
    finally:
        for _, future in pending:
            future.cancel()
