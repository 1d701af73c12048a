"""`resume`: rebuilds a stored run's entries, and proves them unchanged."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator
from pathlib import Path

from polarbench.campaigns.job import Job
from polarbench.campaigns.planning import Planner, plan_entries
from polarbench.campaigns.pooling import difference
from polarbench.catalogue.entries import Entry
from polarbench.catalogue.recipes import Recipe
from polarbench.catalogue.registry import registry, using
from polarbench.errors import InputError
from polarbench.execution import machine
from polarbench.results import store
from polarbench.results.records import UNFINISHED, Point, Run
from polarbench.simulation.frames import noise_identity
from polarbench.simulation.sampling import reached


@contextlib.contextmanager
def _refusing(path: Path | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            f"cannot resume {path}: {str(error).rstrip('.')}. Go on with the set-up and the "
            "--plugin files that it began with, or start a new run"
        ) from None


def _entry(point: Point, channel: str) -> Entry:
    """Where a plugin and a built-in share a name, the stored sources tell which one ran."""

    def parsed() -> Entry:
        specs = ("decoder", point.decoder), ("code", point.code), ("channel", channel)
        decoder, code, medium = (Recipe.parse(*each) for each in specs)
        return Entry(point.label, decoder, code, medium, point.n, point.k)

    names = {word.partition("=")[0] for word in point.source_id.split()}
    for reading in registry().readings(names):
        with using(reading), contextlib.suppress(InputError):
            if (entry := parsed()).source_id == point.source_id:
                return entry
    return parsed()


def stored_job(path: Path, number: int | None) -> Job:
    """The job of the run with this number, or else of the last unfinished run, or the last."""
    own = [run for run in store.load(path, number) if run.seed is not None]
    if not own:
        raise InputError(
            f"{path} holds merged counts: resume the runs they came from, and merge again"
        )
    run = next((each for each in reversed(own) if not each.is_finished), own[-1])
    curves = run.curves()
    with _refusing(path):
        entries = tuple(_entry(curve[0], run.channel) for curve in curves.values())
    levels = {label: [point.level for point in curve] for label, curve in curves.items()}
    return Job(entries, levels, run.rules, run.seed or 0, run.title, run.stages, stored=run)


def _unchanged_planners(job: Job, run: Run) -> dict[str, Planner]:
    if job.entries and noise_identity(job.entries[0].channel.build()) != run.noise_id:
        raise InputError("the noise source has changed")
    failures: dict[str, str] = {}
    planners = plan_entries(job.entries, failures)
    for label, trace in failures.items():
        raise InputError(f"{label} fails to build: {trace.strip().splitlines()[-1]}")
    for point in run.points:
        if cause := difference(point, planners[point.label].new_point(point.level, job.seed)):
            raise InputError(f"for {point.label}, {cause}")
    return planners


def reopen_run(job: Job, run: Run) -> tuple[Run, dict[str, Planner]]:
    """A stored run under the job's rules, with those points unfinished that meet none."""
    with _refusing(job.output):
        planners = _unchanged_planners(job, run)
    points = [dataclasses.replace(p, stop=reached(p, job.rules) or UNFINISHED) for p in run.points]
    # One run's timings all come from one machine.
    here = machine.describe()
    if here != run.machine and (job.rules.finds_range or any(p.info_mbps is None for p in points)):
        run = dataclasses.replace(run, machine=here)
        points = [point.with_timings_of(None) for point in points]
    failures = {label: trace for label, trace in run.failures.items() if label not in planners}
    run = dataclasses.replace(run, rules=job.rules, points=tuple(points), failures=failures)
    return run, planners
