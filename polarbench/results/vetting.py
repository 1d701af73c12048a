"""From what estimators reported to what a point shows: seeds are pooled, and counts have a veto.

It runs while a run is made or merged. A file holds its outcome.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

from polarbench.components.estimator import Estimate
from polarbench.intervals import FEW_ERRORS, TAIL, binomial_interval
from polarbench.results.estimations import FAILED, Estimation, PointEstimate, is_earlier
from polarbench.results.records import Point, Run

_CONTRADICTION_TAIL = 0.001  # small, because one contradiction condemns a whole curve
# On a forecast that a user will take for a limit. In benchmarks/rare it is then enough nine times
# in ten early in a run, and nearly always later.
_TIME_MARGIN = 1.5


def interval(estimate: Estimate, tail: float = TAIL) -> tuple[float, float]:
    """With this chance at each end, as if the log of the estimate were normal on each side."""
    from scipy.special import ndtri

    if tail == TAIL:
        return estimate.fer_low, estimate.fer_high
    fer, power = estimate.fer, float(ndtri(tail) / ndtri(TAIL))
    low = max(fer * (estimate.fer_low / fer) ** power, min(estimate.fer_at_least, estimate.fer_low))
    return low, math.exp(min(math.log(fer) + power * math.log(estimate.fer_high / fer), 0))


def _unreliable(estimate: PointEstimate, note: str) -> PointEstimate:
    return dataclasses.replace(estimate, reliable=False, note=note)


def _pooled(estimates: Sequence[PointEstimate]) -> PointEstimate:
    """Of independent seeds, weighted by their work, since their own precision favours low ones."""
    first, frames = estimates[0], sum(each.frames for each in estimates)
    if len(estimates) == 1:
        return first
    shares = [((each.frames + 1) / (frames + len(estimates)), each) for each in estimates]
    fer, low, high, ber = (
        min(sum(share * each[name] for share, each in shares), 1.0)
        for name in ("fer", "fer_low", "fer_high", "ber")
    )
    spread = math.hypot(*(share * (each.fer - each.fer_low) for share, each in shares))
    # An upper end's excess over the lower may allow for a bias, which more seeds do not shrink.
    high = 1.0 if all(each.fer_high == 1 for each in estimates) else high - (fer - low - spread)
    least = max(each.fer_at_least for each in estimates)
    ends = {"fer_low": max(fer - spread, 0.0), "fer_high": max(high, fer), "fer_at_least": least}
    pooled = dataclasses.replace(first, fer=fer, ber=ber, frames=frames, **ends)  # type: ignore[arg-type]
    lows, highs = zip(*(interval(each, _CONTRADICTION_TAIL) for each in estimates), strict=True)
    if pooled.reliable and max(lows) > min(highs):
        return _unreliable(pooled, "the estimates of its seeds contradict each other")
    return pooled


def _best(estimations: Sequence[Estimation]) -> PointEstimate | None:
    """Only estimates of one kind are pooled: the current method's reliable ones, if any are."""
    reported = [each.reported for each in estimations if each.reported]

    def kind(estimate: Estimate) -> tuple[bool, bool, bool, str, str]:
        ranks = not is_earlier(estimate), estimate.reliable, estimate.fer_high < 1
        return *ranks, estimate.estimator, estimate.version

    best = max(map(kind, reported), default=None)
    return _pooled([each for each in reported if kind(each) == best]) if reported else None


def _contradicts_its_count(point: Point, estimate: Estimate) -> bool:
    """One that is not reliable claims only its lower end."""
    low, high = interval(estimate, _CONTRADICTION_TAIL)
    fewest, most = binomial_interval(point.frame_errors, point.frames, _CONTRADICTION_TAIL)
    return (estimate.reliable and fewest > high) or most < low


def _objection(
    point: Point, estimate: Estimate, curve: Sequence[Point], refuted: list[Point]
) -> str:
    if any(other is point for other in refuted):
        return f"it contradicts the count of {point.frame_errors} errors in {point.frames} frames"
    if refuted:
        return f"this curve's estimate at {refuted[0].level.text} contradicts the count there"
    for other in curve if estimate.reliable else ():
        if other.level.quality > point.level.quality and other.fer_low > estimate.fer_high:
            return f"it lies below the rate counted on a better channel, at {other.level.text}"
    return ""


def _shortfall(point: Point) -> str:
    """What an estimate that ran out of time would need, where the count cannot do without it."""
    needed = _TIME_MARGIN * max(
        each.seconds_needed * (not each.obstacle) for each in point.estimations
    )
    if not needed or point.is_estimating or point.frame_errors >= FEW_ERRORS:
        return ""
    seconds = float(f"{max(needed, 0.1):.2g}")
    if not any(each.trials for each in point.estimations):
        return f", so the time that it needs is unknown; try {seconds:g} s (--max-time)"
    return f"; it needs about {seconds:g} s or more (--max-time)"


def _shown(point: Point, estimate: PointEstimate | None, objection: str) -> Point:
    obstacles = [each.obstacle for each in point.estimations if each.obstacle]
    if estimate is None:
        notes = [*obstacles, *(each.note for each in point.estimations), ""]
        note = "" if point.is_estimating or not notes[0] else notes[0] + _shortfall(point)
        return dataclasses.replace(point, estimate=None, estimate_note=note)
    if objection:  # then not even its lower end is believed
        low = min(estimate.fer_low, point.fer_low)
        estimate = dataclasses.replace(_unreliable(estimate, objection), fer_low=low)
    elif fault := next((each for each in obstacles if each.startswith(FAILED)), ""):
        estimate = _unreliable(estimate, fault)
    elif not estimate.reliable:
        estimate = _unreliable(estimate, estimate.note + _shortfall(point))
    elif estimate.fer < estimate.fer_at_least:
        estimate = _unreliable(
            estimate, f"no decoder can be below {estimate.fer_at_least:.2g} here"
        )
    return dataclasses.replace(point, estimate=estimate, estimate_note=estimate.note)


def vetted_curve(curve: Sequence[Point]) -> list[Point]:
    """One entry's points, each with its `estimate` and `estimate_note`."""
    pairs = [(point, _best(point.estimations)) for point in curve]
    refuted = [point for point, own in pairs if own and _contradicts_its_count(point, own)]
    return [
        _shown(point, own, _objection(point, own, curve, refuted) if own else "")
        if point.estimations or point.estimate or point.estimate_note
        else point
        for point, own in pairs
    ]


def vetted(run: Run) -> Run:
    """Every new run passes through here before it is saved or shown."""
    return run.with_curves(vetted_curve)
