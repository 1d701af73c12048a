"""Tunes each entry of a request, at the level that the request implies, on frames of its own."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Sequence

from polarbench.analysis.evidence import best_known
from polarbench.analysis.targets import requirement
from polarbench.components.entries import Entry
from polarbench.intervals import FEW_ERRORS
from polarbench.results.levels import Level, noisiest_first
from polarbench.results.request import MAX_SEED, Request, RequestedEntry
from polarbench.studies import search
from polarbench.studies.planning import plan_run
from polarbench.studies.run import Runner
from polarbench.tuning.axes import Over, axes_for
from polarbench.tuning.candidates import SearchSpace, search_space
from polarbench.tuning.race import Race
from polarbench.tuning.ranking import TIE, Ranking, ranking_rate

# Far from any seed that a user would count up to, and then merge.
_RACE_SEED, _PILOT_SEED = 1 << 62, 1 << 61
# These trade time for a better choice of level, and bear on no verdict.
_PILOT_SHARE = 0.1  # of the time limit
_MOST_RACES = 3
_NEAR_TARGET = 10.0  # a factor in FER
_STEP_DB = 0.25


def _reseeded(request: Request, offset: int) -> Request:
    return dataclasses.replace(request, seed=((request.seed or 0) + offset) % (MAX_SEED + 1))


class _Tuner:
    def __init__(self, request: Request, space: SearchSpace, runner: Runner) -> None:
        self._request, self._space, self._runner = request, space, runner

    def ranking(self) -> Ranking:
        levels = noisiest_first(self._request.entries[self._space.entry.label].levels)
        if target := self._request.rules.target_fer:
            return self._at_target(target, levels[0].unit)
        return self._race(_reseeded(self._request, _RACE_SEED), levels[len(levels) // 2])

    def _tell(self, message: str) -> None:
        self._runner.observer.phase(f"tuning {self._space.entry.label}{message}")

    def _race(self, request: Request, level: Level) -> Ranking:
        def tell(message: str) -> None:
            self._tell(f" at {level.text}: {message}")

        return Race(request, self._space, level, self._runner.run_round, tell).run()

    def _brief(self, errors: int, share_of_time: float) -> Request:
        rules = self._request.rules
        seconds = rules.max_time and share_of_time * rules.max_time
        brief = self._request.amended(errors=min(errors, rules.errors), max_time=seconds)
        return _reseeded(brief, _PILOT_SEED)

    def _at_target(self, target: float, unit: str) -> Ranking:
        """Race where the best candidate meets the target. A brief race supplies a first guess."""
        level = search.first_level(self._space.entry, self._request.rules, unit)
        pilot = self._brief(FEW_ERRORS // 2, _PILOT_SHARE).with_rules(estimate="never")
        ranking = self._race(pilot, level)
        for _ in range(_MOST_RACES):
            guess = ranking.best.candidate.entry
            level = self._level_for(guess, target, level)
            ranking = self._race(_reseeded(self._request, _RACE_SEED), level)
            is_near = ranking_rate(ranking.best.point) * _NEAR_TARGET > target
            if is_near or ranking.best.candidate.entry is guess:
                break
        return ranking

    def _level_for(self, entry: Entry, target: float, start: Level) -> Level:
        """Roughly where an entry meets the target, or else the best level that was measurable."""
        self._tell(f": looking for the level of FER {target:g}")
        request = self._brief(2 * FEW_ERRORS, 0.5).with_rules(finds_range=True)
        curve = list(self._runner.run_round(request.only([entry], [start])).points)
        found = requirement(curve, target).level if curve else None
        if found is None:
            return max((p.level for p in curve if best_known(p).value > target), default=start)
        return Level(round(found * 20) / 20, start.unit)


def rankings_of(request: Request, over: Over, runner: Runner) -> list[Ranking]:
    """For each entry with something to tune. Bad input is refused before the first race."""
    entries = request.resolved
    axes = axes_for(entries, over)
    runner.check_output()
    runner.observer.phase("building the candidates; a first use compiles them")
    spaces = [search_space(entry, axes[entry.label]) for entry in entries if axes[entry.label]]
    spaces = [space for space in spaces if any(each.settings for each in space.candidates)]
    tuned = {space.entry.label for space in spaces}
    if others := {label: each for label, each in request.entries.items() if label not in tuned}:
        plan_run(request.with_entries(others))
    return [_Tuner(request, space, runner).ranking() for space in spaces]


def with_winners(
    request: Request, rankings: Sequence[Ranking], own_labels: Collection[str]
) -> Request:
    """With each tuned entry in place of its original, and a title that says so.

    A winner goes by its text, unless the user gave the original one of `own_labels`.
    """
    tuned, entries = {each.space.entry.label: each for each in rankings}, {}
    for label, asked in request.entries.items():
        if ranking := tuned.get(label):
            entry, level, levels = (
                ranking.best.candidate.entry,
                ranking.best.point.level,
                asked.levels,
            )
            label = label if label in own_labels else entry.label
            if request.rules.finds_range:
                levels = (Level(math.floor(level / _STEP_DB) * _STEP_DB, level.unit),)
            asked = RequestedEntry.of(dataclasses.replace(entry, label=label), levels)
        entries[label] = asked
    title = "; ".join(
        f"{label} tuned at {each.best.point.level.text}"
        + f", but {each.warning}" * bool(each.warning)
        for label, each in tuned.items()
    )
    return dataclasses.replace(request, entries=entries, title=title)


def outcomes(request: Request, rankings: Sequence[Ranking]) -> list[str]:
    """A sentence for each entry, for `compare --tune`."""
    said = dict.fromkeys(request.entries, "has nothing left to tune")
    for each in rankings:
        ties = f", which ties with {each.count(TIE)} more" * bool(each.count(TIE))
        skipped = f"; {len(each.skipped)} refused candidates were skipped" * bool(each.skipped)
        said[each.space.entry.label] = f"is tuned to {each.best.candidate.label}{ties}{skipped}"
    return [f"{label} {outcome}" for label, outcome in said.items()]
