"""`merge`: adds up runs of one set-up, and counts no frame twice."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from pathlib import Path

from polarbench.campaigns.pooling import SetUp, difference, set_ups
from polarbench.campaigns.progress import Observer
from polarbench.errors import InputError
from polarbench.results import store
from polarbench.results.locking import Waiter
from polarbench.results.records import (
    UNFINISHED,
    UNIT_NAMES,
    Fingerprint,
    Point,
    Run,
    Stream,
    new_identity,
)
from polarbench.results.vetting import vetted


def _trials(stream: Stream) -> int:
    return stream.estimation.done if stream.estimation else -1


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


def _require_alike(runs: list[tuple[str, Run]]) -> None:
    first_name, first = runs[0]
    seen: dict[str, list[tuple[str, SetUp]]] = {}
    for name, run in runs:
        refusal = f"cannot merge {name} with"
        if run.channel != first.channel:
            channels = f"{run.channel} and {first.channel}"
            raise InputError(f"{refusal} {first_name}: the channels are {channels}")
        if run.points and first.points and run.unit != first.unit:
            units = f"{UNIT_NAMES[run.unit]} and in {UNIT_NAMES[first.unit]}"
            raise InputError(f"{refusal} {first_name}: their levels are in {units}")
        own = set_ups(run)
        for label, set_up in own.items():
            for other_name, other in seen.get(label, ()):
                if cause := difference(other, set_up):
                    raise InputError(f"{refusal} {other_name}: for {label}, {cause}")
        if run.noise_id != first.noise_id:
            raise InputError(f"{refusal} {first_name}: their noise sources differ")
        if seen and own and not seen.keys() & own.keys():
            raise InputError(
                f"{refusal} {first_name}: they share no entry. `plot` and `report` overlay files"
            )
        for label, set_up in own.items():
            if all(set_up != other for _, other in seen.setdefault(label, [])):
                seen[label].append((name, set_up))


def _grouped(runs: list[Run]) -> list[list[Point]]:
    """The points to add up: those with one label and one noise level."""
    curves: dict[str, dict[float, list[Point]]] = {}
    for point in (point for run in runs for point in run.points):
        curves.setdefault(point.label, {}).setdefault(point.level, []).append(point)
    return [points for curve in curves.values() for _, points in sorted(curve.items())]


def _joint_fingerprints(runs: list[Run]) -> dict[str, Fingerprint]:
    joint: dict[str, Fingerprint] = {}
    for label, own in (each for run in runs for each in run.fingerprints.items()):
        known = joint.get(label, own)
        joint[label] = dataclasses.replace(known, files={**own.files, **known.files})
    return joint


def merge(paths: Iterable[Path], output: Path | None, observer: Observer) -> Run:
    """The sum of all the runs in these files, with the timings of the first that has the most."""
    named = [(f"{path} (run {run.number})", run) for path in paths for run in store.load(path)]
    if not named:
        raise InputError("give at least one result file")
    _require_alike(named)
    runs = [run for _, run in named]
    groups = _grouped(runs)
    advice = {(a.label, a.component, a.option): a for run in runs for a in run.advice}
    timed = max(runs, key=lambda r: sum(bool(p.info_mbps) for p in r.points))
    timings = {(point.label, point.level): point for point in timed.points}
    merged = dataclasses.replace(
        timed,
        **new_identity(),  # type: ignore[arg-type]
        seed=None,
        points=tuple(_added(each, timings.get((each[0].label, each[0].level))) for each in groups),
        codes={code_id: code for run in runs for code_id, code in run.codes.items()},
        failures={label: trace for run in runs for label, trace in run.failures.items()},
        fingerprints=_joint_fingerprints(runs),
        advice=tuple(advice.values()),
        number=1,
        revision=0,
    )
    merged = vetted(merged)
    if output is None:
        return merged
    waiter = Waiter(observer.note)
    store.check_writable(output, waiter)
    try:
        return store.save(output, merged, waiter)
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from None
