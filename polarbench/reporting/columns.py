"""The columns of the Details table. One with a `key` is in JSON and CSV too."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from polarbench.analysis.bounds.normal import limit_snr
from polarbench.reporting import text
from polarbench.results.records import Point, Run


class Column(NamedTuple):
    heading: str
    value: Callable[[Run, Point], Any]  # None where it is not known
    written: Callable[[Any], str]
    note: str = ""
    key: str = ""  # unless `Point.to_dict` has the value


def _gap_to_limit(run: Run, point: Point) -> float | None:
    """How many dB sooner the normal approximation reaches this point's FER."""
    if not point.is_awgn or point.ebn0_db is None or not 0 < point.frame_errors < point.frames:
        return None
    limit = limit_snr(point.n, point.k, point.fer or 0.0)
    return None if limit is None else point.ebn0_db - limit


def _ml_bound(bound: float) -> str:
    return text.rate(bound, 1) if bound else text.MISSING


COLUMNS = (
    Column(
        "to limit",
        _gap_to_limit,
        "{:.2f} dB".format,
        note="dB above the normal approximation at this FER",
        key="limit_gap_db",
    ),
    Column("ML bound", lambda _, p: p.ml_fer_bound, _ml_bound, "errors that ML would make too"),
    Column("undetected", lambda _, p: p.undetected_errors, text.count),
    Column("worst µs", lambda _, p: p.latency_max_us, text.figure),
)
