"""Carries a job to its end: points, checkpoints, failures, interruption and timing."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import signal
import threading
import traceback
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from polarbench.components.blame import culprit
from polarbench.components.registry import registry
from polarbench.engine import timing
from polarbench.engine.estimation import Goal
from polarbench.engine.pools import LocalWorkers, Workers
from polarbench.engine.sampling import sample, wait_for
from polarbench.errors import STOP_SIGNALS, RunError
from polarbench.results import store
from polarbench.results.locking import Waiter
from polarbench.results.records import UNFINISHED, Point, Rules, Run
from polarbench.results.vetting import vetted, vetted_curve
from polarbench.studies import estimating, extra_time, search
from polarbench.studies.arguments import Job
from polarbench.studies.checkpoints import Ledger, SaveFailed
from polarbench.studies.planning import Planner, plan_run
from polarbench.studies.progress import Observer
from polarbench.studies.resume import reopen_run

_TIMED_TOGETHER = timing.KEPT_BENCHES


@dataclasses.dataclass(frozen=True)
class Ending:
    """What a job reached, where that is saved, and what cut it short, if anything did."""

    run: Run
    path: Path | None
    is_interrupted: bool = False
    fault: str | None = None


class _StopRequested(BaseException):
    pass


def _trace(error: BaseException) -> str:
    """Its last line says what happened, which that of a lost worker's error does not."""
    from loky.process_executor import TerminatedWorkerError

    is_crash = isinstance(error, TerminatedWorkerError)
    crash = "a worker process died, as by a crash in native code or for lack of memory\n"
    return "".join(traceback.format_exception(error)) + crash * is_crash


def carry_out(job: Job, observer: Observer, crew: Crew | None = None) -> Ending:
    """Check the output and the workers, then plan a run and take it to its end."""
    if job.output is not None:
        store.check_writable(job.output, Waiter(observer.note))
    used = {each for entry in job.entries for each in entry.classes}
    if job.rules.estimate != "never":
        used.add(estimating.goal_of(job.rules).estimator.component)
    for note in registry().notes_on(used):
        observer.note(note)
    with contextlib.nullcontext(crew) if crew else workers_for(job, observer) as crew:
        observer.phase("building codes and decoders; a first use compiles them")
        if job.stored:
            run, planners = reopen_run(job, job.stored, crew.workers, observer)
        else:
            run, planners = plan_run(job)
        for label, planner in planners.items() if job.rules.estimate == "always" else ():
            planner.require_estimates(job.levels[label][0])
        is_over = run.is_finished and all(point.info_mbps for point in run.points)
        if run.points and is_over and not extra_time.next_turn(vetted(run), planners):
            observer.warn("every point has met a limit: raise --errors, --max-frames or --max-time")
        return _Campaign(job, run, planners, crew, observer).execute()


class _Campaign:
    def __init__(
        self,
        job: Job,
        run: Run,
        planners: Mapping[str, Planner],
        crew: Crew,
        observer: Observer,
    ) -> None:
        self._job = job
        self._ledger = Ledger(run, job.output, Waiter(observer.note, lambda: self._stop_requested))
        self._planners = planners
        self._local, self._workers = crew
        self._observer = observer
        self._stop_requested = False

    def execute(self) -> Ending:
        fault, before = None, self._ledger.run
        try:
            with self._deferred_signals():
                try:
                    self._ledger.save()
                    for label in self._planners:
                        with self._isolated(label):
                            self._simulate(label)
                    self._settle(self._planners)
                    self._try_alternatives(before)
                    self._time()
                finally:
                    self._ledger.save()
        except _StopRequested:
            pass
        except (SaveFailed, RunError) as error:
            fault = str(error)
        return Ending(vetted(self._ledger.run), self._ledger.path, self._stop_requested, fault)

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
    def _isolated(self, label: str) -> Iterator[None]:
        """An entry that fails takes no other with it."""
        try:
            yield
        except RunError:
            raise
        except (Exception, SystemExit) as error:
            self._tick()  # a signal to the whole process group also ends the workers
            self._ledger.fail(label, _trace(error))
            place = f" {blamed}" if (blamed := culprit(error)) else ""
            self._observer.warn(f"{label} failed{place}; the other entries go on")
            self._local.reset()

    def _tick(self, point: Point | None = None) -> None:
        if point is not None:
            self._ledger.update(point)
        if self._stop_requested:
            raise _StopRequested
        if point is not None:
            self._observer.advance(self._ledger.run, point)
        if self._ledger.is_save_due:
            self._ledger.save()

    def _simulate(self, label: str) -> None:
        entry, rules = self._planners[label].entry, self._job.rules

        def counted(point: Point) -> None:
            # In one step with its stop, so that no checkpoint takes the point for finished.
            self._tick(point if point.stop == UNFINISHED else estimating.scheduled(point, rules))

        while point := self._next_point(label):
            if point.is_estimating:
                self._estimate(point, estimating.goal_of(rules))
            else:
                sample(point, entry, rules, self._workers, counted)

    def _settle(self, labels: Collection[str], is_alone: bool = False) -> None:
        """Give more time to the points of these entries whose verdicts are open."""
        while self._job.rules.time_cap:
            run = self._ledger.run
            own = tuple(p for p in run.points if p.label in labels or not is_alone)
            working = [label for label in labels if not self._ledger.has_failed(label)]
            turn = extra_time.next_turn(vetted(dataclasses.replace(run, points=own)), working)
            if turn is None:
                return
            point = turn.point
            with self._isolated(point.label):
                if isinstance(turn.limit, Goal):
                    self._estimate(dataclasses.replace(point, is_estimating=True), turn.limit)
                else:
                    self._count_on(dataclasses.replace(point, stop=UNFINISHED), turn.limit)

    def _count_on(self, point: Point, rules: Rules) -> None:
        sample(point, self._planners[point.label].entry, rules, self._workers, self._tick)

    def _estimate(self, point: Point, goal: Goal) -> None:
        """An estimate that fails takes nothing else with it."""
        entry, name = self._planners[point.label].entry, f"{point.label} at {point.place}"
        counts = f"{point.frame_errors} errors in {point.frames} frames"
        self._observer.phase(f"{name}: {counts}; estimating" + " further" * bool(point.estimate))
        try:
            estimating.estimate(point, entry, goal, self._workers, self._tick)
        except RunError:
            raise
        except (Exception, SystemExit) as error:
            self._tick()  # a signal to the whole process group also ends the workers
            self._observer.warn(f"the estimate of {name} failed; its counts stand")
            self._local.reset()
            self._tick(estimating.abandoned(self._ledger.latest(point), goal, error))

    def _next_point(self, label: str) -> Point | None:
        rules, planner = self._job.rules, self._planners[label]
        depends_on_rates = rules.fer_floor or rules.finds_range
        if depends_on_rates:
            self._settle([label], is_alone=True)
        curve = self._ledger.run.curves().get(label, [])
        done = [point for point in curve if point.is_finished]
        if depends_on_rates:
            done = vetted_curve(done)
        if rules.fer_floor:
            ends = [point.quality for point in done if extra_time.ends_curve(point, rules)]
            end = min(ends, default=math.inf)
            self._ledger.drop(p for p in curve if not p.frames and p.quality >= end)
            curve = self._ledger.run.curves()[label]
        if waiting := [point for point in curve if not point.is_finished]:
            return waiting[0]
        if not (rules.finds_range and rules.target_fer):
            return None
        level = search.next_level(done, rules.target_fer)
        if level is None:
            return None
        point = planner.new_point(level)
        self._ledger.insert(point, planner.codes)
        return point

    def _try_alternatives(self, before: Run) -> None:
        """For the entries that have grown, or were cut short. A fault costs only the advice."""
        if self._job.is_tuning_round:
            return
        self._observer.phase("trying other settings on the counted frames")
        for label, curve in self._ledger.run.curves().items():
            is_new = curve != before.curves().get(label) or not all(p.info_mbps for p in curve)
            if is_new and label in self._planners and not self._ledger.has_failed(label):
                try:
                    run, planner = self._ledger.run, self._planners[label]
                    advice, doubts = planner.advice_after(run, self._workers, self._tick)
                    if advice is not None:
                        self._ledger.advise(label, advice)
                    self._ledger.doubt(label, doubts)
                except RunError:
                    raise
                except (Exception, SystemExit) as error:
                    self._tick()  # a signal to the whole process group also ends the workers
                    cause = _trace(error).splitlines()[-1]
                    self._ledger.doubt(label, [f"other settings were not tried: {cause}"])
                    self._local.reset()

    def _time(self) -> None:
        """One worker times the entries in turn, while the others rest."""
        labels = [label for label in self._planners if not self._ledger.has_failed(label)]
        untimed = [p for p in self._ledger.run.points if p.label in labels and p.info_mbps is None]
        if not untimed:
            return
        self._observer.phase("timing the decoders")
        for future in self._local.unfinished():
            with contextlib.suppress(Exception):
                wait_for(future, self._tick)
        for start in range(0, len(labels), _TIMED_TOGETHER):
            group = labels[start : start + _TIMED_TOGETHER]
            points = sorted((p for p in untimed if p.label in group), key=lambda p: p.level)
            self._time_together(points)

    def _on_timer(self, function: Callable[..., Any], point: Point, *arguments: Any) -> Any:
        entry, seed = self._planners[point.label].entry, point.streams[0].seed
        future = self._local.submit_to(0, function, entry, point.channel_level, seed, *arguments)
        return wait_for(future, self._tick)

    def _time_together(self, points: list[Point]) -> None:
        rounds: list[list[timing.Round]] = [[] for _ in points]
        counts: dict[int, int] = {}
        for index in range(self._job.timing_rounds):
            for place, (point, measured) in enumerate(zip(points, rounds, strict=True)):
                if self._ledger.has_failed(point.label) or timing.has_enough(measured):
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
                self._ledger.update(timing.timed(point, measured))


class Crew(NamedTuple):
    local: LocalWorkers  # they do the timing
    workers: Workers  # they simulate: a cluster's, or else the same


@contextlib.contextmanager
def workers_for(job: Job, observer: Observer) -> Iterator[Crew]:
    with contextlib.closing(LocalWorkers(job.workers)) as local:
        if job.client is None:
            yield Crew(local, local)
            return
        from polarbench.engine.cluster import DaskWorkers

        with contextlib.closing(DaskWorkers(job.client)) as remote:
            if not remote.threads():
                observer.warn("the Dask cluster has no workers yet: the run waits for the first")
            yield Crew(local, remote)
