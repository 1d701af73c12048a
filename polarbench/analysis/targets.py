"""The Eb/N0 and Es/N0 that an entry needs for a target FER. Nothing here extrapolates."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence

from polarbench.analysis.bounds.normal import limit_snr
from polarbench.analysis.evidence import COUNTS, ESTIMATES, best_known, counted, rests_on_estimate
from polarbench.io.curves import Rate
from polarbench.results.records import Point, Run

# By judgement: the default step, and its rounding. Over it, a curve's bend can exceed the width of
# an interval.
WIDEST_STEP_DB = 0.5001
# FERs, for a fine step and a wide one. By judgement: an interval's coverage against its width.
_SATURATED = 0.9, 0.3

# A level, and the two ends of its interval.
Span = tuple[float | None, float | None, float | None]


@dataclasses.dataclass(frozen=True)
class Requirement:
    """`ebn0_db` is None if no two points with a rate bracket the target; `note` then says why.

    An end of the interval is None where the measured range does not contain it. `limit_db` is an
    Eb/N0. The properties are in `unit`, which the levels were asked for in.
    """

    label: str
    target_fer: float
    ebn0_db: float | None
    ebn0_low: float | None
    ebn0_high: float | None
    limit_db: float | None
    note: str = ""
    basis: str = COUNTS
    esn0_db: float | None = None
    esn0_low: float | None = None
    esn0_high: float | None = None
    unit: str = "snr"
    esn0_limit_db: float | None = None

    @property
    def level(self) -> float | None:
        return self.esn0_db if self.unit == "esn0" else self.ebn0_db

    @property
    def low(self) -> float | None:
        return self.esn0_low if self.unit == "esn0" else self.ebn0_low

    @property
    def high(self) -> float | None:
        return self.esn0_high if self.unit == "esn0" else self.ebn0_high

    @property
    def limit(self) -> float | None:
        return self.esn0_limit_db if self.unit == "esn0" else self.limit_db


@dataclasses.dataclass(frozen=True)
class Gain:
    """In `unit`. Between entries of unequal rate, a gain in Es/N0 is not the gain in Eb/N0."""

    better: str
    worse: str
    gain_db: float
    gain_low: float | None
    gain_high: float | None
    basis: str = COUNTS
    unit: str = "snr"


def crossing(levels: Sequence[float], rates: Sequence[float], target: float) -> float | None:
    """Where a curve falls through `target` for the last time, with log(rate) linear in dB."""
    above = [i for i, rate in enumerate(rates) if rate > target]
    if not above or above[-1] + 1 == len(rates) or not rates[above[-1] + 1]:
        return None
    i = above[-1]
    share = math.log(rates[i] / target) / math.log(rates[i] / rates[i + 1])
    return levels[i] + share * (levels[i + 1] - levels[i])


def _upper_end(levels: list[float], highs: list[float], target: float) -> float | None:
    # Past the first point that is surely below the target, wider bounds add nothing.
    last = next((i for i, high in enumerate(highs) if high <= target), len(highs))
    return levels[0] if last == 0 else crossing(levels[: last + 1], highs[: last + 1], target)


def _lower_end(levels: list[float], lows: list[float], target: float) -> float | None:
    above = (level for level, low in zip(levels, lows, strict=True) if low > target)
    return crossing(levels, lows, target) or max(above, default=None)


def is_steep(above: float, below: float) -> bool:
    """By judgement: whether a step spans the knee of a waterfall, where the curve bends most."""
    return above > max(0.1, 5 * below)


def _bend(rates: Mapping[float, Rate], a: float, level: float, b: float) -> float:
    """How far the curve may pass from `level`, on the straight line between its points a and b.

    That is twice what a parabola through a third point gives, and at most what one gives that
    starts flat.
    """
    logs = {each: math.log(rate.value) for each, rate in rates.items() if rate.value}
    slope = (logs[b] - logs[a]) / (b - a)
    below, above = [each for each in logs if each < a], [each for each in logs if each > b]
    thirds = sorted(below)[-1:] + sorted(above)[:1]
    curvatures = [((logs[c] - logs[a]) / (c - a) - slope) / (c - b) for c in thirds]
    relative = max((2 * abs(each / slope) for each in curvatures), default=math.inf)
    return (level - a) * (b - level) * min(relative, 1 / (b - a))


def _span(rates: Mapping[float, Rate], target: float) -> Span:
    if not (levels := sorted(rates)):
        return None, None, None
    lows, highs = ([rates[level].ends[end] for level in levels] for end in (0, 1))
    middle = crossing(levels, [rates[level].value for level in levels], target)
    low, high = _lower_end(levels, lows, target), _upper_end(levels, highs, target)
    for a, b in itertools.pairwise(levels):
        if middle is None or not a < middle < b:
            continue
        is_wide = b - a > WIDEST_STEP_DB
        bend = _bend(rates, a, middle, b) * (is_wide or is_steep(rates[a].value, rates[b].value))
        # A FER near 1 says nothing of where the curve starts to fall.
        least_high = b if rates[a].value > _SATURATED[is_wide] else -math.inf
        low = None if low is None else low - bend
        high = None if high is None else max(high + bend, least_high)
    return middle, low, high


def required_level(
    counts: Mapping[float, Rate], estimates: Mapping[float, Rate], target: float
) -> tuple[Span, str]:
    """Where the target is met, and the basis. Estimates step in where counts leave a gap."""
    by_counts = _span(counts, target)
    found = _span({**counts, **estimates}, target) if None in by_counts else by_counts
    return found, COUNTS if found == by_counts else ESTIMATES


def _why_unmet(rates: Mapping[float, Rate], target: float) -> str:
    if not rates:
        return "nothing was measured"
    first, last = min(rates), max(rates)
    if rates[last].value > target:
        return f"not reached by {last:g} dB: extend the range upwards"
    if rates[first].value and all(rate.value <= target for rate in rates.values()):
        return f"already met at {first:g} dB: extend the range downwards"
    return "the first point below the target has no errors: give more time, or a finer step"


def _shifted(span: Span, offset: float | None) -> Span:
    middle, low, high = (None if end is None or offset is None else end + offset for end in span)
    return middle, low, high


def requirement(curve: list[Point], target: float) -> Requirement:
    counts = {float(point.level): counted(point) for point in curve if point.frames}
    estimates = {
        float(point.level): best_known(point) for point in curve if rests_on_estimate(point)
    }
    span, basis = required_level(counts, estimates, target)
    note = _why_unmet(counts | estimates, target) if span[0] is None else ""
    first = curve[0]
    limit = limit_snr(first.n, first.k, target) if first.is_awgn else None
    to_esn0 = None if first.esn0_db is None else first.esn0_db - first.level.for_channel
    ebn0 = _shifted(span, -first.level.offset_db)
    esn0 = span if first.level.unit == "esn0" else _shifted(span, to_esn0)
    esn0_limit = None if limit is None or to_esn0 is None else limit + to_esn0
    return Requirement(
        first.label, target, *ebn0, limit, note, basis, *esn0, first.level.unit, esn0_limit
    )


def requirements(run: Run) -> list[Requirement]:
    """For each entry, at the run's target FER."""
    target = run.rules.target_fer
    if not target or any(p.ebn0_db is None or p.counts_false_alarms for p in run.points):
        return []
    return [requirement(curve, target) for curve in run.curves().values()]


def difference(first: Span, second: Span) -> Span:
    """The two margins add in quadrature: MOVER, as in `verdicts._ratio`."""
    (a, a_low, a_high), (b, b_low, b_high) = first, second
    if a is None or b is None:
        return None, None, None
    low, high = (
        None if own is None or other is None else a - b + sign * math.hypot(own - a, other - b)
        for sign, own, other in ((-1, a_low, b_high), (1, a_high, b_low))
    )
    return a - b, low, high


def _gain(better: Requirement, worse: Requirement) -> Gain:
    gain, low, high = difference(*((each.level, each.low, each.high) for each in (worse, better)))
    assert gain is not None
    basis = ESTIMATES if ESTIMATES in (better.basis, worse.basis) else COUNTS
    return Gain(better.label, worse.label, gain, low, high, basis, better.unit)


def gains(needs: list[Requirement]) -> list[Gain]:
    """Between every two entries that cross the target, the best first."""
    known = sorted((n for n in needs if n.level is not None), key=lambda n: n.level or 0.0)
    return list(itertools.starmap(_gain, itertools.combinations(known, 2)))
