"""`merge`: adds up runs of one set-up, and counts no frame twice."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from pathlib import Path

from polarbench.campaigns.pooling import difference
from polarbench.campaigns.progress import Observer
from polarbench.errors import InputError
from polarbench.results import store
from polarbench.results.records import UNFINISHED, Point, Run, Stream, new_identity


def _added(points: list[Point], timed: Point | None) -> Point:
    # Two runs with one seed saw the same frames, so the longer holds all of the shorter.
    streams: dict[int, Stream] = {}
    stops: dict[int, str] = {}
    for point in points:
        for stream in point.streams:
            if stream.frames >= streams.setdefault(stream.seed, stream).frames:
                streams[stream.seed], stops[stream.seed] = stream, point.stop
    stop = UNFINISHED if UNFINISHED in stops.values() else next(iter(stops.values()))
    total = dataclasses.replace(points[0], stop=stop)
    return total.with_streams(streams.values()).with_timings_of(timed)


def _grouped(runs: list[tuple[str, Run]]) -> list[list[Point]]:
    """The points to add up: those with one label and one noise level."""
    first_name, first = runs[0]
    curves: dict[str, dict[float, list[Point]]] = {}
    for name, run in runs:
        refusal = f"cannot merge {name} with {first_name}"
        if run.channel != first.channel:
            raise InputError(f"{refusal}: the channels are {run.channel} and {first.channel}")
        if run.noise_id != first.noise_id:
            raise InputError(f"{refusal}: their noise sources differ")
        if curves and run.points and not curves.keys() & run.curves().keys():
            raise InputError(f"{refusal}: they share no entry. `plot` and `report` overlay files")
        for point in run.points:
            curve = curves.setdefault(point.label, {})
            # A code that tracks the SNR differs from level to level, so only its spec can be held.
            known = (curve.get(point.level) or next(iter(curve.values()), [point]))[0]
            if known.level != point.level and known.code == point.code:
                known = dataclasses.replace(known, code_id=point.code_id)
            if cause := difference(known, point):
                raise InputError(f"{refusal}: for {point.label}, {cause}")
            curve.setdefault(point.level, []).append(point)
    return [points for curve in curves.values() for _, points in sorted(curve.items())]


def merge(paths: Iterable[Path], output: Path | None, observer: Observer) -> Run:
    """The sum of all the runs in these files, with the timings of the first that has the most."""
    runs = [(f"{path} (run {run.number})", run) for path in paths for run in store.load(path)]
    if not runs:
        raise InputError("give at least one result file")
    groups = _grouped(runs)
    timed = max((run for _, run in runs), key=lambda r: sum(bool(p.info_mbps) for p in r.points))
    timings = {(point.label, point.level): point for point in timed.points}
    merged = dataclasses.replace(
        timed,
        **new_identity(),  # type: ignore[arg-type]
        seed=None,
        points=tuple(_added(each, timings.get((each[0].label, each[0].level))) for each in groups),
        codes={code_id: code for _, run in runs for code_id, code in run.codes.items()},
        failures={label: trace for _, run in runs for label, trace in run.failures.items()},
        number=1,
        revision=0,
    )
    if output is None:
        return merged
    store.check_writable(output)
    try:
        return store.save(output, merged)
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from None
