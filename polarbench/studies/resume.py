"""`resume`: a stored run's request with what is added to it, and the run to go on with."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from polarbench.components.entries import DEFAULT_CHANNEL, Entry, resolve_entries
from polarbench.components.options import PRECISION
from polarbench.components.pairing import families_of
from polarbench.components.recipes import Recipe
from polarbench.components.specs import split_spec
from polarbench.engine.sampling import reached
from polarbench.engine.workers import Workers
from polarbench.errors import InputError
from polarbench.results import store
from polarbench.results.levels import UNIT_NAMES, noisiest_first, parse_levels, units_among
from polarbench.results.records import UNFINISHED, Point, Run
from polarbench.results.request import Request, RequestedEntry
from polarbench.results.rules import Rules
from polarbench.studies import estimating, search
from polarbench.studies.planning import Planner, plan_run
from polarbench.studies.progress import Observer
from polarbench.studies.verification import brought_up_to_date, rebuilt, without_estimates


def stored_run(path: Path, number: int | None) -> Run:
    """The run with this number, or else the last unfinished run, or the last."""
    runs = store.load(path, number)
    own = [run for run in runs if run.request.seed is not None]
    if not (own := own or [run for run in runs if len(run.seeds) == 1]):
        raise InputError(
            f"{path} holds merged counts of several seeds: resume the runs they came from, or "
            "run what is missing with one of their seeds, and merge again"
        )
    return next((each for each in reversed(own) if not each.is_finished), own[-1])


def _restored(run: Run) -> Request:
    """Its request at the levels that it reached, with each entry resolved that can be."""
    entries = {}
    for label, curve in run.curves().items():
        levels = tuple(point.level for point in curve)
        entries[label] = dataclasses.replace(run.request.entries[label], levels=levels)
        with contextlib.suppress(InputError):  # which matters only if it has work to do
            entries[label] = dataclasses.replace(entries[label], resolved=rebuilt(run, label))
    seed = min(run.seeds, default=run.request.seed)  # a merged run has none of its own
    return dataclasses.replace(run.request, entries=entries, seed=seed)


def _as_typed(code: Recipe, typed: str | None, point: Point) -> Recipe:
    """With each `auto` open again, so that advice can move it, if that gives the stored code."""
    typed = typed or code.component.name
    bare = code.as_typed(typed).unsettled()
    with contextlib.suppress(Exception):  # it may need one of them, such as its file
        if bare.build(point.n, point.k).spec == point.code:
            return bare
    return code.as_typed(typed, keeps_auto=True)


def _shared_codes(run: Run, request: Request, size: tuple[int, int]) -> list[list[Recipe]]:
    """For each family, the codes of this size that no label names, or that set the size."""
    families: dict[tuple[str, ...], dict[str, Recipe]] = {}
    for label, (point, *_) in run.curves().items():
        if ("@" not in label or run.has_own_size(label)) and (point.n, point.k) == size:
            with contextlib.suppress(InputError):
                asked = request.entries[label]
                code = asked.resolved.code if asked.resolved else Recipe.parse("code", point.code)
                own = families.setdefault(families_of(code.component), {})
                own[point.code] = own.get(point.code) or _as_typed(code, asked.code, point)
    return [list(codes.values()) for codes in families.values()]


def _shared_precision(run: Run) -> str | None:
    implied = (point for point in run.points if f"{PRECISION}=" not in point.label.lower())
    found = {split_spec(point.decoder)[1].get(PRECISION) for point in implied} - {None}
    return found.pop() if len(found) == 1 and found != {"f32"} else None


def _added(run: Run, request: Request, given: Mapping[str, Any], unequal: bool) -> list[Entry]:
    size, known = (run.points[0].n, run.points[0].k), request.resolved
    unequal |= any((point.n, point.k) != size for point in run.points)
    unequal |= run.has_own_size(run.points[0].label)
    named = next(iter(request.entries.values())).named_channel
    named = run.channel * (run.channel != DEFAULT_CHANNEL) if named is None else named
    channel = Recipe.parse("channel", named) if named else None
    codes, precision = _shared_codes(run, request, size), _shared_precision(run)
    # An entry depends on the choice among a family's codes if the first and the last differ.
    entries, others = (
        resolve_entries(given, channel, *size, [own[i] for own in codes], precision, unequal)
        for i in (0, -1)
    )
    for entry, other in zip(entries, others, strict=True):
        if any(entry.code is each[0] and other.code is not each[0] for each in codes):
            raise InputError(
                f"the run has several codes that {entry.label} could take: name one, as in "
                f"{entry.label}@{entry.code.typed}"
            )
    # A stored entry's channel is the one that ran, even if a plugin has taken its name since.
    plain = [each.channel for each in known if each.named_channel is None][:1]
    if plain:
        entries = [e.changed(channel=plain[0]) if e.named_channel is None else e for e in entries]
    return [entry.beside(known) for entry in entries]


def continuation(run: Run, arguments: Mapping[str, Any], observer: Observer) -> Request:
    """From the arguments of `resume`, by name.

    A new entry gets all the run's levels, and one with a stored label stands for the stored one.
    Every entry gets the new levels, whatever a suite's floor was.
    """
    request = _restored(run).amended(**arguments)
    entries, rules = dict(request.entries), request.rules
    known = {entry.label for entry in request.resolved}
    added = {k: each for k, each in arguments["add"].items() if not (k in known and each == k)}
    units = units_among(arguments)
    if (added or units) and not run.points:
        raise InputError("the run has no point to add to: start a new one")
    for entry in _added(run, request, added, arguments["allow_unequal"]) if added else ():
        if entry.label in entries:
            entries[entry.label] = dataclasses.replace(entries[entry.label], resolved=entry)
            continue
        first = [search.first_level(entry, rules, run.unit)] if rules.finds_range else ()
        levels = first or noisiest_first(point.level for point in run.points)
        entries[entry.label] = RequestedEntry.of(entry, levels)
        observer.phase(f"adding {entry.label}, on ({entry.n}, {entry.k}) {entry.code.typed}")
    if not units:
        return request.with_entries(entries)
    if units != [unit := run.unit]:
        raise InputError(f"the run has its levels as {UNIT_NAMES[unit]}: give more with --{unit}")
    more = parse_levels(unit, arguments[unit])
    for label, each in entries.items():
        entries[label] = dataclasses.replace(each, levels=noisiest_first((*each.levels, *more)))
    return request.with_entries(entries).with_rules(fer_floor=None)


def _with_new_points(run: Run, now: Run) -> Run:
    """A curve that gains levels is put in order. A new curve comes last, and brings its advice."""
    curves = run.curves()
    advice = run.advice + tuple(each for each in now.advice if each.label not in curves)
    for label, planned in now.curves().items():
        known = {point.level: point for point in curves.get(label, ())}
        new = [point for point in planned if point.level not in known]
        # Older runs hold no Es/N0 for a plugin's channel.
        for level in (each.level for each in planned if each.level in known):
            known[level] = dataclasses.replace(known[level], level=level)
        curves[label] = [*known.values(), *new]
        if known and new:
            curves[label].sort(key=lambda point: point.level.quality)
    run = run.with_points(point for curve in curves.values() for point in curve).noted(*now.notes)
    return dataclasses.replace(run, codes={**now.codes, **run.codes}, advice=advice)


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
    points = (without_estimates(point) if is_other(point) else point for point in run.points)
    return run.with_points(points).noted(note).as_new()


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


def _require_needless(request: Request, run: Run) -> None:
    """An entry that cannot be rebuilt is no obstacle if the work is all for others."""
    due = {point.label for point in run.points if not (point.is_finished and point.info_mbps)}
    for label, each in request.entries.items():
        is_needed = not (due and request.resolved) or label in due
        if not each.resolved and (is_needed or len(each.levels) > len(run.curves()[label])):
            remedy = f": give it again, as in resume(path, add={{{label!r}: entry}})"
            rebuilt(run, label, remedy)  # which says why it cannot


def reopen_run(
    request: Request, run: Run, workers: Workers, observer: Observer, is_trusted: bool
) -> tuple[Run, dict[str, Planner]]:
    """A stored run with the request's new points, and with those unfinished that meet no rule.

    Only a run that this process has just made `is_trusted` without a replay.
    """
    if not request.resolved:  # they failed before their first point, or cannot be rebuilt
        _require_needless(request, run)
        return run, {}
    (now, planners), rules = plan_run(request), request.rules
    if not is_trusted:
        resting = _resting(_with_new_points(run, now), rules)
        run = brought_up_to_date(run, now, request.resolved, workers, observer, resting)
    run = _without_other_estimates(_with_new_points(run, now), rules, planners, observer)
    points = [_reopened(point, rules) for point in run.points]
    # One run's timings all come from one machine.
    is_timing = rules.finds_range or any(point.info_mbps is None for point in points)
    if is_timing and now.machine != run.machine:
        run = dataclasses.replace(run, machine=now.machine)
        points = [point.with_timings_of(None) for point in points]
    entries = {**run.request.entries, **now.request.entries}
    run = dataclasses.replace(
        run.with_points(points),
        request=dataclasses.replace(now.request, entries=entries),
        failures={label: trace for label, trace in run.failures.items() if label not in planners},
    )
    _require_needless(request, run)
    return run, planners
