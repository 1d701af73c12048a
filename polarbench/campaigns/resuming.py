"""`resume`: rebuilds a stored run's entries, proves them unchanged, and goes on."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from polarbench.campaigns.comparison import FilePath, carry_out, with_limits
from polarbench.campaigns.planning import Planner, plan_entries
from polarbench.catalogue.entries import Entry
from polarbench.catalogue.recipes import Recipe
from polarbench.catalogue.registry import plugins_loaded
from polarbench.catalogue.specs import split_spec
from polarbench.errors import InputError
from polarbench.execution import machine
from polarbench.results import store
from polarbench.results.records import UNFINISHED, Point, Results, Run
from polarbench.simulation.frames import noise_identity
from polarbench.simulation.sampling import reached


def _changed_options(stored: str, now: str) -> str:
    before, after = split_spec(stored)[1], split_spec(now)[1]
    keys = (key for key in {**before, **after} if before.get(key) != after.get(key))
    return ", ".join(
        f"{key} was {before.get(key, 'absent')} and is {after.get(key, 'absent')}" for key in keys
    )


def difference(stored: Point, now: Point) -> str | None:
    """Why two points' counts must not be added up, if they must not."""
    if (stored.n, stored.k) != (now.n, now.k):
        return f"the code's size differs: {stored.n, stored.k} and {now.n, now.k}"
    if stored.decoder != now.decoder:
        options = _changed_options(stored.decoder, now.decoder)
        return f"the decoder's options differ: {options or f'{stored.decoder} and {now.decoder}'}"
    if stored.code_id != now.code_id:
        options = _changed_options(stored.code, now.code)
        return f"the code differs: {options or 'the same spec gives other codewords'}"
    changed = set(stored._source_id.split()) ^ set(now._source_id.split())
    names = sorted({each.partition("=")[0] for each in changed})
    return f"the source of the plugin behind {' and '.join(names)} differs" if names else None


def _rebuild(run: Run) -> dict[str, Planner]:
    channel = Recipe.parse("channel", run.channel)
    if noise_identity(channel.build()) != run.noise_id:
        raise InputError("the noise source has changed")
    entries = [
        Entry(
            label,
            Recipe.parse("decoder", p.decoder),
            Recipe.parse("code", p.code),
            channel,
            p.n,
            p.k,
        )
        for label, (p, *_) in run.curves().items()
    ]
    failures: dict[str, str] = {}
    planners = plan_entries(entries, failures)
    for label, trace in failures.items():
        raise InputError(f"{label} fails to build: {trace.strip().splitlines()[-1]}")
    for point in run.points:
        if cause := difference(point, planners[point.label].new_point(run, point._level)):
            raise InputError(f"for {point.label}, {cause}")
    return planners


def _reopen(run: Run, errors: int | None, max_frames: int | None, max_time: float | None) -> None:
    run.rules = with_limits(run.rules, errors, max_frames, max_time)
    for point in run.points:
        point.stop = reached(point, run.rules) or UNFINISHED
        run.failures.pop(point.label, None)
    # One run's timings all come from one machine.
    here = machine.describe()
    if here != run.machine and (
        run.rules.finds_range or any(p.info_mbps is None for p in run.points)
    ):
        run.machine = here
        for point in run.points:
            point.info_mbps = point.latency_us = point.latency_max_us = None


def resume(
    path: FilePath,
    *,
    run: int | None = None,
    errors: int | None = None,
    max_frames: int | None = None,
    max_time: float | None = None,
    workers: int | None = None,
    client: Any = None,
    plugins: Iterable[Any] = (),
    progress: bool = False,
) -> Results:
    """Go on with a stored run: by default the last unfinished one, or else the last.

    A limit that is given replaces the stored one, and counts what is already done.
    """
    runs = store.load(path, run)._runs
    own = [each for each in runs if each.seed is not None]
    if not own:
        raise InputError(
            f"{path} holds merged counts: resume the runs they came from, and merge again"
        )
    chosen = next((each for each in reversed(own) if not each.is_finished), own[-1])
    _reopen(chosen, errors, max_frames, max_time)

    def plan() -> tuple[Run, dict[str, Planner]]:
        try:
            return chosen, _rebuild(chosen)
        except InputError as error:
            raise InputError(
                f"cannot resume {path}: {str(error).rstrip('.')}. Go on with the set-up and the "
                "--plugin files that it began with, or start a new run"
            ) from None

    with plugins_loaded(plugins):
        return carry_out(plan, path, workers, client, progress)
