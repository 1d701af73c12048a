"""The rows of the main table. An estimate has a row of its own, below its point's count."""

from __future__ import annotations

from polarbench.analysis.evidence import counted
from polarbench.components.estimator import Estimate
from polarbench.io.curves import Rate
from polarbench.reporting import text
from polarbench.reporting.text import MISSING
from polarbench.results.estimations import is_earlier, is_lower_bound
from polarbench.results.records import Point, Run

COLUMNS = ("frames", "errors", "FER", "95% interval", "BER", "Mb/s", "µs")
_SPEED = "Mb/s: decoder speed for the payload, one core, in batches. µs: one frame alone."
_ESTIMATE = "~ estimate: not counted, but inferred from noise steered towards failures."
_EARLIER = (
    "This run has estimates from the earlier method, which can be far too low even where it called "
    "them reliable. `polarbench resume` makes them anew."
)


def _interval(low: float, high: float) -> str:
    return f"{text.rate(low, 1)}..{text.rate(high, 1)}"


def cell(rate: Rate) -> str:
    return text.rate(rate.value) if rate.value else f"<{text.rate(rate.ends[1], 1)}"


def counted_cells(point: Point) -> list[str]:
    """The FER, its interval and the BER."""
    if not point.frames:
        return [MISSING] * 3
    ber = MISSING if point.ber is None else cell(Rate(point.ber, 0, point.ber_high))
    ends = _interval(point.fer_low, point.fer_high) if point.fer else "upper bound"
    return [cell(counted(point)), ends, ber]


def estimated_cells(estimate: Estimate) -> list[str]:
    if is_lower_bound(estimate):
        return [f">{text.rate(estimate.fer, 1)}", "lower bound", MISSING]
    interval = _interval(estimate.fer_low, estimate.fer_high) if estimate.reliable else "unreliable"
    mark = "?" * (not estimate.reliable)
    fer, ber = (f"~{text.rate(rate, 1)}{mark}" for rate in (estimate.fer, estimate.ber))
    return [fer, interval, ber]


def rows(point: Point) -> list[list[str]]:
    place = [point.label, f"{point.level:g}" + "*" * (not point.is_finished)]
    counts = [text.count(point.frames), text.count(point.frame_errors)]
    speeds = map(text.figure, (point.info_mbps, point.latency_us))
    row = [*place, *counts, *counted_cells(point), *speeds]
    if not point.estimate:
        return [row]
    return [row, [*place, "estimate", "", *estimated_cells(point.estimate), "", ""]]


def notes(run: Run) -> list[str]:
    reasons: dict[tuple[str, str], list[str]] = {}
    for point in run.points:
        if reason := point.estimate_note:
            opening = "? unreliable" if point.estimate else "No estimate"
            if point.estimate and is_lower_bound(point.estimate):
                opening = "Only a lower bound"
            reasons.setdefault((opening, reason), []).append(f"{point.label} at {point.level.text}")
    lines = [_SPEED] + [_ESTIMATE] * any(point.estimate for point in run.points)
    lines += [_EARLIER] * any(is_earlier(point.estimate) for point in run.points if point.estimate)
    for (opening, reason), places in reasons.items():
        lines.append(f"{opening} for {text.listed(places)}: {reason}")
    return lines + ["* unfinished"] * (not run.is_finished)
