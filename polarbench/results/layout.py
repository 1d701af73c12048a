"""How one run is laid out in HDF5. docs/result-files.md describes it for other readers."""

from __future__ import annotations

import dataclasses
import io
import json
import math
from typing import Any

import h5py
import numpy as np

from polarbench.results import estimations, format_2
from polarbench.results.counts import Counts
from polarbench.results.records import (
    ESTIMATE_MODES,
    Advice,
    Fingerprint,
    Point,
    Rules,
    Run,
    esn0_offset_db,
    is_core_channel,
    rounded_level,
)
from polarbench.results.streams import Stream

FORMAT_VERSION = 3

_UNKNOWN = -1
_TEXTS = ("label", "decoder", "code", "stop", "code_id")
_SIZES = ("n", "k")
_REALS = ("ebn0_db", "prob", "seconds", "info_mbps", "latency_us", "latency_max_us")
_COUNTS = (
    "frames",
    "frame_errors",
    "bit_errors",
    "bit_error_squares",
    "largest_burst",
    "ml_errors",
)
_COUNT_FIELDS = [*((name, "<i8") for name in _COUNTS), ("details", h5py.string_dtype())]
_POINT = np.dtype(
    [(name, h5py.string_dtype()) for name in (*_TEXTS, "source_id")]
    + [(name, "<i8") for name in _SIZES]
    + [(name, "<f8") for name in _REALS]
    + _COUNT_FIELDS
    + [("is_estimating", "<i8"), ("esn0_db", "<f8"), ("is_by_esn0", "<i8")]
    + [("estimate", h5py.string_dtype()), ("estimate_note", h5py.string_dtype())]
)
_STREAM = np.dtype(
    [
        ("point", "<i8"),
        ("seed", "<i8"),
        ("listed_errors", "<i8"),
        ("seconds", "<f8"),
        *_COUNT_FIELDS,
        ("estimation_bytes", "<i8"),
    ]
)
_LISTS_BY_LABEL = "untuned", "doubts"
_JSON = ("machine", "failures", "stages")
_MAX_ARRAY_BYTES = 1 << 32
_RUN_TEXTS = ("id", "created", "title", "channel", "noise_id")


def _storable(text: str) -> str:
    """HDF5 text is UTF-8 without NUL; a file name or a traceback need not be."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\0")


def _count_cells(counts: Counts) -> tuple[Any, ...]:
    cells = (getattr(counts, name) for name in _COUNTS)
    return *(_UNKNOWN if cell is None else cell for cell in cells), json.dumps(dict(counts.details))


def _row(point: Point) -> tuple[Any, ...]:
    reals = (getattr(point, name) for name in _REALS)
    return (
        *(_storable(getattr(point, name)) for name in _TEXTS),
        point.source_id,
        *(getattr(point, name) for name in _SIZES),
        *(math.nan if value is None else value for value in reals),
        *_count_cells(point.counts),
        point.is_estimating,
        math.nan if point.esn0_db is None else point.esn0_db,
        point.is_by_esn0,
        json.dumps(dict(point.estimate) if point.estimate else None),
        _storable(point.estimate_note),
    )


def _write_array(group: h5py.Group, name: str, values: np.ndarray) -> None:
    options = (
        {"compression": "gzip", "shuffle": True, "fletcher32": True} if values.size > 256 else {}
    )
    group.create_dataset(name, data=values, **options)


def write_run(group: h5py.Group, run: Run) -> None:
    group.attrs.update({name: _storable(getattr(run, name)) for name in _RUN_TEXTS})
    group.attrs.update({name: json.dumps(getattr(run, name)) for name in _JSON})
    group.attrs["seed"] = np.int64(-1 if run.seed is None else run.seed)
    group.attrs["revision"] = np.int64(run.revision)
    group.attrs["rules"] = json.dumps(dataclasses.asdict(run.rules))
    group.attrs["format_version"] = FORMAT_VERSION
    # By the labels as they are stored, so that a reader can match them.
    prints = {_storable(key): dataclasses.asdict(each) for key, each in run.fingerprints.items()}
    group.attrs["fingerprints"] = json.dumps(prints)
    group.attrs["advice"] = json.dumps([dataclasses.asdict(each) for each in run.advice])
    for name in _LISTS_BY_LABEL:
        group.attrs[name] = json.dumps({_storable(k): v for k, v in getattr(run, name).items()})
    group.attrs["notes"] = json.dumps(run.notes)
    group["points"] = np.array([_row(point) for point in run.points], _POINT)

    streams = [(i, stream) for i, point in enumerate(run.points) for stream in point.streams]
    packed = [estimations.packed(stream.estimation) for _, stream in streams]
    rows = [
        (i, s.seed, len(s.error_frames), s.seconds, *_count_cells(s.counts), len(content))
        for (i, s), content in zip(streams, packed, strict=True)
    ]
    group["estimations"] = np.frombuffer(b"".join(packed), np.uint8)
    group["streams"] = np.array(rows, _STREAM)
    failed = [frame for _, stream in streams for frame in stream.error_frames]
    _write_array(group, "error_frames", np.array(failed, "<i8"))

    codes = group.create_group("codes")
    for code_id in dict.fromkeys(point.code_id for point in run.points):
        code = codes.create_group(code_id)
        for name, values in run.codes[code_id].items():
            _write_array(code, name, values)


def _counts(row: Any) -> Counts:
    details = {name: int(total) for name, total in json.loads(row["details"]).items()}
    counts = Counts(**{name: int(row[name]) for name in _COUNTS}, details=details)
    return _without_ml(counts) if counts.ml_errors == _UNKNOWN else counts


def _without_ml(counts: Counts) -> Counts:
    return dataclasses.replace(counts, ml_errors=None)


def _from_format_1(point: Point, channel: str) -> Point:
    """Format 1 counted ML errors on any channel. They are known to hold on the core's alone."""
    if is_core_channel(channel, point.source_id):
        return point
    streams = tuple(dataclasses.replace(s, counts=_without_ml(s.counts)) for s in point.streams)
    return dataclasses.replace(point, counts=_without_ml(point.counts), streams=streams)


def _with_esn0(point: Point, channel: str) -> Point:
    """Older runs hold no Es/N0. It is known for the core's channels, which were all BPSK."""
    is_due = point.esn0_db is None and point.ebn0_db is not None
    if not (is_due and is_core_channel(channel, point.source_id)):
        return point
    esn0 = rounded_level(point.level + esn0_offset_db(point.n, point.k, 1))
    return dataclasses.replace(point, esn0_db=esn0)


def _newer(row: Any, name: str) -> int:
    """A field that format 1 lacks."""
    return int(row[name]) if name in row.dtype.names else 0


def _with_stored_estimate(point: Point, row: Any) -> Point:
    fields = json.loads(row["estimate"])
    estimate = None if fields is None else estimations.checked_estimate(fields)
    return dataclasses.replace(
        point, estimate=estimate, estimate_note=row["estimate_note"].decode()
    )


def _point(row: Any) -> Point:
    stored = (*_REALS, "esn0_db") if "esn0_db" in row.dtype.names else _REALS
    reals: dict[str, Any] = {
        name: None if math.isnan(row[name]) else float(row[name]) for name in stored
    }
    sizes: dict[str, Any] = {name: int(row[name]) for name in _SIZES}
    return Point(
        **{name: row[name].decode() for name in _TEXTS},
        **sizes,
        **reals,
        source_id=row["source_id"].decode(),
        counts=_counts(row),
        is_estimating=bool(_newer(row, "is_estimating")),
        is_by_esn0=bool(_newer(row, "is_by_esn0")),
    )


def _check(point: Point) -> None:
    counts = point.counts
    is_sound = (
        0 <= counts.frame_errors <= min(counts.frames, counts.bit_errors)
        and 0 < point.k <= point.n
        and (point.ebn0_db is None) != (point.prob is None)
        and not (point.is_by_esn0 and None in (point.ebn0_db, point.esn0_db))
        and counts == sum((stream.counts for stream in point.streams), Counts())
    )
    if not is_sound or not point.streams:
        raise ValueError(f"impossible figures for {point.label}")


def _read_array(dataset: h5py.Dataset) -> np.ndarray:
    if dataset.nbytes > _MAX_ARRAY_BYTES:
        raise ValueError(f"{dataset.name} is impossibly large")
    return dataset[()]


def read_run(group: h5py.Group, number: int) -> Run:
    version, rows = group.attrs.get("format_version", 1), _read_array(group["points"])
    points = [
        _with_stored_estimate(_point(row), row) if version > 2 else _point(row) for row in rows
    ]
    estimation_from = (
        estimations.Estimation.from_fields if version > 2 else format_2.estimation_from
    )
    failed, start = _read_array(group["error_frames"]).tolist(), 0
    packed = io.BytesIO(
        _read_array(group["estimations"]).tobytes() if "estimations" in group else b""
    )
    for row in _read_array(group["streams"]):
        size = _newer(row, "estimation_bytes")
        if len(content := packed.read(size)) != size:
            raise ValueError("an estimate is missing")
        listed = failed[start : (start := start + int(row["listed_errors"]))]
        counted = int(row["seed"]), _counts(row), tuple(listed), float(row["seconds"])
        stream = Stream(*counted, estimation_from(estimations.unpacked(content)) if size else None)
        points[row["point"]].streams += (stream,)
    for point in points:
        _check(point)
    if len({point.unit for point in points}) > 1:
        raise ValueError("its levels are in several units")
    points = [_with_esn0(point, group.attrs["channel"]) for point in points]
    if version == 1:
        points = [_from_format_1(point, group.attrs["channel"]) for point in points]
    seed = int(group.attrs["seed"])
    prints = json.loads(group.attrs.get("fingerprints", "{}"))
    lists: dict[str, Any] = {
        name: {k: list(map(str, v)) for k, v in json.loads(group.attrs.get(name, "{}")).items()}
        for name in _LISTS_BY_LABEL
    }
    rules = Rules(**json.loads(group.attrs["rules"]))
    if rules.estimate not in ESTIMATE_MODES:
        raise ValueError(f"no such mode of estimating: {rules.estimate!r}")
    if not isinstance(rules.estimator, str) or not 0 <= (rules.time_cap or 0) < math.inf:
        raise ValueError("impossible rules")
    run = Run(
        **{name: group.attrs[name] for name in _RUN_TEXTS},
        seed=None if seed < 0 else seed,
        rules=rules,
        **{name: json.loads(group.attrs[name]) for name in _JSON},
        points=tuple(points),
        codes={
            code_id: {name: _read_array(values) for name, values in code.items()}
            for code_id, code in group["codes"].items()
        },
        fingerprints={label: Fingerprint(**each) for label, each in prints.items()},
        advice=tuple(Advice(**each) for each in json.loads(group.attrs.get("advice", "[]"))),
        **lists,
        notes=tuple(map(str, json.loads(group.attrs.get("notes", "[]")))),
        number=number,
        revision=int(group.attrs["revision"]),
    )
    if version != 2:
        return run
    curves = {label: iter(format_2.with_estimates(own)) for label, own in run.curves().items()}
    return dataclasses.replace(run, points=tuple(next(curves[p.label]) for p in run.points))
