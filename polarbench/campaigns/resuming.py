"""`resume`: rebuilds a stored run's entries, and proves them unchanged."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator
from pathlib import Path

from polarbench.campaigns import estimating
from polarbench.campaigns.job import Job
from polarbench.campaigns.planning import Planner, plan_run
from polarbench.campaigns.pooling import difference, set_ups
from polarbench.catalogue.entries import Entry
from polarbench.catalogue.recipes import Recipe
from polarbench.catalogue.registry import registry, using
from polarbench.errors import InputError
from polarbench.results import store
from polarbench.results.records import UNFINISHED, Point, Run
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
    seed = run.seed or 0
    return Job(entries, levels, run.rules, seed, run.title, run.stages, stored=run, unit=run.unit)


def _require_unchanged(stored: Run, now: Run) -> None:
    for label, trace in now.failures.items():
        raise InputError(f"{label} fails to build: {trace.strip().splitlines()[-1]}")
    before, after = set_ups(stored), set_ups(now)
    for label in before:
        if cause := difference(before[label], after[label]):
            raise InputError(f"for {label}, {cause}")
    if now.noise_id != stored.noise_id:
        raise InputError("the noise source has changed")


def reopen_run(job: Job, run: Run) -> tuple[Run, dict[str, Planner]]:
    """A stored run under the job's rules, with those points unfinished that meet none.

    It keeps its advice: the stored specs no longer tell which options the user had set.
    """
    if not job.entries:  # all of them failed before their first point
        return run, {}
    with _refusing(job.output):
        now, planners = plan_run(job)
        _require_unchanged(run, now)
    run = dataclasses.replace(run, fingerprints=now.fingerprints)
    points = [dataclasses.replace(p, stop=reached(p, job.rules) or UNFINISHED) for p in run.points]
    points = [estimating.reopened(point, job.rules) for point in points]
    # One run's timings all come from one machine.
    here = now.machine
    if here != run.machine and (job.rules.finds_range or any(p.info_mbps is None for p in points)):
        run = dataclasses.replace(run, machine=here)
        points = [point.with_timings_of(None) for point in points]
    failures = {label: trace for label, trace in run.failures.items() if label not in planners}
    run = dataclasses.replace(run, rules=job.rules, points=tuple(points), failures=failures)
    return run, planners
