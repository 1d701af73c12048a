"""What a user asks for, checked at the door: by `compare`, by a suite or by `resume` alike."""

from __future__ import annotations

import dataclasses
import math
import numbers
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from polarbench.components.entries import Entry
from polarbench.components.recipes import Recipe, whole_number
from polarbench.engine import machine, timing
from polarbench.errors import InputError, unknown
from polarbench.results.levels import Levels, Sweep, parse_levels
from polarbench.results.records import DEFAULT_ESTIMATOR, ESTIMATE_MODES, Rules, Run, checked_rate
from polarbench.studies import search

MAX_COUNT = 1 << 62
MAX_SEED = (1 << 63) - 1
MAX_WORKERS = 4096
MAX_POINTS = 10_000

FilePath = str | os.PathLike[str]


class _NotGiven(float):
    """A default that reads as its number, and yet can be told from that number when it is given."""


DEFAULT_MAX_TIME = _NotGiven(5.0)
TIME_CAP = 300.0  # twice the forecast for 802.3an's estimate on one slow core, with a bad seed


@dataclasses.dataclass(frozen=True)
class Job:
    """What to simulate, when to stop, where to do it and where to save it."""

    entries: tuple[Entry, ...]
    levels: Mapping[str, Sequence[float]]  # by label
    rules: Rules
    seed: int = 0
    title: str = ""
    stages: Mapping[str, list[str]] = dataclasses.field(default_factory=dict)
    timing_rounds: int = timing.ROUNDS
    stored: Run | None = None  # the run to go on with
    is_tuning_round: bool = False  # it gets no advice, and what is stored needs no replay
    output: Path | None = None
    workers: int = 1
    client: Any = None
    unit: str = "snr"  # of the levels
    # Why each of the stored run's other entries cannot be rebuilt.
    absent: Mapping[str, str] = dataclasses.field(default_factory=dict)
    own_labels: frozenset[str] = frozenset()  # those that are not their entry's text

    def with_seed(self, seed: int | None) -> Job:
        if seed is None:
            return self
        return dataclasses.replace(self, seed=checked_seed(seed))

    def with_limits(
        self, errors: int | None, max_frames: int | None, max_time: float | None
    ) -> Job:
        """The job with those limits replaced that are given."""
        limits: dict[str, Any] = {"errors": errors, "max_frames": max_frames, "max_time": max_time}
        given = {name: limit for name, limit in limits.items() if limit is not None}
        kept = dataclasses.asdict(self.rules)
        cap = kept.pop("time_cap")
        rules = dataclasses.replace(make_rules(**kept | given), time_cap=None if max_time else cap)
        return dataclasses.replace(self, rules=rules)

    def with_estimates(self, mode: str | None, estimator: str | None = None) -> Job:
        """The job with those of the two replaced that are given."""
        rules = self.rules
        if mode is not None:
            rules = dataclasses.replace(rules, estimate=_checked_mode(mode))
        if estimator is not None:
            rules = dataclasses.replace(rules, estimator=_checked_estimator(estimator))
        return dataclasses.replace(self, rules=rules)

    def placed(self, output: FilePath | None, workers: int | None, client: Any) -> Job:
        count = machine.usable_cores() if workers is None else workers
        return dataclasses.replace(
            self,
            output=None if output is None else Path(output),
            workers=whole_number("workers", count, 1, MAX_WORKERS),
            client=client,
        )


def checked_seed(seed: int) -> int:
    return whole_number("seed", seed, 0, MAX_SEED)


def _checked_mode(mode: str) -> str:
    if not isinstance(mode, str) or mode.lower() not in ESTIMATE_MODES:
        raise unknown("estimate mode", str(mode), ESTIMATE_MODES)
    return mode.lower()


def _checked_estimator(spec: str) -> str:
    """It is looked up once the plugins are loaded."""
    if not isinstance(spec, str):
        raise InputError(f"give an estimator's name, with its class in plugins, not {spec!r}")
    return spec


def make_rules(
    errors: int,
    max_frames: int | None,
    max_time: float | None,
    fer_floor: float | None = None,
    target_fer: float | None = None,
    finds_range: bool = False,
    estimate: str = "auto",
    estimator: str = DEFAULT_ESTIMATOR,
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
        _checked_mode(estimate),
        _checked_estimator(estimator),
        TIME_CAP if isinstance(max_time, _NotGiven) else None,
    )


def levels_for(
    channel: Recipe, snr: Levels | None, prob: Levels | None, esn0: Levels | None = None
) -> Sweep | None:
    """The noise levels, in a unit that the channel has."""
    units = ("snr", "esn0") if channel.component.level == "snr" else ("prob",)
    offered = {"snr": snr, "esn0": esn0, "prob": prob}
    given = {unit: levels for unit, levels in offered.items() if levels is not None}
    if given.keys() - units:
        flags = " or ".join(f"--{unit}" for unit in units)
        raise InputError(f"the {channel.component.name} channel takes its noise levels as {flags}")
    if len(given) > 1:
        raise InputError("give the levels as --snr (Eb/N0) or as --esn0, not both")
    return next((Sweep(unit, parse_levels(unit, levels)) for unit, levels in given.items()), None)


def checked_points(levels: Mapping[str, Sequence[float]]) -> Mapping[str, Sequence[float]]:
    if sum(map(len, levels.values())) > MAX_POINTS:
        raise InputError(f"a run holds at most {MAX_POINTS} points: split it")
    return levels


def new_job(
    entries: Sequence[Entry], chosen: Mapping[str, Sweep | None], rules: Rules, seed: int
) -> Job:
    """`chosen` has each entry's levels. Where it has none, a search finds the target FER."""
    is_snr = entries[0].channel.component.level == "snr"
    if rules.target_fer and not is_snr:
        raise InputError("--target-fer finds an Eb/N0, which this channel does not have")
    if not all(chosen.values()) and not rules.target_fer:
        example = "--snr 3.5:4.5, or --target-fer 1e-4" if is_snr else "--prob 0.01,0.02"
        raise InputError(f"give the noise levels, as in {example}")
    units = {sweep.unit for sweep in chosen.values() if sweep} or {"snr"}
    if len(units) > 1:
        raise InputError("give the levels of all entries as snr, or all as esn0")
    unit, levels = units.pop(), {label: sweep.levels for label, sweep in chosen.items() if sweep}
    for entry in (each for each in entries if each.label not in levels):
        levels[entry.label] = [search.first_level(entry.n, entry.k, rules.target_fer or 0.0, unit)]
    rules = dataclasses.replace(rules, finds_range=not all(chosen.values()))
    return Job(tuple(entries), checked_points(levels), rules, seed, unit=unit)
