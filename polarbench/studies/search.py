"""Chooses noise levels that bracket a target FER."""

from __future__ import annotations

import math

from polarbench.analysis.bounds.normal import limit_snr
from polarbench.analysis.evidence import best_known
from polarbench.analysis.targets import is_steep
from polarbench.components.entries import Entry
from polarbench.results.levels import RANGES, Level, esn0_offset_db
from polarbench.results.records import Point
from polarbench.results.rules import Rules

_GRID_DB = 0.125  # exact in binary, so that runs with other seeds meet the same levels
_MAX_POINTS = 30  # ends the search on a curve that never falls to the target


def _on_grid(level: float, unit: str) -> Level:
    low, high = RANGES[unit]
    return Level(min(max(round(level / _GRID_DB) * _GRID_DB, low), high), unit)


def first_level(entry: Entry, rules: Rules, unit: str) -> Level:
    """Where even the best code of this size would only just reach the target."""
    if entry.named_channel is not None:  # from Shannon's limit, since the other is BPSK's
        with entry.naming():
            offset = esn0_offset_db(entry.n, entry.k, entry.channel.build().bits_per_symbol)
        bits = 10 ** (offset / 10)
        esn0 = 10 * math.log10(2**bits - 1) + 0.5 + 0.3 * bits  # about where 5G begins to decode
        return _on_grid(round(2 * (esn0 - offset * (unit == "snr"))) / 2, unit)
    limit = limit_snr(entry.n, entry.k, rules.target_fer or 0.0) or 0.0
    offset = esn0_offset_db(entry.n, entry.k, 1) if unit == "esn0" else 0.0
    return _on_grid(round(2 * (limit + offset)) / 2, unit)


def next_level(points: list[Point], target: float, floor: float | None = None) -> Level | None:
    """The level to simulate after these finished points, or None if the bracket is tight."""
    if len(points) >= _MAX_POINTS:
        return None
    rates = {point.level: best_known(point).value for point in points}
    bottom, top = (end(points, key=lambda point: point.level) for end in (min, max))
    above = [point for point in points if rates[point.level] > target]
    if not above:
        level = bottom.level - 1.0
    else:
        last = max(above, key=lambda point: point.level)
        beyond = [point for point in points if point.level > last.level]
        if beyond:
            first = min(beyond, key=lambda point: point.level)
            may_go_on = len(beyond) == 1 or top.stop == "errors"  # or more levels may take long
            # A point without a rate anchors no interpolation, and a knee spoils one: look closer.
            is_enough = rates[first.level] and not is_steep(rates[last.level], rates[first.level])
            if first.level - last.level > _GRID_DB * (2 if is_enough else 1):
                level = (last.level + first.level) / 2
            # An outermost point whose interval holds the target leaves an end of the result open.
            elif rates[top.level] and best_known(top).ends[1] > target and may_go_on:
                level = top.level + 0.25 * len(beyond)
            elif best_known(bottom).ends[0] <= target:
                level = bottom.level - 0.25 * len(above)
            elif floor and min(rates.values()) >= floor:
                level = top.level + 0.25
            else:
                return None
        else:
            is_near = rates[last.level] < 30 * target
            step = 0.25 if is_near else 0.5 if len(points) < 8 else 2.0
            # Under block fading, a curve that has begun to fall takes over 3 dB for a decade.
            start = min((level for level in rates if rates[level] < 0.9), default=last.level)
            span = last.level - start
            is_flat = span >= 1 and rates[last.level] > rates[start] * 10 ** (-span / 3)
            level = last.level + (2.0 if is_flat else step)
    found = _on_grid(level, points[0].level.unit)
    return None if found in rates else found
