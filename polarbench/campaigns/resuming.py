"""`resume`: from a stored run to a job, and from that job to the run to go on with."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from polarbench.campaigns import estimating
from polarbench.campaigns.job import Job
from polarbench.campaigns.planning import Planner, plan_run
from polarbench.campaigns.progress import Observer
from polarbench.campaigns.upgrading import brought_up_to_date, rebuilt, without_estimates
from polarbench.errors import InputError
from polarbench.results import store
from polarbench.results.records import UNFINISHED, Point, Rules, Run, new_identity
from polarbench.simulation.sampling import Workers, reached


@contextlib.contextmanager
def _refusing(path: Path | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            f"cannot resume {path}: {str(error).rstrip('.')}. Go on with the set-up and the "
            "--plugin files that it began with, or start a new run"
        ) from None


def _chosen_run(path: Path, number: int | None) -> Run:
    runs = store.load(path, number)
    own = [run for run in runs if run.seed is not None] or [
        dataclasses.replace(run, seed=min(run.seeds)) for run in runs if len(run.seeds) == 1
    ]
    if not own:
        raise InputError(
            f"{path} holds merged counts of several seeds: resume the runs they came from, or "
            "run what is missing with one of their seeds, and merge again"
        )
    return next((each for each in reversed(own) if not each.is_finished), own[-1])


def stored_job(path: Path, number: int | None) -> Job:
    """The job of the run with this number, or else of the last unfinished run, or the last."""
    run, entries, absent = _chosen_run(path, number), [], {}
    for label, (first, *_) in run.curves().items():
        try:
            entries.append(rebuilt(first, run.channel))
        except InputError as error:
            absent[label] = str(error)
    levels = {label: [point.level for point in curve] for label, curve in run.curves().items()}
    job = Job(tuple(entries), levels, run.rules, run.seed or 0, run.title, run.stages)
    return dataclasses.replace(job, stored=run, absent=absent, unit=run.unit)


def _with_new_points(run: Run, now: Run) -> Run:
    """A curve that gains levels is put in order. A new curve comes last."""
    curves = run.curves()
    advice = run.advice + tuple(each for each in now.advice if each.label not in curves)
    untuned = {**now.untuned, **run.untuned}
    for label, planned in now.curves().items():
        known = {point.level: point for point in curves.get(label, ())}
        if not known:
            curves[label] = planned
            continue
        # Older runs hold no Es/N0 for a plugin's channel.
        for point in (each for each in planned if each.level in known):
            known[point.level] = dataclasses.replace(known[point.level], esn0_db=point.esn0_db)
        new = [point for point in planned if point.level not in known]
        curve = [*known.values(), *new]
        curves[label] = sorted(curve, key=lambda point: point.quality) if new else curve
    points = tuple(point for curve in curves.values() for point in curve)
    codes = {**now.codes, **run.codes}
    return dataclasses.replace(run, points=points, codes=codes, advice=advice, untuned=untuned)


def _without_other_estimates(
    run: Run, rules: Rules, labels: Collection[str], observer: Observer
) -> Run:
    """Another estimator's trials cannot be added to, so those estimates are made anew.

    It then becomes another run, so that its file keeps them.
    """
    if rules.estimate == "never":
        return run
    goal = estimating.goal_of(rules)

    def is_other(point: Point) -> bool:
        is_asked = point.label in labels and estimating.may_need_estimate(point, rules)
        return is_asked and not all(map(goal.continues, point.estimations))

    others = {each.estimator for p in run.points if is_other(p) for each in p.estimations}
    if not others:
        return run
    names = " and ".join(f"the {name} estimator" for name in sorted(others))
    note = f"the estimates of {names} are made anew, in a run of their own"
    observer.note(f"note: {note}")
    points = tuple(without_estimates(point) if is_other(point) else point for point in run.points)
    identity: dict[str, Any] = new_identity()
    return dataclasses.replace(run, **identity, revision=0, points=points, notes=(*run.notes, note))


def _reopened(point: Point, rules: Rules) -> Point:
    stop = reached(point, rules) or UNFINISHED
    return estimating.reopened(dataclasses.replace(point, stop=stop), rules)


def _resting(run: Run, rules: Rules) -> list[str]:
    """The entries that surely get no more frames or trials."""

    def is_over(point: Point) -> bool:
        point = _reopened(point, rules)
        may_get_more_time = rules.time_cap and (point.stop == "time" or point.estimations)
        return point.is_finished and not (may_get_more_time or rules.finds_range)

    return [label for label, curve in run.curves().items() if all(map(is_over, curve))]


def _require_needless(job: Job, run: Run) -> None:
    """An entry that cannot be rebuilt is no obstacle if the work is all for others."""
    due = {point.label for point in run.points if not (point.is_finished and point.info_mbps)}
    for label, cause in job.absent.items():
        if not due or label in due or len(job.levels[label]) > len(run.curves()[label]):
            raise InputError(cause)


def reopen_run(
    job: Job, run: Run, workers: Workers, observer: Observer
) -> tuple[Run, dict[str, Planner]]:
    """A stored run with the job's new points, and with those unfinished that meet no rule.

    It keeps its advice: the stored specs no longer tell which options the user had set.
    """
    with _refusing(job.output):
        if not job.entries:  # they failed before their first point, or cannot be rebuilt
            _require_needless(job, dataclasses.replace(run, points=()))
            return run, {}
        now, planners = plan_run(job)
        if not job.is_tuning_round:
            resting = _resting(_with_new_points(run, now), job.rules)
            run = brought_up_to_date(run, now, job.entries, workers, observer, resting)
        run = _with_new_points(run, now)
        run = _without_other_estimates(run, job.rules, planners, observer)
        points = [_reopened(point, job.rules) for point in run.points]
        # One run's timings all come from one machine.
        is_timing = job.rules.finds_range or any(point.info_mbps is None for point in points)
        if is_timing and now.machine != run.machine:
            run = dataclasses.replace(run, machine=now.machine)
            points = [point.with_timings_of(None) for point in points]
        failures = {label: trace for label, trace in run.failures.items() if label not in planners}
        run = dataclasses.replace(run, rules=job.rules, points=tuple(points), failures=failures)
        _require_needless(job, run)
    return run, planners
