"""`resume`: from a stored run to a job, and from that job to the run to go on with."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from polarbench.components.entries import Entry, resolve_entries
from polarbench.components.objects import entry_recipes
from polarbench.components.pairing import families_of
from polarbench.components.recipes import Recipe
from polarbench.components.specs import format_spec, split_spec
from polarbench.engine.sampling import Workers, reached
from polarbench.errors import InputError
from polarbench.results import store
from polarbench.results.levels import Levels, parse_levels
from polarbench.results.records import UNFINISHED, UNIT_NAMES, Point, Rules, Run, new_identity
from polarbench.studies import estimating, search
from polarbench.studies.arguments import Job, checked_points
from polarbench.studies.planning import Planner, plan_run
from polarbench.studies.progress import Observer
from polarbench.studies.provenance import brought_up_to_date, rebuilt, without_estimates


@contextlib.contextmanager
def _refusing(path: Path | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            f"cannot resume {path}: {str(error).rstrip('.')}. Go on with the set-up and the "
            "--plugin files that it began with, or start a new run"
        ) from None


def _chosen_run(path: Path, number: int | None) -> Run:
    runs = store.load(path, number)
    own = [run for run in runs if run.seed is not None] or [
        dataclasses.replace(run, seed=min(run.seeds)) for run in runs if len(run.seeds) == 1
    ]
    if not own:
        raise InputError(
            f"{path} holds merged counts of several seeds: resume the runs they came from, or "
            "run what is missing with one of their seeds, and merge again"
        )
    return next((each for each in reversed(own) if not each.is_finished), own[-1])


def stored_job(path: Path, number: int | None) -> Job:
    """The job of the run with this number, or else of the last unfinished run, or the last."""
    run, entries, absent = _chosen_run(path, number), [], {}
    for label, (first, *_) in run.curves().items():
        try:
            entries.append(rebuilt(first, run.channel))
        except InputError as error:
            absent[label] = str(error)
    levels = {label: [point.level for point in curve] for label, curve in run.curves().items()}
    job = Job(tuple(entries), levels, run.rules, run.seed or 0, run.title, run.stages)
    return dataclasses.replace(job, stored=run, absent=absent, unit=run.unit)


def _with_new_points(run: Run, now: Run) -> Run:
    """A curve that gains levels is put in order. A new curve comes last."""
    curves = run.curves()
    advice = run.advice + tuple(each for each in now.advice if each.label not in curves)
    untuned = {**now.untuned, **run.untuned}
    for label, planned in now.curves().items():
        known = {point.level: point for point in curves.get(label, ())}
        if not known:
            curves[label] = planned
            continue
        # Older runs hold no Es/N0 for a plugin's channel.
        for point in (each for each in planned if each.level in known):
            known[point.level] = dataclasses.replace(known[point.level], esn0_db=point.esn0_db)
        new = [point for point in planned if point.level not in known]
        curve = [*known.values(), *new]
        curves[label] = sorted(curve, key=lambda point: point.quality) if new else curve
    points = tuple(point for curve in curves.values() for point in curve)
    codes = {**now.codes, **run.codes}
    return dataclasses.replace(run, points=points, codes=codes, advice=advice, untuned=untuned)


def _without_other_estimates(
    run: Run, rules: Rules, labels: Collection[str], observer: Observer
) -> Run:
    """Another estimator's trials cannot be added to, so those estimates are made anew.

    It then becomes another run, so that its file keeps them.
    """
    if rules.estimate == "never":
        return run
    goal = estimating.goal_of(rules)

    def is_other(point: Point) -> bool:
        is_asked = point.label in labels and estimating.may_need_estimate(point, rules)
        return is_asked and not all(map(goal.continues, point.estimations))

    others = {each.estimator for p in run.points if is_other(p) for each in p.estimations}
    if not others:
        return run
    names = " and ".join(f"the {name} estimator" for name in sorted(others))
    note = f"the estimates of {names} are made anew, in a run of their own"
    observer.note(f"note: {note}")
    points = tuple(without_estimates(point) if is_other(point) else point for point in run.points)
    identity: dict[str, Any] = new_identity()
    return dataclasses.replace(run, **identity, revision=0, points=points, notes=(*run.notes, note))


def _reopened(point: Point, rules: Rules) -> Point:
    stop = reached(point, rules) or UNFINISHED
    return estimating.reopened(dataclasses.replace(point, stop=stop), rules)


def _resting(run: Run, rules: Rules) -> list[str]:
    """The entries that surely get no more frames or trials."""

    def is_over(point: Point) -> bool:
        point = _reopened(point, rules)
        may_get_more_time = rules.time_cap and (point.stop == "time" or point.estimations)
        return point.is_finished and not (may_get_more_time or rules.finds_range)

    return [label for label, curve in run.curves().items() if all(map(is_over, curve))]


def _require_needless(job: Job, run: Run) -> None:
    """An entry that cannot be rebuilt is no obstacle if the work is all for others."""
    due = {point.label for point in run.points if not (point.is_finished and point.info_mbps)}
    for label, cause in job.absent.items():
        if not due or label in due or len(job.levels[label]) > len(run.curves()[label]):
            raise InputError(cause)


def reopen_run(
    job: Job, run: Run, workers: Workers, observer: Observer
) -> tuple[Run, dict[str, Planner]]:
    """A stored run with the job's new points, and with those unfinished that meet no rule.

    It keeps its advice: the stored specs no longer tell which options the user had set.
    """
    with _refusing(job.output):
        if not job.entries:  # they failed before their first point, or cannot be rebuilt
            _require_needless(job, dataclasses.replace(run, points=()))
            return run, {}
        now, planners = plan_run(job)
        if not job.is_tuning_round:
            resting = _resting(_with_new_points(run, now), job.rules)
            run = brought_up_to_date(run, now, job.entries, workers, observer, resting)
        run = _with_new_points(run, now)
        run = _without_other_estimates(run, job.rules, planners, observer)
        points = [_reopened(point, job.rules) for point in run.points]
        # One run's timings all come from one machine.
        is_timing = job.rules.finds_range or any(point.info_mbps is None for point in points)
        if is_timing and now.machine != run.machine:
            run = dataclasses.replace(run, machine=now.machine)
            points = [point.with_timings_of(None) for point in points]
        failures = {label: trace for label, trace in run.failures.items() if label not in planners}
        run = dataclasses.replace(run, rules=job.rules, points=tuple(points), failures=failures)
        _require_needless(job, run)
    return run, planners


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
