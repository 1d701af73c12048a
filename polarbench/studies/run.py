"""Takes a request to its end: points, extra time, advice, timing, failures and interruption."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import math
import os
import signal
import threading
import traceback
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from polarbench.components.blame import culprit
from polarbench.components.entries import Entry
from polarbench.components.registry import registry
from polarbench.engine import machine, timing
from polarbench.engine.compiling import Compilers
from polarbench.engine.estimation import Goal
from polarbench.engine.pools import LocalWorkers
from polarbench.engine.sampling import sample
from polarbench.engine.workers import Workers, wait_for
from polarbench.errors import STOP_SIGNALS, InputError, Interrupted, RunError, whole_number
from polarbench.results import store
from polarbench.results.locking import Waiter
from polarbench.results.records import UNFINISHED, Point, Run
from polarbench.results.request import Request
from polarbench.results.rules import STOP_RULES
from polarbench.results.vetting import vetted, vetted_curve
from polarbench.studies import estimating, extra_time, search
from polarbench.studies.checkpoints import LiveRun, SaveFailed
from polarbench.studies.planning import Planner, plan_run
from polarbench.studies.progress import Observer
from polarbench.studies.resume import reopen_run

_MAX_WORKERS = 4096


@dataclasses.dataclass(frozen=True)
class Ending:
    """What a run reached, where that is saved, and what cut it short, if anything did."""

    run: Run
    path: Path | None
    is_interrupted: bool = False
    fault: str | None = None
    entries: Sequence[Entry] = ()

    def require_whole(self, results: Any = None) -> None:
        if self.fault:
            raise RunError(self.fault, results)
        if self.is_interrupted:
            raise Interrupted(results)


class Runner(contextlib.ExitStack):
    """Has what is no part of a request: the workers, the output file, and whoever is watching."""

    def __init__(
        self,
        observer: Observer,
        output: str | os.PathLike[str] | None,
        workers: int | None,
        client: Any,
    ) -> None:
        super().__init__()
        self.observer, self._client = observer, client
        self.output = None if output is None else Path(output)
        count = machine.usable_cores() if workers is None else workers
        self.local = LocalWorkers(whole_number("workers", count, 1, _MAX_WORKERS))  # they time
        self.callback(self.local.close)

    @functools.cached_property
    def workers(self) -> Workers:
        """Those that simulate: a cluster's, or else the local ones."""
        if self._client is None:
            return self.local
        from polarbench.engine.cluster import DaskWorkers

        remote = self.enter_context(contextlib.closing(DaskWorkers(self._client)))
        if not remote.threads():
            self.observer.warn("the Dask cluster has no workers yet: the run waits for the first")
        return remote

    def check_output(self) -> None:
        if self.output is not None:
            store.check_writable(self.output, Waiter(self.observer.note))

    def run(self, request: Request, stored: Run | None = None) -> Ending:
        """A new run, or the continuation of a stored one."""
        self.check_output()
        used = {each for entry in request.resolved for each in entry.classes}
        if request.rules.estimate != "never":
            used.add(estimating.goal_of(request.rules).estimator.component)
        for note in registry().notes_on(used):
            self.observer.note(note)
        return _Run(request, stored, self, self.observer, is_round=False).execute()

    def run_round(self, request: Request, stored: Run | None = None) -> Run:
        """A round of tuning: it is not saved, timed or advised on, and shows only warnings."""
        ending = _Run(request, stored, self, _Warnings(self.observer), is_round=True).execute()
        ending.require_whole()
        return ending.run


class _Warnings(Observer):
    def __init__(self, observer: Observer) -> None:
        self._observer = observer

    def warn(self, message: str) -> None:
        self._observer.warn(message)


class _StopRequested(BaseException):
    pass


def _trace(error: BaseException) -> str:
    """Its last line says what happened, which that of a lost worker's error does not."""
    from loky.process_executor import TerminatedWorkerError

    is_crash = isinstance(error, TerminatedWorkerError)
    crash = "a worker process died, as by a crash in native code or for lack of memory\n"
    return "".join(traceback.format_exception(error)) + crash * is_crash


class _Run:
    def __init__(
        self,
        request: Request,
        stored: Run | None,
        runner: Runner,
        observer: Observer,
        is_round: bool,
    ) -> None:
        self._request, self._rules, self._is_round = request, request.rules, is_round
        self._local, self._workers, self._observer = runner.local, runner.workers, observer
        self._stop_requested = False
        observer.phase("building codes and decoders; a first use compiles them")
        run, self._planners = self._reopened(stored, runner.output) if stored else self._planned()
        for label, planner in self._planners.items() if self._rules.estimate == "always" else ():
            planner.require_estimates(request.entries[label].levels[0])
        is_over = run.is_finished and all(point.info_mbps for point in run.points)
        if run.points and is_over and not extra_time.next_turn(vetted(run), self._planners):
            *flags, last = (f"--{rule.field.replace('_', '-')}" for rule in STOP_RULES)
            observer.warn(f"every point has met a limit: raise {', '.join(flags)} or {last}")
        waiter = Waiter(observer.note, lambda: self._stop_requested)
        self._live = LiveRun(run, None if is_round else runner.output, waiter)

    def _planned(self) -> tuple[Run, Mapping[str, Planner]]:
        request, rules = self._request, self._rules
        estimator = None if rules.estimate == "never" else estimating.goal_of(rules).estimator
        best = {
            label: float(max(each.levels, key=lambda level: level.quality))
            for label, each in request.entries.items()
            if each.levels
        }
        with contextlib.closing(Compilers(request.resolved, self._local.count())) as compilers:
            compilers.start()
            return plan_run(request, lambda: compilers.compile(best, estimator))

    def _reopened(self, stored: Run, path: Path | None) -> tuple[Run, Mapping[str, Planner]]:
        try:
            return reopen_run(self._request, stored, self._workers, self._observer, self._is_round)
        except InputError as error:
            raise InputError(
                f"cannot resume {path}: {str(error).rstrip('.')}. Go on with the set-up and the "
                "--plugin files that it began with, or start a new run"
            ) from None

    def execute(self) -> Ending:
        fault, before = None, self._live.run
        try:
            with self._deferred_signals():
                try:
                    self._live.save()
                    for label in self._planners:
                        with self._isolated(label):
                            self._simulate(label)
                    self._give_extra_time(self._planners)
                    if not self._is_round:
                        self._try_alternatives(before)
                        self._time()
                finally:
                    self._live.save()
        except _StopRequested:
            pass
        except (SaveFailed, RunError) as error:
            fault = str(error)
        run, entries = vetted(self._live.run), self._request.resolved
        return Ending(run, self._live.path, self._stop_requested, fault, entries)

    @contextlib.contextmanager
    def _deferred_signals(self) -> Iterator[None]:
        """Turn Ctrl-C and SIGTERM into a request, heeded where the counts are consistent."""

        def request(*_: object) -> None:
            self._stop_requested = True

        is_main = threading.current_thread() is threading.main_thread()
        numbers = STOP_SIGNALS if is_main else ()
        before = {number: signal.signal(number, request) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler or signal.SIG_DFL)

    @contextlib.contextmanager
    def _surviving(self, record: Callable[[BaseException], None]) -> Iterator[None]:
        """A component's fault is recorded, and ends only this block."""
        try:
            yield
        except RunError:
            raise
        except (Exception, SystemExit) as error:
            self._tick()  # a signal to the whole process group also ends the workers
            self._local.reset()
            record(error)

    def _isolated(self, label: str) -> contextlib.AbstractContextManager[None]:
        def fail(error: BaseException) -> None:
            self._live.fail(label, _trace(error))
            place = f" {blamed}" if (blamed := culprit(error)) else ""
            self._observer.warn(f"{label} failed{place}; the other entries go on")

        return self._surviving(fail)

    def _tick(self, point: Point | None = None) -> None:
        if point is not None:
            self._live.update(point)
        if self._stop_requested:
            raise _StopRequested
        if point is not None:
            self._observer.advance(self._live.run, point)
        if self._live.is_save_due:
            self._live.save()

    def _simulate(self, label: str) -> None:
        entry, rules = self._planners[label].entry, self._rules

        def counted(point: Point) -> None:
            # In one step with its stop, so that no checkpoint takes the point for finished.
            self._tick(point if point.stop == UNFINISHED else estimating.scheduled(point, rules))

        while point := self._next_point(label):
            if point.is_estimating:
                self._estimate(point, estimating.goal_of(rules))
            else:
                sample(point, entry, rules, self._workers, counted)

    def _give_extra_time(self, labels: Collection[str], is_alone: bool = False) -> None:
        """Give more time to the points of these entries whose verdicts are open."""
        while self._rules.time_cap:
            run = self._live.run
            own = tuple(p for p in run.points if p.label in labels or not is_alone)
            working = [label for label in labels if not self._live.has_failed(label)]
            turn = extra_time.next_turn(vetted(run.with_points(own)), working)
            if turn is None:
                return
            point = turn.point
            with self._isolated(point.label):
                if isinstance(turn.limit, Goal):
                    self._estimate(dataclasses.replace(point, is_estimating=True), turn.limit)
                else:
                    point, entry = dataclasses.replace(point, stop=UNFINISHED), self._entry(point)
                    sample(point, entry, turn.limit, self._workers, self._tick)

    def _entry(self, point: Point) -> Entry:
        return self._planners[point.label].entry

    def _estimate(self, point: Point, goal: Goal) -> None:
        name = f"{point.label} at {point.level.text}"

        def abandon(error: BaseException) -> None:
            self._observer.warn(f"the estimate of {name} failed; its counts stand")
            self._tick(estimating.abandoned(self._live.latest(point), goal, error))

        counts = f"{point.frame_errors} errors in {point.frames} frames"
        self._observer.phase(f"{name}: {counts}; estimating" + " further" * bool(point.estimate))
        with self._surviving(abandon):
            estimating.estimate(point, self._entry(point), goal, self._workers, self._tick)

    def _next_point(self, label: str) -> Point | None:
        rules, planner = self._rules, self._planners[label]
        depends_on_rates = rules.fer_floor or rules.finds_range
        if depends_on_rates:
            self._give_extra_time([label], is_alone=True)
        curve = self._live.run.curves().get(label, [])
        done = [point for point in curve if point.is_finished]
        if depends_on_rates:
            done = vetted_curve(done)
        if rules.fer_floor:
            ends = [point.level.quality for point in done if extra_time.ends_curve(point, rules)]
            end = min(ends, default=math.inf)
            self._live.drop(p for p in curve if not p.frames and p.level.quality >= end)
            curve = self._live.run.curves()[label]
        if waiting := [point for point in curve if not point.is_finished]:
            return waiting[0]
        if not (rules.finds_range and rules.target_fer):
            return None
        level = search.next_level(done, rules.target_fer, rules.fer_floor)
        if level is None:
            return None
        point = planner.new_point(level)
        self._live.insert(point, planner.codes)
        return point

    def _try_alternatives(self, before: Run) -> None:
        """For the entries that have grown, or were cut short. A fault costs only the advice."""

        def give_up(label: str, error: BaseException) -> None:
            cause = _trace(error).splitlines()[-1]
            self._live.advise(label, None, [f"other settings were not tried: {cause}"])

        self._observer.phase("trying other settings on the counted frames")
        for label, curve in self._live.run.curves().items():
            is_new = curve != before.curves().get(label) or not all(p.info_mbps for p in curve)
            if is_new and label in self._planners and not self._live.has_failed(label):
                with self._surviving(functools.partial(give_up, label)):
                    run, planner = self._live.run, self._planners[label]
                    self._live.advise(label, *planner.advice_after(run, self._workers, self._tick))

    def _time(self) -> None:
        """One worker times the entries in turn, while the others rest."""
        labels = [label for label in self._planners if not self._live.has_failed(label)]
        untimed = [p for p in self._live.run.points if p.label in labels and p.info_mbps is None]
        if not untimed:
            return
        self._observer.phase("timing the decoders")
        for future in self._local.unfinished():
            with contextlib.suppress(Exception):
                wait_for(future, self._tick)
        for start in range(0, len(labels), timing.KEPT_BENCHES):
            group = labels[start : start + timing.KEPT_BENCHES]
            points = sorted((p for p in untimed if p.label in group), key=lambda p: p.level)
            self._time_together(points)

    def _on_timer(self, function: Callable[..., Any], point: Point, *arguments: Any) -> Any:
        entry, seed = self._entry(point), point.streams[0].seed
        task = point.level.for_channel, seed, *arguments
        return wait_for(self._local.submit_to(0, function, entry, *task), self._tick)

    def _time_together(self, points: list[Point]) -> None:
        rounds: list[list[timing.Round]] = [[] for _ in points]
        counts: dict[int, int] = {}
        for index in range(self._request.timing_rounds):
            for place, (point, measured) in enumerate(zip(points, rounds, strict=True)):
                if self._live.has_failed(point.label) or timing.has_enough(measured):
                    continue
                with self._isolated(point.label):
                    if place not in counts:
                        pace = point.seconds * self._workers.count() / point.frames
                        counts[place] = self._on_timer(timing.batch_frames, point, pace)
                    known_errors = point.streams[0].error_frames[index : index + 1]
                    task = index, known_errors, counts[place]
                    measured.append(self._on_timer(timing.time_round, point, *task))
        for point, measured in zip(points, rounds, strict=True):
            if measured:
                self._live.update(timing.timed(point, measured))
