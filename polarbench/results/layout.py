"""How one run is laid out in HDF5. docs/reference/result-files.md describes it for others."""

from __future__ import annotations

import io
import json
import math
from typing import Any

import h5py
import numpy as np

from polarbench.errors import InputError
from polarbench.results import estimations, format_2, migrations
from polarbench.results.counts import NAMES, Counts
from polarbench.results.levels import Level
from polarbench.results.records import TIMINGS, Advice, Point, Provenance, Run
from polarbench.results.request import Request, RequestedEntry
from polarbench.results.rules import Rules
from polarbench.results.streams import Stream

FORMAT_VERSION = 3

_TEXT, _INTEGER, _REAL = h5py.string_dtype(), "<i8", "<f8"
_UNKNOWN = -1  # an integer that is None. A real that is None is NaN.
_COUNT_COLUMNS = {**dict.fromkeys(NAMES, _INTEGER), "details": _TEXT}
_POINT_COLUMNS = {
    **dict.fromkeys(("label", "decoder", "code", "stop", "code_id", "source_id"), _TEXT),
    **dict.fromkeys(("n", "k"), _INTEGER),
    **dict.fromkeys(("ebn0_db", "prob", "seconds", *TIMINGS), _REAL),
    **_COUNT_COLUMNS,
    **{"is_estimating": _INTEGER, "esn0_db": _REAL, "is_by_esn0": _INTEGER, "is_awgn": _INTEGER},
    **dict.fromkeys(("estimate", "estimate_note", "channel", "noise_id"), _TEXT),
}
_STREAM_COLUMNS = {
    **dict.fromkeys(("point", "seed", "listed_errors"), _INTEGER),
    "seconds": _REAL,
    **_COUNT_COLUMNS,
    "estimation_bytes": _INTEGER,
}
_MAX_ARRAY_BYTES = 1 << 32


def _storable(text: str) -> str:
    """HDF5 text is UTF-8 without NUL; a file name or a traceback need not be."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\0")


def _table(columns: dict[str, Any], rows: list[dict[str, Any]]) -> np.ndarray:
    def cell(value: Any, kind: Any) -> Any:
        if value is None:
            return math.nan if kind is _REAL else _UNKNOWN
        return _storable(value) if kind is _TEXT else value

    cells = [tuple(cell(row[name], kind) for name, kind in columns.items()) for row in rows]
    return np.array(cells, list(columns.items()))


def _count_cells(counts: Counts) -> dict[str, Any]:
    return vars(counts) | {"details": json.dumps(dict(counts.details))}


def _point_cells(point: Point) -> dict[str, Any]:
    return {
        **vars(point),
        **_count_cells(point.counts),
        "is_by_esn0": point.level.unit == "esn0",
        "noise_id": point.provenance.noise,
        "source_id": point.provenance.sources,
        "estimate": json.dumps(dict(point.estimate) if point.estimate else None),
    }


def _write_array(group: h5py.Group, name: str, values: np.ndarray) -> None:
    packing = {"compression": "gzip", "shuffle": True, "fletcher32": True}
    group.create_dataset(name, data=values, **(packing if values.size > 256 else {}))


def _write_attributes(group: h5py.Group, run: Run) -> None:
    request, origins = run.request, {point.label: point.provenance for point in run.points}
    texts = {
        "id": run.id,
        "created": run.created,
        "title": request.title,
        "channel": run.channel,
    }
    by_label: dict[str, dict[str, Any]] = {
        "entries": {
            label: {"decoder": each.decoder, "code": each.code, "levels": each.levels}
            | {"named_channel": each.named_channel}
            for label, each in request.entries.items()
        },
        "stages": {label: each.stages for label, each in request.entries.items() if each.stages},
        "fingerprints": {
            label: {"base_code_id": each.base_code, "files": each.files}
            for label, each in origins.items()
            if each.base_code
        },
        "warnings": {**run.warnings},
    }
    in_json = {
        # Under the labels as they are stored, so that a reader can match them.
        **{name: {_storable(k): v for k, v in each.items()} for name, each in by_label.items()},
        "rules": vars(request.rules),
        "machine": run.machine,
        "failures": run.failures,
        "advice": [vars(each) for each in run.advice],
        "notes": run.notes,
    }
    group.attrs.update({name: _storable(text) for name, text in texts.items()})
    group.attrs.update({name: json.dumps(value) for name, value in in_json.items()})
    group.attrs["seed"] = np.int64(_UNKNOWN if request.seed is None else request.seed)
    group.attrs["revision"] = np.int64(run.revision)
    group.attrs["format_version"] = FORMAT_VERSION


def write_run(group: h5py.Group, run: Run) -> None:
    _write_attributes(group, run)
    group["points"] = _table(_POINT_COLUMNS, [_point_cells(point) for point in run.points])

    streams = [(i, stream) for i, point in enumerate(run.points) for stream in point.streams]
    packed = [estimations.packed(stream.estimation) for _, stream in streams]
    rows = [
        {**vars(stream), **_count_cells(stream.counts), "point": index}
        | {"listed_errors": len(stream.error_frames), "estimation_bytes": len(content)}
        for (index, stream), content in zip(streams, packed, strict=True)
    ]
    group["streams"] = _table(_STREAM_COLUMNS, rows)
    group["estimations"] = np.frombuffer(b"".join(packed), np.uint8)
    failed = [frame for _, stream in streams for frame in stream.error_frames]
    _write_array(group, "error_frames", np.array(failed, _INTEGER))

    codes = group.create_group("codes")
    for code_id in dict.fromkeys(point.code_id for point in run.points):
        code = codes.create_group(code_id)
        for name, values in run.codes[code_id].items():
            _write_array(code, name, values)


def _read_array(dataset: h5py.Dataset) -> np.ndarray:
    if dataset.nbytes > _MAX_ARRAY_BYTES:
        raise ValueError(f"{dataset.name} is impossibly large")
    return dataset[()]


def _read_table(dataset: h5py.Dataset, columns: dict[str, Any]) -> list[dict[str, Any]]:
    """A column that an earlier format lacks is left out."""

    def cell(value: Any, kind: Any) -> Any:
        if kind is _REAL:
            return None if math.isnan(value) else float(value)
        return value.decode() if kind is _TEXT else int(value)

    names = [name for name in columns if name in dataset.dtype.names]
    return [
        {name: cell(row[name], columns[name]) for name in names} for row in _read_array(dataset)
    ]


def _json(group: h5py.Group, name: str, absent: str = "{}") -> Any:
    return json.loads(group.attrs.get(name, absent))


def _counts(row: dict[str, Any]) -> Counts:
    details = {name: int(total) for name, total in json.loads(row["details"]).items()}
    stored = {name: row.get(name, _UNKNOWN) for name in NAMES}
    known: dict[str, Any] = {name: None if n == _UNKNOWN else n for name, n in stored.items()}
    return Counts(**known, details=details)


def _level(row: dict[str, Any]) -> Level:
    ebn0, esn0, prob = row["ebn0_db"], row.get("esn0_db"), row["prob"]
    if (ebn0 is None) == (prob is None) or (row.get("is_by_esn0") and None in (ebn0, esn0)):
        raise ValueError(f"impossible figures for {row['label']}")
    if row.get("is_by_esn0"):
        return Level(row["esn0_db"], "esn0", ebn0)
    return Level(ebn0, "snr", esn0) if prob is None else Level(prob, "prob")


def _point(row: dict[str, Any], streams: list[Stream], hashes: Any) -> Point:
    counts, estimate = _counts(row), json.loads(row.get("estimate", "null"))
    is_sound = (
        0 <= counts.frame_errors <= min(counts.frames, counts.bit_errors)
        and counts.bit_error_squares >= 0
        and 0 < row["k"] <= row["n"]
        and counts == sum((stream.counts for stream in streams), Counts())
    )
    if not is_sound or not streams:
        raise ValueError(f"impossible figures for {row['label']}")
    recorded = (hashes["base_code_id"], dict(hashes["files"])) if hashes else ()
    return Point(
        **{name: row[name] for name in ("label", "decoder", "code", "n", "k", "seconds", "stop")},
        **{name: row[name] for name in TIMINGS},
        level=_level(row),
        provenance=Provenance(row["code_id"], row["source_id"], row["noise_id"], *recorded),
        counts=counts,
        streams=tuple(streams),
        estimate=None if estimate is None else estimations.checked_estimate(estimate),
        estimate_note=row.get("estimate_note", ""),
        is_estimating=bool(row.get("is_estimating")),
        channel=row["channel"],
        is_awgn=bool(row.get("is_awgn", migrations.was_awgn(row["channel"], row["source_id"]))),
    )


def _read_points(group: h5py.Group, version: int) -> tuple[Point, ...]:
    rows = _read_table(group["points"], _POINT_COLUMNS)
    streams: list[list[Stream]] = [[] for _ in rows]
    failed, start = _read_array(group["error_frames"]).tolist(), 0
    packed = io.BytesIO(
        _read_array(group["estimations"]).tobytes() if "estimations" in group else b""
    )
    parse = estimations.Estimation.from_fields if version > 2 else format_2.estimation_from
    for row in _read_table(group["streams"], _STREAM_COLUMNS):
        size = row.get("estimation_bytes", 0)
        if len(content := packed.read(size)) != size:
            raise ValueError("an estimate is missing")
        listed = tuple(failed[start : (start := start + row["listed_errors"])])
        estimation = parse(estimations.unpacked(content)) if size else None
        stream = Stream(row["seed"], _counts(row), listed, float(row["seconds"]), estimation)
        streams[row["point"]].append(stream)
    hashes = _json(group, "fingerprints")
    of_all = {name: group.attrs.get(name) for name in ("channel", "noise_id")}  # before format 3
    pairs = zip(rows, streams, strict=True)
    return tuple(_point(of_all | row, own, hashes.get(row["label"])) for row, own in pairs)


def _read_request(group: h5py.Group, points: tuple[Point, ...]) -> Request:
    unit, *others = {point.level.unit for point in points} or {"snr"}
    if others:
        raise ValueError("its levels are in several units")
    rules, stages = Rules(**json.loads(group.attrs["rules"])), _json(group, "stages")
    try:
        rules.replaced(vars(rules))
    except InputError as error:
        raise ValueError(f"impossible rules: {error}") from None
    if not 0 <= (rules.time_cap or 0) < math.inf:
        raise ValueError("impossible rules")
    entries = {
        label: RequestedEntry(
            tuple(Level(level, unit) for level in each["levels"]),
            each["decoder"] and str(each["decoder"]),
            each["code"] and str(each["code"]),
            tuple(map(str, stages.get(label, ()))),
            each.get("named_channel") and str(each["named_channel"]),
        )
        for label, each in (migrations.entries_of(points) | _json(group, "entries")).items()
    }
    seed = int(group.attrs["seed"])
    return Request(entries, rules, None if seed < 0 else seed, group.attrs["title"])


def read_run(group: h5py.Group, number: int) -> Run:
    version = group.attrs.get("format_version", 1)
    points = _read_points(group, version)
    run = Run(
        _read_request(group, points),
        **{name: group.attrs[name] for name in ("channel", "id", "created")},
        **{name: json.loads(group.attrs[name]) for name in ("machine", "failures")},
        points=points,
        codes={
            code_id: {name: _read_array(values) for name, values in code.items()}
            for code_id, code in group["codes"].items()
        },
        advice=tuple(Advice(**each) for each in _json(group, "advice", "[]")),
        warnings={label: list(map(str, own)) for label, own in _json(group, "warnings").items()},
        notes=tuple(map(str, _json(group, "notes", "[]"))),
        number=number,
        revision=int(group.attrs["revision"]),
    )
    return migrations.migrated(run, version)
