"""The functions that turn their arguments into a job, and its ending into `Results`."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from polarbench.api.results import Results, load, runs_of
from polarbench.components.entries import resolve_entries
from polarbench.components.objects import classes_among, code_recipes, entry_recipes, labelled
from polarbench.components.recipes import Recipe
from polarbench.components.registry import plugins_loaded
from polarbench.errors import Interrupted, RunError
from polarbench.reporting.progress import watching
from polarbench.results import store
from polarbench.results.levels import Levels
from polarbench.results.locking import Waiter
from polarbench.results.records import DEFAULT_ESTIMATOR, Rules
from polarbench.studies.arguments import (
    DEFAULT_MAX_TIME,
    FilePath,
    Job,
    checked_seed,
    levels_for,
    make_rules,
    new_job,
)
from polarbench.studies.merge import merged
from polarbench.studies.progress import Observer
from polarbench.studies.resume import stored_job, with_entries, with_levels
from polarbench.studies.run import carry_out
from polarbench.studies.suite import coarsened, load_suite
from polarbench.tuning import Over, tuned_job


def results_of(job: Job, observer: Observer) -> Results:
    ending = carry_out(job, observer)
    results = Results([ending.run], ending.path)
    if ending.fault:
        raise RunError(ending.fault, results)
    if ending.is_interrupted:
        raise Interrupted(results)
    return results


def comparison_job(
    entries: Any,
    snr: Levels | None,
    *,
    esn0: Levels | None,
    prob: Levels | None,
    channel: str,
    n: int | None,
    k: int | None,
    code: Any,
    precision: str | None,
    allow_unequal: bool,
    rules: Rules,
    seed: int,
) -> Job:
    """From the arguments of `compare`, with its plugins loaded."""
    given = labelled(entries)
    with plugins_loaded((), classes_among(given)):
        medium = Recipe.parse("channel", channel)
        recipes, codes = entry_recipes(given, precision), code_recipes(code)
        resolved = resolve_entries(recipes, medium, n, k, codes, precision, allow_unequal)
    sweeps = dict.fromkeys(given, levels_for(medium, snr, prob, esn0))
    job = new_job(resolved, sweeps, rules, checked_seed(seed))
    own_labels = frozenset(label for label, entry in given.items() if entry != label)
    return dataclasses.replace(job, own_labels=own_labels)


def compare(
    entries: Any,
    snr: Levels | None = None,
    *,
    esn0: Levels | None = None,
    prob: Levels | None = None,
    channel: str = "awgn",
    n: int | None = None,
    k: int | None = None,
    code: Any = (),
    precision: str | None = None,
    allow_unequal: bool = False,
    errors: int = 100,
    max_frames: int | None = None,
    max_time: float | None = DEFAULT_MAX_TIME,
    target_fer: float | None = None,
    estimate: str = "auto",
    estimator: str = DEFAULT_ESTIMATOR,
    tune: bool = False,
    over: Over = None,
    seed: int = 0,
    workers: int | None = None,
    client: Any = None,
    plugins: Iterable[Any] = (),
    output: FilePath | None = None,
    progress: bool = False,
) -> Results:
    """Simulate and time each entry at each noise level.

    `entries` is one, a list, or a mapping of labels to them. An entry is `DECODER[@CODE]`, a
    `Decoder` subclass or instance, or a pair of a decoder's spec or class and a code. There and in
    `code`, a code may be a built one. `plugins` takes component classes, modules and file paths.
    `client` is a Dask client or a scheduler's address. Results are saved only if `output` is
    given. The other arguments are those of `polarbench compare`.
    """
    given = labelled(entries)
    with plugins_loaded(plugins, classes_among(given)), watching(progress) as observer:
        job = comparison_job(
            given,
            snr,
            esn0=esn0,
            prob=prob,
            channel=channel,
            n=n,
            k=k,
            code=code,
            precision=precision,
            allow_unequal=allow_unequal,
            rules=make_rules(
                errors, max_frames, max_time, None, target_fer, False, estimate, estimator
            ),
            seed=seed,
        ).placed(output, workers, client)
        return results_of(tuned_job(job, over, observer) if tune or over else job, observer)


def run_suite(
    suite: FilePath,
    *,
    quick: bool = False,
    errors: int | None = None,
    max_frames: int | None = None,
    max_time: float | None = None,
    estimate: str | None = None,
    estimator: str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    plugins: Iterable[Any] = (),
    output: FilePath | None = None,
    progress: bool = False,
) -> Results:
    """Run a shipped suite by name, or a TOML file. Options that are given replace its own."""
    with plugins_loaded(plugins), watching(progress) as observer:
        job = load_suite(str(suite)).with_estimates(estimate, estimator)
        job = coarsened(job) if quick else job
        job = job.with_limits(errors, max_frames, max_time).with_seed(seed)
        return results_of(job.placed(output, workers, client), observer)


def resume(
    path: FilePath,
    *,
    run: int | None = None,
    add: Any = (),
    snr: Levels | None = None,
    esn0: Levels | None = None,
    prob: Levels | None = None,
    allow_unequal: bool = False,
    errors: int | None = None,
    max_frames: int | None = None,
    max_time: float | None = None,
    estimate: str | None = None,
    estimator: str | None = None,
    workers: int | None = None,
    client: Any = None,
    plugins: Iterable[Any] = (),
    progress: bool = False,
) -> Results:
    """Go on with a stored run: by default the last unfinished one, or else the last.

    `add` takes entries as `compare` does, and `snr`, `esn0` or `prob` more levels. Only what is
    missing is simulated. A limit that is given replaces the stored one, and counts what is already
    done. Without `estimate` or `estimator`, the stored one holds.
    """
    given = labelled(add)
    with plugins_loaded(plugins, classes_among(given)), watching(progress) as observer:
        job = stored_job(Path(path), run).with_limits(errors, max_frames, max_time)
        job = job.with_estimates(estimate, estimator)
        job = with_entries(job, given, allow_unequal, observer)
        job = with_levels(job, {"snr": snr, "esn0": esn0, "prob": prob})
        return results_of(job.placed(path, workers, client), observer)


def merge(
    paths: Iterable[FilePath | Results] | FilePath | Results,
    output: FilePath | None = None,
    *,
    allow_unequal: bool = False,
    plugins: Iterable[Any] = (),
) -> Results:
    """One run with the entries and counts of these files or results, added to `output` if given.

    Timings are never pooled, and all come from one machine. An entry that several runs share
    is replayed if `plugins` let it be built, and must be if its source differs between them.
    """
    sources = [paths] if isinstance(paths, str | os.PathLike | Results) else paths
    opened = [each if isinstance(each, Results) else load(each) for each in sources]
    named = [
        (f"{results.path or f'results {position}'} (run {run.number})", run)
        for position, results in enumerate(opened, 1)
        for run in runs_of(results)
    ]
    with plugins_loaded(plugins), watching(progress=False) as observer:
        if output is None:
            return Results([merged(named, allow_unequal, observer)])
        path, waiter = Path(output), Waiter(observer.note)
        store.check_writable(path, waiter)  # before a replay
        total = merged(named, allow_unequal, observer)
        return Results([store.append(path, total, waiter)], path)
