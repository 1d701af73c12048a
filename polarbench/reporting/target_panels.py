"""The panels about the level that a target FER needs: against speed or cost, and against size."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from polarbench.analysis.evidence import ESTIMATES
from polarbench.analysis.targets import Span
from polarbench.errors import InputError
from polarbench.reporting import bound_lines, panels
from polarbench.reporting.bound_lines import Bound
from polarbench.reporting.panels import Legend
from polarbench.reporting.series import Series
from polarbench.reporting.text import printable
from polarbench.results.levels import UNIT_NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAME_RATE = 0.03  # relative; by judgement, so that rounding n or k does not split a line
_MOST_TICKS = 8
_NO_MARK = {"linestyle": ""}
_FIGURE_NAMES = {
    panels.SPEED: panels.SPEED,
    "operations": "Operations a frame",
    "memory_bits": "Memory (bits)",
    "time_steps": "Time steps a frame",
}


def needed(curve: Series, target: float) -> float | None:
    return None if curve.unit == "prob" else curve.needed(target)[0][0]


def _costs(curve: Series, figure: str) -> Mapping[float, float]:
    return curve.mbps if figure == panels.SPEED else curve.statistics.get(figure, {})


def operating_point(
    curve: Series, target: float, figure: str = panels.SPEED
) -> tuple[float, float] | None:
    """The level for a FER, and the speed or a detail there, if both lie between measured points."""
    level, known = needed(curve, target), sorted(_costs(curve, figure).items())
    if level is None or not known or not known[0][0] <= level <= known[-1][0]:
        return None
    levels, values = np.array(known).T
    if values.min() <= 0:
        return level, float(np.interp(level, levels, values))
    return level, math.exp(np.interp(level, levels, np.log(values)))


def common_target(curves: list[Series], figure: str | None = panels.SPEED) -> float | None:
    """The lowest power of ten that the most curves cross, where they have this figure."""
    targets = [10.0**-power for power in range(15, 0, -1)]
    find = functools.partial(operating_point, figure=figure) if figure else needed
    counts = [sum(find(curve, target) is not None for curve in curves) for target in targets]
    return targets[counts.index(max(counts))] if max(counts) else None


def title(curves: list[Series], target: float) -> str:
    return f"{UNIT_NAMES[curves[0].unit]} for FER {target:g} (dB)"


def none_crosses(what: str) -> InputError:
    return InputError(f"no {what} crosses the target FER: widen the range, or change target-fer")


def left_out(curves: list[Series], why: str = "does not cross that FER") -> Legend:
    return [(f"{curve.label}: {why}", _NO_MARK) for curve in curves]


def _ends(axes: Axes, at: tuple[float, float], span: Span, colour: str, axis: int) -> list[float]:
    """Those of a level's bar along the x axis (0) or the y axis (1). An open end gets an arrow."""
    for side in [-1] * (span[1] is None) + [1] * (span[2] is None):
        panels.arrow(axes, at, (0, side) if axis else (side, 0), colour)
    return [at[axis] if end is None else end for end in span[1:]]


def tradeoff(
    axes: Axes,
    curves: list[Series],
    target: float | None,
    bounds: list[Bound],
    figure: str,
    intervals: bool,
) -> Legend:
    """Speed or a detail against the level needed. The legend names the curves that are left out."""
    is_speed, target = figure == panels.SPEED, target or common_target(curves, figure)
    points = [operating_point(curve, target, figure) if target else None for curve in curves]
    if not (target and any(points)):
        raise none_crosses("timed curve" if is_speed else f"curve with {figure}")
    for index, point in enumerate(points):
        if point:
            look, (span, basis) = panels.style(index), curves[index].needed(target)
            if look["markerfacecolor"] == "white":  # it would hide an entry of equal cost
                look["markerfacecolor"] = "none"
            axes.plot(*point, **{**look, "linestyle": "", "markersize": 6})
            if intervals:
                low, high = _ends(axes, point, span, look["color"], 0)
                axes.hlines(point[1], low, high, look["color"], linewidth=0.6)
            if basis == ESTIMATES:
                panels.ring(axes, *point, look["color"], 12)
    for bound in bounds:
        if not math.isnan(level := bound.level(target)):
            axes.axvline(level, **bound_lines.STYLES[bound.kind])
            axes.update_datalim([(level, 1)], updatey=False)
    axes.margins(0.15)
    finish = panels.finish if all(point[1] > 0 for point in points if point) else panels.label
    finish(axes, title(curves, target), _FIGURE_NAMES.get(figure, f"Mean {printable(figure)}"))
    axes.yaxis.label.set_parse_math(False)
    if not is_speed and axes.get_yscale() == "log":
        panels.label_within_decades(axes)
    absent = [curve for curve, point in zip(curves, points, strict=True) if not point]
    unknown = [curve for curve in absent if not (is_speed or _costs(curve, figure))]
    return left_out([c for c in absent if _costs(c, figure)]) + left_out(unknown, f"no {figure}")


@dataclasses.dataclass
class _Line:
    """One entry at one rate, by (n, k)."""

    family: str
    rate: float
    members: dict[tuple[int, int], Series] = dataclasses.field(default_factory=dict)

    @property
    def label(self) -> str:
        fraction = Fraction(self.rate).limit_denominator(12)
        rate = fraction if abs(fraction / self.rate - 1) < 0.01 else f"{self.rate:.3g}"
        return f"{self.family}, rate {rate}".removeprefix(", ")


def _lines(curves: list[Series]) -> list[_Line]:
    """Curves that differ in more than size, though their labels do not, are never joined."""
    lines: list[_Line] = []
    for curve in curves:
        if curve.size:
            n, k = curve.size
            rates = (line.rate for line in lines if abs(line.rate * n / k - 1) < _SAME_RATE)
            new = _Line(curve.family, next(rates, k / n))
            fitting = (
                line
                for line in lines
                if (line.family, line.rate) == (new.family, new.rate) and (n, k) not in line.members
            )
            if (line := next(fitting, new)) is new:
                lines.append(new)
            line.members[n, k] = curve
    return lines


def is_study_of_sizes(curves: list[Series], target: float | None) -> bool:
    """Whether one run takes an entry to a target FER at several sizes."""
    if not target or len({curve.origin and curve.origin[0] for curve in curves}) > 1:
        return False
    crossing = [curve for curve in curves if needed(curve, target) is not None]
    return any(len(line.members) > 1 for line in _lines(crossing))


def draw_levels(
    axes: Axes, points: Iterable[tuple[float, Span, str]], look: dict[str, Any], bars: bool
) -> None:
    """A line through points, each with its place, its level and what that rests on."""
    places, levels = [], []
    for place, (level, low, high), basis in points:
        places.append(place)
        levels.append(math.nan if level is None else level)
        if level is not None and bars:
            ends = _ends(axes, (place, level), (level, low, high), look["color"], 1)
            panels.bar(axes, place, ends, look["color"])
        if level is not None and basis == ESTIMATES:
            panels.ring(axes, place, level, look["color"])
    axes.plot(places, levels, **look)


def _size_bounds(axes: Axes, lines: list[_Line], target: float) -> None:
    sizes: dict[tuple[float, str], dict[tuple[int, int], float]] = {}
    for line in lines:
        for size, curve in line.members.items():
            if curve.awgn_size:
                sizes.setdefault((line.rate, curve.channel), {})[size] = curve.offset_db
    for offsets in sizes.values():
        for kind in bound_lines.TRUE_BOUNDS:
            bounds = [Bound(kind, *size, offsets[size]) for size in sorted(offsets)]
            levels = [bound.level(target) for bound in bounds]
            axes.plot([bound.k for bound in bounds], levels, **bound_lines.STYLES[kind])


def size(
    axes: Axes, curves: list[Series], target: float | None, intervals: bool, bounds: bool
) -> Legend:
    """The level needed against k. Colour and marker tell the entry, and dash the rate."""
    from matplotlib.ticker import NullLocator, StrMethodFormatter

    curves = [curve for curve in curves if curve.size]
    target = target or common_target(curves, figure=None)
    if not target or all(needed(curve, target) is None for curve in curves):
        raise none_crosses("curve of known size")
    lines, legend = _lines(curves), []
    families = list(dict.fromkeys(line.family for line in lines))
    rates = list(dict.fromkeys(line.rate for line in lines))
    is_repeated = len({line.label for line in lines}) < len(lines)
    for index, line in enumerate(lines):
        dash = panels.style(rates.index(line.rate))["linestyle"]
        look = panels.style(index if is_repeated else families.index(line.family))
        legend.append((line.label, look | {"linestyle": dash}))
        points = [(k, *curve.needed(target)) for (_, k), curve in sorted(line.members.items())]
        draw_levels(axes, points, legend[-1][1], intervals)
    if bounds:
        bound_lines.require_awgn(curves)
        _size_bounds(axes, lines, target)
        legend += [bound_lines.legend_entry(kind, curves) for kind in bound_lines.TRUE_BOUNDS]

    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_locator(NullLocator())
    ks = sorted({k for line in lines for _, k in line.members})
    if len(ks) <= _MOST_TICKS and (np.diff(np.log(ks)) > np.log(ks[-1] / ks[0]) / 12).all():
        axes.set_xticks(ks)
    panels.label(axes, "Payload bits k", title(curves, target))
    return legend + left_out([curve for curve in curves if needed(curve, target) is None])
