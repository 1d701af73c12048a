"""`merge`: joins runs, adds up the points that they share, and counts no frame twice."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Iterable

from polarbench.components.entries import Entry
from polarbench.engine import machine
from polarbench.engine.pools import LocalWorkers
from polarbench.engine.workers import Workers
from polarbench.errors import InputError
from polarbench.results.estimations import is_earlier
from polarbench.results.levels import UNIT_NAMES, noisiest_first
from polarbench.results.records import UNFINISHED, Point, Run
from polarbench.results.request import Request, RequestedEntry
from polarbench.results.streams import Stream
from polarbench.results.vetting import vetted
from polarbench.studies.planning import plan_run
from polarbench.studies.progress import Observer
from polarbench.studies.provenance import Curve, changed_sources, difference, has_one_noise
from polarbench.studies.replay import unlike_rates
from polarbench.studies.verification import (
    brought_up_to_date,
    rebuilt,
    replay_unchanged,
    unverified,
)


def _trials(stream: Stream) -> tuple[bool, int]:
    own = stream.estimation
    return (not is_earlier(own), own.trials) if own else (False, -1)


def _added(points: list[Point], timed: Point | None) -> Point:
    # Two runs with one seed saw the same frames, so the longer holds all of the shorter.
    streams: dict[int, Stream] = {}
    stops: dict[int, str] = {}
    estimated: dict[int, tuple[Stream, bool]] = {}  # likewise with trials
    for point in points:
        for stream in point.streams:
            if stream.frames >= streams.setdefault(stream.seed, stream).frames:
                streams[stream.seed], stops[stream.seed] = stream, point.stop
            rival, is_cut = estimated.setdefault(stream.seed, (stream, point.is_estimating))
            if (_trials(stream), not point.is_estimating) > (_trials(rival), not is_cut):
                estimated[stream.seed] = stream, point.is_estimating
    stop = UNFINISHED if UNFINISHED in stops.values() else next(iter(stops.values()))
    is_estimating = any(is_cut for _, is_cut in estimated.values())
    total = dataclasses.replace(points[0], stop=stop, is_estimating=is_estimating)
    kept = (
        dataclasses.replace(s, estimation=estimated[s.seed][0].estimation) for s in streams.values()
    )
    return total.with_streams(kept).with_timings_of(timed)


def _set_up(curve: Curve) -> list[object]:
    """All that `difference` looks at. Of many equal curves, one need be compared."""
    return [(p.decoder, p.code, p.n, p.k, p.level, p.level.offset_db, p.provenance) for p in curve]


def _require_alike(runs: list[tuple[str, Run]]) -> None:
    first_name, first = runs[0]
    firsts: list[Point] = []
    plain: dict[str, str] = {}
    seen: dict[str, list[tuple[str, Curve]]] = {}
    for name, run in runs:
        refusal = f"cannot merge {name} with"
        plain |= {p.channel: name for p in run.points if not run.has_own_size(p.label)}
        if len(plain) > 1:
            channels = " and ".join(reversed(plain))
            raise InputError(f"{refusal} {next(iter(plain.values()))}: the channels are {channels}")
        if run.points and first.points and run.unit != first.unit:
            units = f"{UNIT_NAMES[run.unit]} and in {UNIT_NAMES[first.unit]}"
            raise InputError(f"{refusal} {first_name}: their levels are in {units}")
        for label, curve in run.curves().items():
            earlier = seen.setdefault(label, [])
            for other_name, other in earlier:
                if cause := difference(other, curve):
                    raise InputError(f"{refusal} {other_name}: for {label}, {cause}")
            if all(_set_up(curve) != _set_up(other) for _, other in earlier):
                earlier.append((name, curve))
        firsts += (curve[0] for curve in run.curves().values())
        if not has_one_noise(firsts):
            raise InputError(f"{refusal} {first_name}: their noise sources differ")


def _require_shared_size(runs: list[tuple[str, Run]]) -> None:
    """The sum has verdicts between all its entries, except those whose code sets their size."""
    sizes: set[tuple[int, int]] = set()
    for name, run in runs:
        own = {(point.n, point.k) for point in run.points if not run.has_own_size(point.label)}
        if sizes and own and not sizes & own:
            raise InputError(
                f"cannot merge {name} with {runs[0][0]}: it has (n, k) = {min(own)}, and not "
                f"{min(sizes)}. Give --allow-unequal, or overlay them with `plot` or `report`"
            )
        sizes |= own


def _grouped(runs: list[Run]) -> list[list[Point]]:
    """The points to add up: those with one label and one noise level."""
    curves: dict[str, dict[float, list[Point]]] = {}
    for point in (point for run in runs for point in run.points):
        curves.setdefault(point.label, {}).setdefault(point.level, []).append(point)
    return [points for curve in curves.values() for _, points in sorted(curve.items())]


def _plan(run: Run, entries: Iterable[Entry]) -> Run:
    """These entries as they are here, at the run's levels."""
    levels = {label: [point.level for point in curve] for label, curve in run.curves().items()}
    requested = {entry.label: RequestedEntry.of(entry, levels[entry.label]) for entry in entries}
    return plan_run(Request(requested, run.rules))[0]


def _differing_sources(runs: list[Run]) -> dict[str, list[str]]:
    seen: dict[str, Point] = {}
    differing: dict[str, list[str]] = {}
    for label, (first, *_) in (each for run in runs for each in run.curves().items()):
        if names := changed_sources(seen.setdefault(label, first), first):
            differing[label] = names
    return differing


def _renewed(
    name: str, run: Run, differing: dict[str, list[str]], workers: Workers, observer: Observer
) -> Run:
    """Where the runs of an entry differ in their source, each must agree with the one here."""
    entries = []
    for label in (each for each in run.curves() if each in differing):
        try:
            entries.append(rebuilt(run, label))
        except InputError as error:
            raise InputError(
                f"cannot merge {name}: for {label}, the source behind {differing[label][0]} "
                f"differs between the runs, and checking that takes the entry itself: {error}"
            ) from None
    if not entries:
        return run
    try:
        return brought_up_to_date(run, _plan(run, entries), entries, workers, observer)
    except InputError as error:
        raise InputError(f"cannot merge {name}: {error}") from None


def _require_one_decoder(label: str, named: list[tuple[str, Run]], workers: Workers) -> str:
    """Runs with one source may still differ. Only the entry here can show it, by suiting some.

    Returns why it shows nothing, if so.
    """
    first, refusals = named[0][1], {}
    try:
        entry = rebuilt(first, label)
        now = _plan(first, [entry])
    except InputError as error:
        return f"it cannot be built here: {str(error).split('. ')[0]}"
    if now.failures:
        return "it fails to build here"
    cause = ""
    for place, (_, run) in enumerate(named):
        try:
            cause = replay_unchanged(run, now, entry, workers, 1 / len(named)) or cause
        except InputError as error:
            refusals[place] = error
    if not (suited := [name for place, (name, _) in enumerate(named) if place not in refusals]):
        return "the one here gives the results of none of the runs"
    for place, refusal in refusals.items():
        names = f"{named[place][0]} with {suited[0]}"
        raise InputError(f"cannot merge {names}, whose results hold: {refusal}")
    return cause


def _require_like_rates(label: str, named: list[tuple[str, Run]]) -> None:
    """All that can be checked where a replay shows nothing."""
    curves = [(name, {p.level: p.counts for p in run.curves()[label]}) for name, run in named]
    for (name, own), (other_name, other) in itertools.combinations(curves, 2):
        pairs = [(own[level], other[level]) for level in own if level in other]
        if cause := unlike_rates(pairs, math.comb(len(curves), 2)):
            raise InputError(f"cannot merge {name} with {other_name}: {label} has {cause}")


def _replayed(
    named: list[tuple[str, Run]], observer: Observer
) -> tuple[list[tuple[str, Run]], list[str]]:
    """The runs, once each entry that several share is checked against the one here, and notes."""
    differing, notes = _differing_sources([run for _, run in named]), []
    sharers: dict[str, list[tuple[str, Run]]] = {}
    for name, run in named:
        for label in dict.fromkeys(point.label for point in run.points if point.frames):
            sharers.setdefault(label, []).append((name, run))
    with contextlib.closing(LocalWorkers(machine.usable_cores())) as workers:
        for label, own in sharers.items():
            is_due = len(own) > 1 and label not in differing
            if is_due and (cause := _require_one_decoder(label, own, workers)):
                _require_like_rates(label, own)
                notes.append(unverified(label, cause))
                observer.note(f"note: {notes[-1]}")
        renewed = [(name, _renewed(name, run, differing, workers, observer)) for name, run in named]
    return renewed, notes


def _timings(runs: list[Run], leader: Run) -> dict[tuple[str, float], Point]:
    """For each point, the first that was timed on the leader's machine. None are pooled."""
    alike = [leader, *(run for run in runs if run.machine == leader.machine)]
    return {(p.label, p.level): p for run in reversed(alike) for p in run.points if p.info_mbps}


def _joint_request(runs: list[Run]) -> Request:
    """The first run's, for all the entries and levels, and with any run's target FER."""
    entries: dict[str, RequestedEntry] = {}
    for label, asked in (each for run in runs for each in run.request.entries.items()):
        known = entries.get(label, asked)
        levels, stages = noisiest_first(known.levels + asked.levels), asked.stages or known.stages
        entries[label] = dataclasses.replace(asked, levels=levels, stages=stages)
    target = next((run.rules.target_fer for run in runs if run.rules.target_fer), None)
    request = dataclasses.replace(runs[0].request, entries=entries, seed=None)
    return request.with_rules(target_fer=target)


def _sum(runs: list[Run], observer: Observer) -> Run:
    leader = max(runs, key=lambda run: sum(bool(point.info_mbps) for point in run.points))
    timings = _timings(runs, leader)
    timed = {(p.label, p.level) for run in runs for p in run.points if p.info_mbps}
    if lost := dict.fromkeys(label for label, _ in sorted(timed - timings.keys())):
        observer.note(
            f"note: timings of {', '.join(lost)} are left out: they are from another machine, "
            "or other versions"
        )
    advice = {(a.label, a.component, a.option): a for run in runs for a in run.advice}
    groups = _grouped(runs)
    return dataclasses.replace(
        leader.as_new(),
        request=_joint_request([leader, *runs]),
        points=tuple(_added(each, timings.get((each[0].label, each[0].level))) for each in groups),
        codes={code_id: code for run in runs for code_id, code in run.codes.items()},
        failures={label: trace for run in runs for label, trace in run.failures.items()},
        advice=tuple(advice.values()),
        warnings={label: own for run in runs for label, own in run.warnings.items() if own},
        notes=tuple(dict.fromkeys(note for run in runs for note in run.notes)),
        number=1,
    )


def merged(named: list[tuple[str, Run]], allow_unequal: bool, observer: Observer) -> Run:
    """The sum of these runs, each with a name for messages."""
    if not named:
        raise InputError("give at least one result file")
    _require_alike(named)
    if not allow_unequal:
        _require_shared_size(named)
    named, notes = _replayed(named, observer)
    _require_alike(named)  # now also in the options that only a newer source had
    return vetted(_sum([run for _, run in named], observer).noted(*notes))
