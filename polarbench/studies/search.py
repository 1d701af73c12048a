"""Chooses noise levels that bracket a target FER."""

from __future__ import annotations

from polarbench.analysis.evidence import best_known
from polarbench.analysis.limits import limit_snr
from polarbench.results.levels import RANGES
from polarbench.results.records import Point, esn0_offset_db

_GRID_DB = 0.125
_MAX_POINTS = 30


def _on_grid(level: float) -> float:
    low, high = RANGES["snr"]
    return min(max(round(level / _GRID_DB) * _GRID_DB, low), high)


def first_level(n: int, k: int, target: float, unit: str = "snr") -> float:
    """Where even the best code of this size would only just reach the target."""
    limit = (limit_snr(n, k, target) or 0.0) + (esn0_offset_db(n, k, 1) if unit == "esn0" else 0.0)
    return _on_grid(round(2 * limit) / 2)


def next_level(points: list[Point], target: float) -> float | None:
    """The level to simulate after these finished points, or None if the bracket is tight."""
    if len(points) >= _MAX_POINTS:
        return None
    rates = {point.level: best_known(point).value for point in points}
    above = [point for point in points if rates[point.level] > target]
    if not above:
        level = min(point.level for point in points) - 1.0
    else:
        last = max(above, key=lambda point: point.level)
        beyond = [point for point in points if point.level > last.level]
        if beyond:
            first = min(beyond, key=lambda point: point.level)
            # Without a rate a point anchors no interpolation, so look closer.
            if first.level - last.level > _GRID_DB * (2 if rates[first.level] else 1):
                level = (last.level + first.level) / 2
            # A lone point whose interval holds the target would leave an end of the result open.
            elif len(beyond) == 1 and rates[first.level] and best_known(first).ends[1] > target:
                level = first.level + 0.25
            elif len(above) == 1 and best_known(last).ends[0] <= target:
                level = last.level - 0.25
            else:
                return None
        else:
            is_near = rates[last.level] < 30 * target
            level = last.level + (0.25 if is_near else 0.5 if len(points) < 8 else 2.0)
    level = _on_grid(level)
    return None if any(point.level == level for point in points) else level
