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
from polarbench.campaigns.resuming import stored_job
from polarbench.campaigns.suite import coarsened, load_suite
from polarbench.catalogue.entries import resolve_entries
from polarbench.catalogue.recipes import Recipe
from polarbench.catalogue.registry import plugins_loaded
from polarbench.errors import Interrupted, RunError
from polarbench.reporting.progress import watching


def _results_of(job: Job, progress: bool) -> Results:
    with watching(progress) as observer:
        ending = carry_out(job, observer)
    results = Results([ending.run], ending.path)
    if ending.fault:
        raise RunError(ending.fault, results)
    if ending.is_interrupted:
        raise Interrupted(results)
    return results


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
    given = [entries] if isinstance(entries, str | type) else list(entries)
    classes = [entry for entry in given if isinstance(entry, type)]
    with plugins_loaded(plugins, classes):
        texts = [getattr(entry, "name", "") if entry in classes else entry for entry in given]
        channel_recipe = Recipe.parse("channel", channel)
        codes = [code] if isinstance(code, str) else code
        job = new_job(
            resolve_entries(texts, channel_recipe, n, k, codes, precision, allow_unequal),
            dict.fromkeys(texts, levels_for(channel_recipe, snr, prob, esn0)),
            make_rules(errors, max_frames, max_time, target_fer=target_fer, estimate=estimate),
            checked_seed(seed),
        )
        return _results_of(job.placed(output, workers, client), progress)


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
    with plugins_loaded(plugins):
        job = load_suite(str(suite)).with_estimates(estimate)
        job = coarsened(job) if quick else job
        job = job.with_limits(errors, max_frames, max_time).with_seed(seed)
        return _results_of(job.placed(output, workers, client), progress)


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
    with plugins_loaded(plugins):
        job = stored_job(Path(path), run).with_limits(errors, max_frames, max_time)
        job = job.with_estimates(estimate)
        return _results_of(job.placed(path, workers, client), progress)


def merge(paths: Iterable[FilePath], output: FilePath | None = None) -> Results:
    """One run with the counts of all the runs in these files, added to `output` if that is given.

    Timings are never pooled: they are those of the first run with the most, on its machine.
    """
    files = [paths] if isinstance(paths, str | os.PathLike) else paths
    path = None if output is None else Path(output)
    with watching(progress=False) as observer:
        return Results([merging.merge(map(Path, files), path, observer)], path)
