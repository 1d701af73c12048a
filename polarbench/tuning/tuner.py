"""Tunes each entry of a job, at the level that the job implies, on frames of its own."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

from polarbench.analysis.evidence import best_known
from polarbench.analysis.targets import requirement
from polarbench.components.entries import Entry
from polarbench.errors import Interrupted, RunError
from polarbench.intervals import FEW_ERRORS
from polarbench.results import store
from polarbench.results.locking import Waiter
from polarbench.results.records import Run
from polarbench.studies import search
from polarbench.studies.arguments import MAX_SEED, Job
from polarbench.studies.planning import plan_run
from polarbench.studies.progress import Observer
from polarbench.studies.run import carry_out, workers_for
from polarbench.tuning.axes import Over, axes_for
from polarbench.tuning.candidates import Field, field_of
from polarbench.tuning.race import Race, Runner
from polarbench.tuning.standings import TIE, Ranking, ranking_rate

# Far from any seed that a user would count up to, and then merge.
_RACE_SEED, _SCOUT_SEED = 1 << 62, 1 << 61
_PILOT_SHARE = 0.1
_MOST_RACES = 3
_NEAR_TARGET = 10.0
_STEP_DB = 0.25


class _Warnings(Observer):
    """A round's own progress would be hundreds of lines."""

    def __init__(self, observer: Observer) -> None:
        self._observer = observer

    def warn(self, message: str) -> None:
        self._observer.warn(message)


def _reseeded(job: Job, offset: int) -> Job:
    return dataclasses.replace(job, seed=(job.seed + offset) % (MAX_SEED + 1))


class _Tuner:
    def __init__(self, job: Job, field: Field, runner: Runner, observer: Observer) -> None:
        self._job = dataclasses.replace(
            job, output=None, stages={}, timing_rounds=0, is_tuning_round=True
        )
        self._field = field
        self._runner = runner
        self._observer = observer

    def ranking(self) -> Ranking:
        job, entry = self._job, self._field.entry
        if job.rules.target_fer:
            return self._at_target(job.rules.target_fer)
        levels = sorted(job.levels[entry.label], reverse=job.unit == "prob")
        return self._race(_reseeded(job, _RACE_SEED), levels[len(levels) // 2])

    def _tell(self, message: str) -> None:
        self._observer.phase(f"tuning {self._field.entry.label}{message}")

    def _race(self, job: Job, level: float) -> Ranking:
        place = f" at {level:g}" + " dB" * (job.unit != "prob")
        race = Race(job, self._field, level, self._runner, lambda m: self._tell(f"{place}: {m}"))
        return race.run()

    def _brief_job(self, errors: int, share_of_time: float) -> Job:
        rules = self._job.rules
        seconds = rules.max_time and share_of_time * rules.max_time
        brief = self._job.with_limits(min(errors, rules.errors), None, seconds)
        return _reseeded(brief, _SCOUT_SEED)

    def _at_target(self, target: float) -> Ranking:
        """Race where the best candidate meets the target. A brief race supplies a first guess."""
        entry = self._field.entry
        level = search.first_level(entry.n, entry.k, target, self._job.unit)
        pilot = self._brief_job(FEW_ERRORS // 2, _PILOT_SHARE).with_estimates("never")
        ranking = self._race(pilot, level)
        for _ in range(_MOST_RACES):
            guess = ranking.best.candidate.entry
            level = self._level_for(guess, target, level)
            ranking = self._race(_reseeded(self._job, _RACE_SEED), level)
            is_near = ranking_rate(ranking.best.point) * _NEAR_TARGET > target
            if is_near or ranking.best.candidate.entry is guess:
                break
        return ranking

    def _level_for(self, entry: Entry, target: float, start: float) -> float:
        """Roughly where an entry meets the target, or else the best level that was measurable."""
        self._tell(f": looking for the level of FER {target:g}")
        job = self._brief_job(2 * FEW_ERRORS, 0.5)
        rules = dataclasses.replace(job.rules, finds_range=True)
        levels = {entry.label: [start]}
        run = self._runner(dataclasses.replace(job, entries=(entry,), levels=levels, rules=rules))
        curve = list(run.points)
        found = requirement(curve, target, is_awgn=False).level if curve else None
        if found is None:
            return max((p.level for p in curve if best_known(p).value > target), default=start)
        return round(found * 20) / 20


def fields_of(job: Job, over: Over, observer: Observer) -> list[Field]:
    """The candidates of each entry with something to tune. Bad input is refused here."""
    axes = axes_for(job.entries, over)
    if job.output is not None:
        store.check_writable(job.output, Waiter(observer.note))
    observer.phase("building the candidates; a first use compiles them")
    fields = [field_of(entry, axes[entry.label]) for entry in job.entries if axes[entry.label]]
    fields = [field for field in fields if any(each.settings for each in field.candidates)]
    tuned = {field.entry.label for field in fields}
    if others := tuple(entry for entry in job.entries if entry.label not in tuned):
        plan_run(dataclasses.replace(job, entries=others))
    return fields


def rankings_of(job: Job, fields: Sequence[Field], observer: Observer) -> list[Ranking]:
    with workers_for(job, observer) as crew:

        def runner(round_job: Job) -> Run:
            ending = carry_out(round_job, _Warnings(observer), crew)
            if ending.fault:
                raise RunError(ending.fault)
            if ending.is_interrupted:
                raise Interrupted(None)
            return ending.run

        return [_Tuner(job, field, runner, observer).ranking() for field in fields]


def with_winners(job: Job, rankings: Sequence[Ranking]) -> Job:
    """The job with each tuned entry in place of its original, and a title that says so."""
    tuned = {each.field.entry.label: each for each in rankings}
    entries, levels = {}, {}
    for given in job.entries:
        entry, own_levels = given, job.levels[given.label]
        if ranking := tuned.get(given.label):
            entry = ranking.best.candidate.entry
            if given.label in job.own_labels:
                entry = dataclasses.replace(entry, label=given.label)
            if job.rules.finds_range:
                own_levels = [math.floor(ranking.best.point.level / _STEP_DB) * _STEP_DB]
        entries[entry.label], levels[entry.label] = entry, own_levels
    title = "; ".join(
        f"{label} tuned at {each.best.point.place}" + f", but {each.doubt}" * bool(each.doubt)
        for label, each in tuned.items()
    )
    return dataclasses.replace(job, entries=tuple(entries.values()), levels=levels, title=title)


def tuned_job(job: Job, over: Over, observer: Observer) -> Job:
    """For `compare --tune`. The job keeps its seed, whose frames no race has seen."""
    rankings = rankings_of(job, fields_of(job, over, observer), observer)
    outcomes = {entry.label: "has nothing left to tune" for entry in job.entries}
    for each in rankings:
        ties = f", which ties with {each.count(TIE)} more" * bool(each.count(TIE))
        skipped = f"; {len(each.skipped)} refused candidates were skipped" * bool(each.skipped)
        outcomes[each.field.entry.label] = f"is tuned to {each.best.candidate.label}{ties}{skipped}"
    for label, outcome in outcomes.items():
        observer.phase(f"{label} {outcome}")
    return with_winners(job, rankings)
