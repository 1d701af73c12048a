"""The functions that turn their arguments into a job, and its ending into `Results`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from polarbench.api.results import Results
from polarbench.campaigns import merging
from polarbench.campaigns.campaign import carry_out
from polarbench.campaigns.job import FilePath, Job, checked_seed, levels_for, make_rules, new_job
from polarbench.campaigns.levels import Levels
from polarbench.campaigns.progress import Observer
from polarbench.campaigns.resuming import stored_job
from polarbench.campaigns.suite import coarsened, load_suite
from polarbench.catalogue.entries import resolve_entries
from polarbench.catalogue.recipes import Recipe
from polarbench.catalogue.registry import plugins_loaded
from polarbench.errors import Interrupted, RunError
from polarbench.reporting.progress import watching
from polarbench.results.records import Rules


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
    given = [entries] if isinstance(entries, str | type) else list(entries)
    classes = [entry for entry in given if isinstance(entry, type)]
    with plugins_loaded((), classes):
        texts = [getattr(entry, "name", "") if entry in classes else entry for entry in given]
        channel_recipe = Recipe.parse("channel", channel)
        codes = [code] if isinstance(code, str) else code
        resolved = resolve_entries(texts, channel_recipe, n, k, codes, precision, allow_unequal)
    sweeps = dict.fromkeys(texts, levels_for(channel_recipe, snr, prob, esn0))
    return new_job(resolved, sweeps, rules, checked_seed(seed))


def compare(
    entries: Sequence[Any] | str,
    snr: Levels | None = None,
    *,
    esn0: Levels | None = None,
    prob: Levels | None = None,
    channel: str = "awgn",
    n: int | None = None,
    k: int | None = None,
    code: Sequence[str] | str = (),
    precision: str | None = None,
    allow_unequal: bool = False,
    errors: int = 100,
    max_frames: int | None = None,
    max_time: float | None = 5.0,
    target_fer: float | None = None,
    estimate: str = "auto",
    seed: int = 0,
    workers: int | None = None,
    client: Any = None,
    plugins: Iterable[Any] = (),
    output: FilePath | None = None,
    progress: bool = False,
) -> Results:
    """Simulate and time each entry at each noise level.

    An entry is `DECODER[@CODE]`, or a `Decoder` subclass. `plugins` takes component classes,
    modules and file paths. `client` is a Dask client or a scheduler's address. Results are saved
    only if `output` is given. The other arguments are those of `polarbench compare`.
    """
    with plugins_loaded(plugins), watching(progress) as observer:
        job = comparison_job(
            entries,
            snr,
            esn0=esn0,
            prob=prob,
            channel=channel,
            n=n,
            k=k,
            code=code,
            precision=precision,
            allow_unequal=allow_unequal,
            rules=make_rules(errors, max_frames, max_time, None, target_fer, estimate=estimate),
            seed=seed,
        )
        return results_of(job.placed(output, workers, client), observer)


def run_suite(
    suite: FilePath,
    *,
    quick: bool = False,
    errors: int | None = None,
    max_frames: int | None = None,
    max_time: float | None = None,
    estimate: str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    plugins: Iterable[Any] = (),
    output: FilePath | None = None,
    progress: bool = False,
) -> Results:
    """Run a shipped suite by name, or a TOML file. Options that are given replace its own."""
    with plugins_loaded(plugins), watching(progress) as observer:
        job = load_suite(str(suite)).with_estimates(estimate)
        job = coarsened(job) if quick else job
        job = job.with_limits(errors, max_frames, max_time).with_seed(seed)
        return results_of(job.placed(output, workers, client), observer)


def resume(
    path: FilePath,
    *,
    run: int | None = None,
    errors: int | None = None,
    max_frames: int | None = None,
    max_time: float | None = None,
    estimate: str | None = None,
    workers: int | None = None,
    client: Any = None,
    plugins: Iterable[Any] = (),
    progress: bool = False,
) -> Results:
    """Go on with a stored run: by default the last unfinished one, or else the last.

    A limit that is given replaces the stored one, and counts what is already done. Without
    `estimate`, the stored mode holds.
    """
    with plugins_loaded(plugins), watching(progress) as observer:
        job = stored_job(Path(path), run).with_limits(errors, max_frames, max_time)
        job = job.with_estimates(estimate)
        return results_of(job.placed(path, workers, client), observer)


def merge(paths: Iterable[FilePath], output: FilePath | None = None) -> Results:
    """One run with the counts of all the runs in these files, added to `output` if that is given.

    Timings are never pooled: they are those of the first run with the most, on its machine.
    """
    files = [paths] if isinstance(paths, str | os.PathLike) else paths
    path = None if output is None else Path(output)
    with watching(progress=False) as observer:
        return Results([merging.merge(map(Path, files), path, observer)], path)
