"""`compare`: checks what was asked for, and runs it."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from polarbench.campaigns import search
from polarbench.campaigns.campaign import Campaign
from polarbench.campaigns.levels import Levels, parse_levels
from polarbench.campaigns.planning import Planner, plan_run
from polarbench.campaigns.progress import Observer
from polarbench.catalogue.entries import Entry, resolve_entries
from polarbench.catalogue.recipes import Recipe, whole_number
from polarbench.catalogue.registry import plugins_loaded
from polarbench.errors import InputError
from polarbench.execution import machine
from polarbench.execution.workers import LocalWorkers
from polarbench.results import store
from polarbench.results.records import Results, Rules, Run, checked_rate
from polarbench.simulation import timing

MAX_COUNT = 1 << 62
MAX_SEED = (1 << 63) - 1
MAX_WORKERS = 4096
MAX_POINTS = 10_000

FilePath = str | os.PathLike[str]


def make_rules(
    errors: int,
    max_frames: int | None,
    max_time: float | None,
    fer_floor: float | None = None,
    target_fer: float | None = None,
    finds_range: bool = False,
) -> Rules:
    is_time = isinstance(max_time, numbers.Real) and not isinstance(max_time, bool) and max_time > 0
    if max_time is not None and not is_time:
        raise InputError(f"max-time must be above 0 seconds, or inf for no limit, not {max_time!r}")
    return Rules(
        whole_number("errors", errors, 1, MAX_COUNT),
        None if max_frames is None else whole_number("max-frames", max_frames, 1, MAX_COUNT),
        None if max_time is None or max_time == math.inf else float(max_time),
        checked_rate("fer-floor", fer_floor),
        checked_rate("target-fer", target_fer),
        finds_range,
    )


def with_limits(
    rules: Rules, errors: int | None, max_frames: int | None, max_time: float | None
) -> Rules:
    """The rules with those limits replaced that are given."""
    limits: dict[str, Any] = {"errors": errors, "max_frames": max_frames, "max_time": max_time}
    given = {name: limit for name, limit in limits.items() if limit is not None}
    return make_rules(**dataclasses.asdict(rules) | given)


def levels_for(channel: Recipe, snr: Levels | None, prob: Levels | None) -> list[float] | None:
    """The noise levels, in the unit that the channel takes."""
    unit = channel.component.level
    given, other = (snr, prob) if unit == "snr" else (prob, snr)
    if other is not None:
        raise InputError(f"the {channel.component.name} channel takes its noise levels as --{unit}")
    return None if given is None else parse_levels(unit, given)


def starting_levels(
    entries: Sequence[Entry], chosen: Mapping[str, list[float] | None], rules: Rules
) -> tuple[dict[str, list[float]], Rules]:
    """Each entry's levels. Where none were chosen, a search for the target FER finds them."""
    is_snr = entries[0].channel.component.level == "snr"
    if rules.target_fer and not is_snr:
        raise InputError("--target-fer finds an Eb/N0, which this channel does not have")
    if not all(chosen.values()) and not rules.target_fer:
        example = "--snr 3.5:4.5, or --target-fer 1e-4" if is_snr else "--prob 0.01,0.02"
        raise InputError(f"give the noise levels, as in {example}")
    levels = {
        entry.label: chosen[entry.label]
        or [search.first_level(entry.n, entry.k, rules.target_fer or 0.0)]
        for entry in entries
    }
    if sum(map(len, levels.values())) > MAX_POINTS:
        raise InputError(f"a run holds at most {MAX_POINTS} points: split it")
    return levels, dataclasses.replace(rules, finds_range=not all(chosen.values()))


def carry_out(
    plan: Callable[[], tuple[Run, dict[str, Planner]]],
    output: FilePath | None,
    workers: int | None,
    cluster: Any,
    progress: bool,
    timing_rounds: int = timing.ROUNDS,
) -> Results:
    """Check the output and the workers, then plan a run and take it to its end."""
    count = machine.usable_cores() if workers is None else workers
    local = LocalWorkers(whole_number("workers", count, 1, MAX_WORKERS))
    path = None if output is None else Path(output)
    if path is not None:
        store.check_writable(path)
    with contextlib.ExitStack() as stack:
        stack.callback(local.close)
        observer = Observer()
        if progress:
            from polarbench.reporting.progress import watching

            observer = stack.enter_context(watching())
        remote = None
        if cluster is not None:
            from polarbench.execution.cluster import DaskWorkers

            remote = stack.enter_context(contextlib.closing(DaskWorkers(cluster)))
            if not remote.threads():
                observer.warn("the Dask cluster has no workers yet: the run waits for the first")
        observer.phase("building codes and decoders; a first use compiles them")
        run, planners = plan()
        if run.points and run.is_finished and all(point.info_mbps for point in run.points):
            observer.warn("every point has met a limit: raise --errors, --max-frames or --max-time")
        return Campaign(run, planners, path, local, remote, observer, timing_rounds).execute()


def compare(
    entries: Sequence[Any] | str,
    snr: Levels | None = None,
    *,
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
        resolved = resolve_entries(texts, channel_recipe, n, k, codes, precision, allow_unequal)
        chosen = dict.fromkeys(texts, levels_for(channel_recipe, snr, prob))
        rules = make_rules(errors, max_frames, max_time, target_fer=target_fer)
        levels, rules = starting_levels(resolved, chosen, rules)
        seed = whole_number("seed", seed, 0, MAX_SEED)
        return carry_out(
            lambda: plan_run(resolved, levels, seed, rules, ""), output, workers, client, progress
        )
