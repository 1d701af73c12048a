"""How one run is laid out in HDF5. docs/result-files.md describes it for other readers."""

from __future__ import annotations

import dataclasses
import json
import math
from typing import Any

import h5py
import numpy as np

from polarbench.results.counts import Counts
from polarbench.results.records import Point, Rules, Run, Stream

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
_POINT = np.dtype(
    [(name, h5py.string_dtype()) for name in (*_TEXTS, "source_id", "details")]
    + [(name, "<i8") for name in _SIZES + _COUNTS]
    + [(name, "<f8") for name in _REALS]
)
_STREAM = np.dtype([(name, "<i8") for name in ("point", "seed", "frames", "listed_errors")])
_RUN_TEXTS = ("id", "created", "title", "channel", "noise_id")


def _storable(text: str) -> str:
    """HDF5 text is UTF-8 without NUL; a file name or a traceback need not be."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\0")


def _row(point: Point) -> tuple[Any, ...]:
    reals = (getattr(point, name) for name in _REALS)
    return (
        *(_storable(getattr(point, name)) for name in _TEXTS),
        point._source_id,
        json.dumps(dict(point._counts.details)),
        *(getattr(point, name) for name in _SIZES),
        *(getattr(point._counts, name) for name in _COUNTS),
        *(math.nan if value is None else value for value in reals),
    )


def _write_array(group: h5py.Group, name: str, values: np.ndarray) -> None:
    options = {"compression": "gzip", "shuffle": True} if values.size > 512 else {}
    group.create_dataset(name, data=values, **options)


def write_run(group: h5py.Group, run: Run) -> None:
    group.attrs.update({name: _storable(getattr(run, name)) for name in _RUN_TEXTS})
    group.attrs["seed"] = np.int64(-1 if run.seed is None else run.seed)
    group.attrs["revision"] = np.int64(run.revision)
    group.attrs["rules"] = json.dumps(dataclasses.asdict(run.rules))
    group.attrs["machine"] = json.dumps(run.machine)
    group.attrs["failures"] = json.dumps(run.failures)
    group["points"] = np.array([_row(point) for point in run.points], _POINT)

    streams = [(i, stream) for i, point in enumerate(run.points) for stream in point._streams]
    group["streams"] = np.array(
        [(i, s.seed, s.frames, len(s.error_frames)) for i, s in streams], _STREAM
    )
    failed = [frame for _, stream in streams for frame in stream.error_frames]
    _write_array(group, "error_frames", np.array(failed, "<i8"))

    codes = group.create_group("codes")
    for code_id in dict.fromkeys(point.code_id for point in run.points):
        code = codes.create_group(code_id)
        for name, values in run.codes[code_id].items():
            _write_array(code, name, values)


def _point(row: Any) -> Point:
    reals: dict[str, Any] = {
        name: None if math.isnan(row[name]) else float(row[name]) for name in _REALS
    }
    details = {name: int(total) for name, total in json.loads(row["details"]).items()}
    counts = Counts(**{name: int(row[name]) for name in _COUNTS}, details=details)
    sizes: dict[str, Any] = {name: int(row[name]) for name in _SIZES}
    point = Point(
        **{name: row[name].decode() for name in _TEXTS},
        **sizes,
        **reals,
        _source_id=row["source_id"].decode(),
        _counts=counts,
    )
    sound = 0 <= counts.frame_errors <= min(counts.frames, counts.bit_errors) and point.k > 0
    if not sound or (point.ebn0_db is None) == (point.prob is None):
        raise ValueError(f"impossible figures for {point.label}")
    return point


def read_run(group: h5py.Group, number: int) -> Run:
    points = [_point(row) for row in group["points"][()]]
    failed, start = group["error_frames"][()].tolist(), 0
    for index, seed, frames, listed in group["streams"][()].tolist():
        points[index]._streams.append(Stream(seed, frames, failed[start : start + listed]))
        start += listed
    seed = int(group.attrs["seed"])
    return Run(
        **{name: group.attrs[name] for name in _RUN_TEXTS},
        seed=None if seed < 0 else seed,
        rules=Rules(**json.loads(group.attrs["rules"])),
        machine=json.loads(group.attrs["machine"]),
        failures=json.loads(group.attrs["failures"]),
        points=points,
        codes={
            code_id: {name: values[()] for name, values in code.items()}
            for code_id, code in group["codes"].items()
        },
        number=number,
        revision=int(group.attrs["revision"]),
    )
