"""More entries and more levels for the job of a stored run."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Mapping
from typing import Any

from polarbench.campaigns import search
from polarbench.campaigns.job import Job, checked_points
from polarbench.campaigns.levels import Levels, parse_levels
from polarbench.campaigns.progress import Observer
from polarbench.catalogue.built import entry_recipes
from polarbench.catalogue.entries import Entry, resolve_entries
from polarbench.catalogue.pairing import families_of
from polarbench.catalogue.recipes import Recipe
from polarbench.catalogue.specs import format_spec, split_spec
from polarbench.errors import InputError
from polarbench.results.records import UNIT_NAMES, Point, Run


def _stored(job: Job) -> Run:
    if not (job.stored and job.stored.points):
        raise InputError("the run has no point to add to: start a new one")
    return job.stored


def _as_typed(code: Recipe, point: Point) -> Recipe:
    """A stored spec names every option. Advice is due on those that were left alone."""
    defaults = {option.name: option.default for option in code.component.options}
    chosen = {key: text for key, text in code.chosen.items() if code.values[key] != defaults[key]}
    unsettled = {key: text for key, text in chosen.items() if defaults[key] is not None}
    if unsettled != chosen:
        values = {key: code.values[key] if key in unsettled else defaults[key] for key in defaults}
        bare = dataclasses.replace(code, values=values, chosen=unsettled)
        with contextlib.suppress(Exception):  # it needs one of them, such as its file
            if bare.build(point.n, point.k).spec == point.code:
                return bare
    return dataclasses.replace(code, chosen=chosen)


def _shared_codes(job: Job, size: tuple[int, int]) -> list[list[Recipe]]:
    """For each family, the codes of this size of the entries whose label names none."""
    known = {entry.label: entry.code for entry in job.entries}
    families: dict[tuple[str, ...], dict[str, Recipe]] = {}
    for label, (point, *_) in _stored(job).curves().items():
        if "@" not in label and (point.n, point.k) == size:
            with contextlib.suppress(InputError):
                code = known.get(label) or Recipe.parse("code", point.code)
                own = families.setdefault(families_of(code.component), {})
                own[point.code] = own.get(point.code) or _as_typed(code, point)
    return [list(codes.values()) for codes in families.values()]


def _shared_precision(run: Run) -> str | None:
    implied = (point for point in run.points if "precision=" not in point.label.lower())
    found = {split_spec(point.decoder)[1].get("precision") for point in implied} - {None}
    return found.pop() if len(found) == 1 and found != {"f32"} else None


def _resolved(job: Job, given: Mapping[str, Any], allow_unequal: bool) -> list[Entry]:
    run = _stored(job)
    size, precision = (run.points[0].n, run.points[0].k), _shared_precision(run)
    allow_unequal |= any((point.n, point.k) != size for point in run.points)
    channel = job.entries[0].channel if job.entries else Recipe.parse("channel", run.channel)
    recipes, codes = entry_recipes(given, precision), _shared_codes(job, size)
    # An entry depends on the choice among a family's codes if the first and the last differ.
    entries, others = (
        resolve_entries(recipes, channel, *size, [c[i] for c in codes], precision, allow_unequal)
        for i in (0, -1)
    )
    for entry, other in zip(entries, others, strict=True):
        if any(entry.code is each[0] and other.code is not each[0] for each in codes):
            raise InputError(
                f"the run has several codes that {entry.label} could take: name one, as in "
                f"{entry.label}@{format_spec(entry.code.component.name, entry.code.chosen)}"
            )
    return entries


def _first_levels(job: Job, entry: Entry) -> list[float]:
    if job.rules.finds_range and job.rules.target_fer:
        return [search.first_level(entry.n, entry.k, job.rules.target_fer, job.unit)]
    ranked = sorted(_stored(job).points, key=lambda point: point.quality)
    return list(dict.fromkeys(point.level for point in ranked))


def with_entries(
    job: Job, given: Mapping[str, Any], allow_unequal: bool, observer: Observer
) -> Job:
    """A new entry gets all the run's levels. One with a stored label stands for the stored one."""
    known = {entry.label: entry for entry in job.entries}
    given = {label: each for label, each in given.items() if not (label in known and each == label)}
    if not given:
        return job
    levels = dict(job.levels)
    for entry in _resolved(job, given, allow_unequal):
        known[entry.label] = entry
        if entry.label not in levels:
            levels[entry.label] = _first_levels(job, entry)
            code = format_spec(entry.code.component.name, entry.code.chosen)
            observer.phase(f"adding {entry.label}, on ({entry.n}, {entry.k}) {code}")
    absent = {label: cause for label, cause in job.absent.items() if label not in known}
    entries = tuple(known.values())
    return dataclasses.replace(job, entries=entries, levels=checked_points(levels), absent=absent)


def with_levels(job: Job, offered: Mapping[str, Levels | None]) -> Job:
    """`offered` has levels by unit. Every entry gets them, whatever a suite's floor was."""
    if not (given := {unit: levels for unit, levels in offered.items() if levels is not None}):
        return job
    if given.keys() != {unit := _stored(job).unit}:
        raise InputError(f"the run has its levels as {UNIT_NAMES[unit]}: give more with --{unit}")
    more = parse_levels(unit, given[unit])
    levels = {
        label: sorted({*own, *more}, reverse=unit == "prob") for label, own in job.levels.items()
    }
    rules = dataclasses.replace(job.rules, fer_floor=None)
    return dataclasses.replace(job, levels=checked_points(levels), rules=rules)
