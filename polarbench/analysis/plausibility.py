"""Curves that are too good to be what they were taken for, and entries that look broken."""

from __future__ import annotations

import math

from polarbench.analysis.bounds.normal import limit_fer
from polarbench.analysis.verdicts import points_by_level
from polarbench.io.curves import Curve
from polarbench.results.records import Point, Run

# By judgement: room for rounding and sampling, and because the normal approximation is no bound.
_MARGIN_DB = 0.5


def _beats_shannon(ebn0_db: float, error_rate: float) -> bool:
    """At any rate, a BER of p needs Eb/N0 ≥ (1 - h(p))·ln 2. A FER is no lower than its BER."""
    if not 0 < error_rate < 0.5:
        return False
    entropy = -sum(p * math.log2(p) for p in (error_rate, 1 - error_rate))
    return 10 ** ((ebn0_db + _MARGIN_DB) / 10) < (1 - entropy) * math.log(2)


def warnings_on(curve: Curve, sizes: set[tuple[int, int]]) -> list[str]:
    """Warnings for a curve that is drawn beside results with these (n, k).

    Any curve is held to Shannon's limit, and one whose level was only assumed to be Eb/N0 to the
    normal approximation too.
    """
    if curve.unit != "snr":
        return []
    fers, bers = (
        [(level, rate.high or rate.value) for level, rate in rates.items()]
        for rates in (curve.fer, curve.ber)
    )
    limit = "Shannon's limit for any code"
    beyond = [level for level, rate in fers + bers if _beats_shannon(level, rate)]
    if not beyond and curve.level_is_assumed and len(sizes) == 1:
        ((n, k),) = sizes
        limit = f"the limit for ({n}, {k}) codes"
        beyond = [level for level, fer in fers if 2 * fer < limit_fer(n, k, level + _MARGIN_DB)]
    if not beyond:
        return []
    return [
        f"the curve {curve.label!r} lies beyond {limit} at {max(beyond):.3g} dB:"
        " its level may be Es/N0, or its columns not what they were taken for"
    ]


# By judgement: near a coin's BER of 0.5, over bits enough that a working decoder is not accused.
_GUESSING_BER = 0.45
_DECODING_FER = 0.5
_ENOUGH_BITS = 100


def suspects(run: Run) -> list[Point]:
    """The points that do no better than guessing, at the best level where another entry decodes."""
    latest: dict[str, Point] = {}
    for points in points_by_level(run):
        if any(point.fer_high < _DECODING_FER for point in points):
            latest |= {p.label: p for p in points if p.frames * p.k >= _ENOUGH_BITS}
    return [
        point
        for point in latest.values()
        if (point.ber or 0.0) >= _GUESSING_BER and point.fer_high >= _DECODING_FER
    ]
