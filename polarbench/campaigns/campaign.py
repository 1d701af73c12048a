"""Carries a run to its end: points, checkpoints, failures, interruption and timing."""

from __future__ import annotations

import contextlib
import signal
import threading
import time
import traceback
from collections.abc import Iterator
from pathlib import Path

from polarbench.campaigns import search
from polarbench.campaigns.planning import Planner
from polarbench.campaigns.progress import Observer
from polarbench.errors import InputError, Interrupted, RunError
from polarbench.execution.workers import LocalWorkers, Workers
from polarbench.results import store
from polarbench.results.records import UNFINISHED, Point, Results, Run
from polarbench.simulation import timing
from polarbench.simulation.sampling import sample, wait_for

CHECKPOINT_SECONDS = 2.0
WORK_PER_CHECKPOINT = 20  # so that saving a very large file cannot eat the run
_TIMED_TOGETHER = timing.KEPT_BENCHES


class _StopRequested(BaseException):
    pass


class _SaveFailed(BaseException):
    """Not an Exception, so that it cannot be blamed on the entry that happens to be running."""


class Campaign:
    def __init__(
        self,
        run: Run,
        planners: dict[str, Planner],
        output: Path | None,
        local: LocalWorkers,
        cluster: Workers | None,
        observer: Observer,
        timing_rounds: int = timing.ROUNDS,
    ) -> None:
        self._run = run
        self._planners = planners
        self._output = output
        self._local = local
        self._workers = cluster or local
        self._observer = observer
        self._timing_rounds = timing_rounds
        self._stop_requested = False
        self._next_checkpoint = 0.0

    def execute(self) -> Results:
        results = Results([self._run], self._output)
        try:
            with self._deferred_signals():
                try:
                    self._save()
                    for label in self._planners:
                        with self._blaming(label):
                            self._simulate(label)
                    self._time()
                except _StopRequested:
                    raise Interrupted(results) from None
                finally:
                    self._save()
        except _SaveFailed as failure:
            raise RunError(str(failure), results) from None
        return results

    @contextlib.contextmanager
    def _deferred_signals(self) -> Iterator[None]:
        """Turn Ctrl-C and SIGTERM into a request, heeded where the counts are consistent."""

        def request(*_: object) -> None:
            self._stop_requested = True

        is_main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
        before = {number: signal.signal(number, request) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler or signal.SIG_DFL)

    @contextlib.contextmanager
    def _blaming(self, label: str) -> Iterator[None]:
        """An entry that fails takes no other with it."""
        try:
            yield
        except RunError as error:
            raise RunError(str(error), Results([self._run], self._output)) from None
        except (Exception, SystemExit):
            self._tick()  # a signal to the whole process group also ends the workers
            self._run.failures[label] = traceback.format_exc()
            self._observer.warn(f"{label} failed; the other entries go on")
            self._local.reset()

    def _save(self) -> None:
        if self._output is None:
            return
        began = time.monotonic()
        try:
            store.save(self._output, self._run)
        except (OSError, InputError) as error:
            cause = getattr(error, "strerror", None) or error
            raise _SaveFailed(
                f"cannot save {self._output}: {cause}. It is as it was at its last checkpoint"
            ) from None
        ended = time.monotonic()
        self._next_checkpoint = ended + max(
            CHECKPOINT_SECONDS, WORK_PER_CHECKPOINT * (ended - began)
        )

    def _tick(self, point: Point | None = None) -> None:
        if self._stop_requested:
            raise _StopRequested
        if point is not None:
            self._observer.advance(self._run, point)
        if time.monotonic() >= self._next_checkpoint:
            self._save()

    def _simulate(self, label: str) -> None:
        planner, rules = self._planners[label], self._run.rules
        while point := self._next_point(label):
            sample(point, planner.entry, rules, self._workers, lambda p=point: self._tick(p))  # type: ignore[misc]
            self._tick(point)

    def _next_point(self, label: str) -> Point | None:
        run, rules = self._run, self._run.rules
        curve = run.curves().get(label, [])
        done = [point for point in curve if point.stop != UNFINISHED]
        if rules.fer_floor:
            ends = [point._quality for point in done if (point.fer or 0.0) < rules.fer_floor]
            end = min(ends, default=float("inf"))
            run.points = [p for p in run.points if p.label != label or p.frames or p._quality < end]
            curve = run.curves()[label]
        if waiting := [point for point in curve if point.stop == UNFINISHED]:
            return waiting[0]
        if not (rules.finds_range and rules.target_fer):
            return None
        level = search.next_level(done, rules.target_fer)
        if level is None:
            return None
        point = self._planners[label].new_point(run, level)
        place = run.points.index(curve[0]) + sum(other._level < level for other in curve)
        run.points.insert(place, point)
        return point

    def _time(self) -> None:
        """One worker times the entries in turn, while the others rest."""
        labels = [label for label in self._planners if label not in self._run.failures]
        untimed = [p for p in self._run.points if p.label in labels and p.info_mbps is None]
        if not untimed:
            return
        self._observer.phase("timing the decoders")
        for future in self._local.unfinished():
            with contextlib.suppress(Exception):
                wait_for(future, self._tick)
        for start in range(0, len(labels), _TIMED_TOGETHER):
            group = labels[start : start + _TIMED_TOGETHER]
            points = sorted((p for p in untimed if p.label in group), key=lambda p: p._level)
            self._time_together(points)

    def _time_together(self, points: list[Point]) -> None:
        rounds: list[list[timing.Round]] = [[] for _ in points]
        for index in range(self._timing_rounds):
            for point, measured in zip(points, rounds, strict=True):
                if point.label in self._run.failures or timing.has_enough(measured):
                    continue
                entry, stream = self._planners[point.label].entry, point._streams[0]
                pace = point.seconds * self._workers.count() / point.frames
                known_errors = stream.error_frames[index : index + 1]
                task = entry, point._level, stream.seed, index, known_errors, pace
                with self._blaming(point.label):
                    future = self._local.submit_to(0, timing.time_round, *task)
                    measured.append(wait_for(future, self._tick))
        for point, measured in zip(points, rounds, strict=True):
            if measured:
                timing.record(point, measured)
