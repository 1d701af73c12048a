"""Checks each estimate against the rest of its curve."""

from __future__ import annotations

import dataclasses

from polarbench.results.estimates import interval
from polarbench.results.records import Point, Run
from polarbench.results.statistics import binomial_interval

_CONTRADICTION_TAIL = 0.001  # small, because one contradiction condemns a whole curve


def _contradicts_its_count(point: Point) -> bool:
    low, high = interval(point.tally, _CONTRADICTION_TAIL)
    fewest, most = binomial_interval(point.frame_errors, point.frames, _CONTRADICTION_TAIL)
    return fewest > high or most < low


def vetted_curve(curve: list[Point]) -> list[Point]:
    """One entry's points, each with the objection that the others raise to its estimate."""
    estimated = [point for point in curve if point.estimate]
    if not estimated:
        return curve
    refuted = next((point for point in estimated if _contradicts_its_count(point)), None)
    least_rates = [(point, point.fer_low) for point in curve if point.frame_errors]

    def objection(point: Point) -> str:
        if not point.estimate:
            return ""
        if refuted:
            return f"this curve's estimate at {refuted.place} contradicts the count there"
        for other, least in least_rates:
            if other.quality > point.quality and least > point.estimate.fer_high:
                return f"it lies below the rate counted on a better channel, at {other.place}"
        return ""

    return [dataclasses.replace(point, objection=objection(point)) for point in curve]


def vetted(run: Run) -> Run:
    """Every run passes through here before anyone sees it."""
    curves = {label: iter(vetted_curve(curve)) for label, curve in run.curves().items()}
    return dataclasses.replace(run, points=tuple(next(curves[p.label]) for p in run.points))
