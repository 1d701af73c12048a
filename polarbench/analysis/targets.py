"""The Eb/N0 that an entry needs for a target FER. Nothing here extrapolates."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Sequence

from polarbench.analysis.limits import limit_snr
from polarbench.results.records import Point, Run


@dataclasses.dataclass(frozen=True)
class Requirement:
    """`ebn0_db` is None if no two points with errors bracket the target; `note` then says why.

    An end of the interval is None where the measured range does not contain it.
    """

    label: str
    target_fer: float
    ebn0_db: float | None
    ebn0_low: float | None
    ebn0_high: float | None
    limit_db: float | None
    note: str = ""


@dataclasses.dataclass(frozen=True)
class Gain:
    better: str
    worse: str
    gain_db: float
    gain_low: float | None
    gain_high: float | None


def crossing(levels: Sequence[float], rates: Sequence[float], target: float) -> float | None:
    """Where a curve falls through `target` for the last time, with log(rate) linear in dB."""
    above = [i for i, rate in enumerate(rates) if rate > target]
    if not above or above[-1] + 1 == len(rates) or not rates[above[-1] + 1]:
        return None
    i = above[-1]
    share = math.log(rates[i] / target) / math.log(rates[i] / rates[i + 1])
    return levels[i] + share * (levels[i + 1] - levels[i])


def _upper_end(points: list[Point], target: float) -> float | None:
    # Past the first point that is surely below the target, wider bounds add nothing.
    last = next((i for i, point in enumerate(points) if point.fer_high <= target), len(points))
    known = points[: last + 1]
    found = crossing([p.level for p in known], [p.fer_high for p in known], target)
    return points[0].level if last == 0 else found


def _lower_end(points: list[Point], target: float) -> float | None:
    found = crossing([p.level for p in points], [p.fer_low for p in points], target)
    return found or max((p.level for p in points if p.fer_low > target), default=None)


def requirement(curve: list[Point], target: float, is_awgn: bool = True) -> Requirement:
    points = sorted((point for point in curve if point.frames), key=lambda point: point.level)
    rates = [point.fer or 0.0 for point in points]
    estimate = crossing([point.level for point in points], rates, target)
    note = ""
    if estimate is None:
        if not points:
            note = "nothing was measured"
        elif rates[-1] > target:
            note = f"not reached by {points[-1].level:g} dB: extend the range upwards"
        elif max(rates) <= target and rates[0]:
            note = f"already met at {points[0].level:g} dB: extend the range downwards"
        else:
            note = "the first point below the target has no errors: give more time, or a finer step"
    ends = (_lower_end(points, target), _upper_end(points, target)) if points else (None, None)
    limit = limit_snr(curve[0].n, curve[0].k, target) if is_awgn else None
    return Requirement(curve[0].label, target, estimate, *ends, limit, note)


def requirements(run: Run, target: float | None = None) -> list[Requirement]:
    """For each entry, at the given target or else the run's own."""
    target = target or run.rules.target_fer
    if not target or any(point.ebn0_db is None for point in run.points):
        return []
    return [requirement(curve, target, run.is_awgn) for curve in run.curves().values()]


def _gain(better: Requirement, worse: Requirement) -> Gain:
    assert better.ebn0_db is not None
    assert worse.ebn0_db is not None
    gain = worse.ebn0_db - better.ebn0_db
    ends: list[float | None] = []
    for sign, b, w in (
        (-1, better.ebn0_high, worse.ebn0_low),
        (1, better.ebn0_low, worse.ebn0_high),
    ):
        if b is None or w is None:
            ends.append(None)
        else:
            ends.append(gain + sign * math.hypot(b - better.ebn0_db, w - worse.ebn0_db))
    return Gain(better.label, worse.label, gain, *ends)


def gains(needs: list[Requirement]) -> list[Gain]:
    """Between every two entries with an estimate, the best first."""
    known = sorted((n for n in needs if n.ebn0_db is not None), key=lambda n: n.ebn0_db or 0.0)
    return list(itertools.starmap(_gain, itertools.combinations(known, 2)))
