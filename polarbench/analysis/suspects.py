"""Entries that look broken, and not merely weak."""

from __future__ import annotations

from polarbench.analysis.verdicts import points_by_level
from polarbench.results.records import Point, Run

_GUESSING_BER = 0.45
_DECODING_FER = 0.5
_ENOUGH_BITS = 100


def suspects(run: Run) -> list[Point]:
    """The points that do no better than guessing, at the best level where another entry decodes."""
    latest: dict[str, Point] = {}
    for points in points_by_level(run).values():
        if any(point.fer_high < _DECODING_FER for point in points):
            latest |= {p.label: p for p in points if p.frames * p.k >= _ENOUGH_BITS}
    return [
        point
        for point in latest.values()
        if (point.ber or 0.0) >= _GUESSING_BER and point.fer_high >= _DECODING_FER
    ]
