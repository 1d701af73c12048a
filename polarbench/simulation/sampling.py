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

from polarbench.catalogue.entries import Entry
from polarbench.results.records import Point, Rules
from polarbench.results.statistics import FEW_ERRORS
from polarbench.simulation import tasks
from polarbench.simulation.frames import batch_of

_POLL_SECONDS = 0.1
_TASKS_PER_WORKER = 3
_GROWTH = 16  # a few frames say little about the pace of many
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


def _task_seconds(point: Point, rules: Rules, workers: Workers, queued_seconds: float) -> float:
    """Tasks shrink towards a time limit, since those under way at the limit are wasted."""
    limit = rules.max_time or math.inf
    unplanned = limit - point.seconds - queued_seconds / workers.count()
    return min(workers.task_seconds(), max(unplanned / 4, limit * _SHORTEST_SHARE_OF_TIME_LIMIT))


def sample(
    point: Point, entry: Entry, rules: Rules, workers: Workers, report: Callable[[Point], None]
) -> None:
    """Add frames to a point, from where it stands, until a rule stops it.

    `report` gets each new state of the point, and may raise to interrupt.
    """
    stream, level = point.streams[0], point.channel_level
    for future in workers.on_each(tasks.warm_up, entry, level):
        wait_for(future, lambda: report(point))

    origin = time.perf_counter() - point.seconds
    pending: collections.deque[tuple[range, Any]] = collections.deque()
    position, task_frames, depth = stream.frames, 1, 1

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
                span = range(
                    position, min(batch_of(position + task_frames - 1, entry.n).stop, last)
                )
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
                    outcome = wait_for(submit(span), clock)

            stream = stream.extended(outcome.counts, outcome.error_frames)
            pace = outcome.counts.frames / max(outcome.seconds, 1e-6)
            wanted = pace * _task_seconds(point, rules, workers, (position - stream.frames) / pace)
            task_frames = max(1, min(int(wanted), _GROWTH * stream.frames))
            # A queue of tasks that are still too short would only delay longer ones.
            depth = _TASKS_PER_WORKER if wanted <= _GROWTH * stream.frames else 1
            clock()
        report(dataclasses.replace(point, stop=stop))
    finally:
        for _, future in pending:
            future.cancel()
