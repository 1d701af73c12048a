"""The rows of the main table. An estimate has a row of its own, below its point's count."""

from __future__ import annotations

from polarbench.reporting import text
from polarbench.reporting.text import MISSING
from polarbench.results.records import Point, Run

COLUMNS = ("frames", "errors", "FER", "95% interval", "BER", "Mb/s", "µs", "worst")
_SPEED = (
    "Mb/s: payload, decoder alone, one core, in batches. µs: one frame alone, median and worst."
)
_ESTIMATE = "~ estimate: not counted, but inferred from noise that is steered towards failures."
_MOST_NAMED = 6


def _interval(low: float, high: float) -> str:
    return f"{text.rate(low, 1)}..{text.rate(high, 1)}"


def _rates(point: Point) -> list[str]:
    if not point.frames:
        return [MISSING] * 3
    if not (point.fer and point.ber):
        return [
            f"<{text.rate(point.fer_high, 1)}",
            "upper bound",
            f"<{text.rate(point.ber_high, 1)}",
        ]
    return [text.rate(point.fer), _interval(point.fer_low, point.fer_high), text.rate(point.ber)]


def rows(point: Point) -> list[list[str]]:
    place = [point.label, f"{point.level:g}" + "*" * (not point.is_finished)]
    counts = [text.count(point.frames), text.count(point.frame_errors)]
    speeds = map(text.figure, (point.info_mbps, point.latency_us, point.latency_max_us))
    counted = [*place, *counts, *_rates(point), *speeds]
    if not (estimate := point.estimate):
        return [counted]
    interval = _interval(estimate.fer_low, estimate.fer_high) if estimate.reliable else "unreliable"
    doubt = "?" * (not estimate.reliable)
    fer, ber = (f"~{text.rate(rate, 1)}{doubt}" for rate in (estimate.fer, estimate.ber))
    return [counted, [*place, "", "estimate", fer, interval, ber, "", "", ""]]


def notes(run: Run) -> list[str]:
    reasons: dict[tuple[str, str], list[str]] = {}
    for point in run.points:
        if reason := point.estimate_note:
            opening = "? unreliable" if point.estimate else "No estimate"
            reasons.setdefault((opening, reason), []).append(f"{point.label} at {point.place}")
    lines = [_SPEED] + [_ESTIMATE] * any(point.estimate for point in run.points)
    for (opening, reason), places in reasons.items():
        others = len(places) - _MOST_NAMED
        named = ", ".join(places[:_MOST_NAMED]) + f" and {others} more" * (others > 0)
        lines.append(f"{opening} for {named}: {reason}")
    return lines + ["* unfinished"] * (not run.is_finished)
