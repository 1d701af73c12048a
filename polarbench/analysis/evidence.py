"""What is known of a point's FER: its count, or a reliable estimate where that says more."""

from __future__ import annotations

from polarbench.intervals import FEW_ERRORS, TAIL, binomial_interval
from polarbench.io.curves import Rate
from polarbench.results.estimations import is_earlier
from polarbench.results.records import Point
from polarbench.results.vetting import interval

COUNTS, ESTIMATES = "counts", "estimates"


def rests_on_estimate(point: Point) -> bool:
    """Whether it has a reliable estimate, with a narrower interval than its count has."""
    estimate = point.estimate
    if not (estimate and estimate.reliable):
        return False
    return estimate.fer_high * point.fer_low < estimate.fer_low * point.fer_high


def is_measured(point: Point) -> bool:
    return point.frame_errors >= FEW_ERRORS or rests_on_estimate(point)


def rests_on_unreliable_estimate(point: Point) -> bool:
    """Whether an unreliable estimate decides its place, because the count is only a bound."""
    estimate = point.estimate
    if is_measured(point) or not estimate or estimate.reliable:
        return False
    return point.fer_low < estimate.fer_high < point.fer_high


def counted(point: Point, tail: float = TAIL) -> Rate:
    return Rate(point.fer or 0.0, *binomial_interval(point.frame_errors, point.frames, tail))


def best_known(point: Point, tail: float = TAIL) -> Rate:
    if point.estimate and rests_on_estimate(point):
        return Rate(point.estimate.fer, *interval(point.estimate, tail))
    return counted(point, tail)


def rough_lower_end(point: Point, tail: float = TAIL) -> float:
    """Of an unreliable estimate, or 0. An unbiased one is often too low, but seldom too high."""
    estimate = point.estimate
    if not estimate or estimate.reliable or is_earlier(estimate):
        return 0.0
    return interval(estimate, tail)[0]
