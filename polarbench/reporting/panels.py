"""The panels of a figure. Marker and dash tell curves apart, so that colour is a bonus."""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from polarbench.analysis.evidence import ESTIMATES
from polarbench.analysis.limits import limit_fer
from polarbench.analysis.targets import required_level
from polarbench.errors import InputError
from polarbench.results.curves import Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, less the yellow, which is faint in greyscale.
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "os^DP<>X*"
_DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (5, 1, 1, 1, 1, 1)))
_SNR = "Eb/N0 (dB)"
_SPEED = "Throughput (Mb/s)"
LIMIT_STYLE: dict[str, Any] = {"color": "0.6", "linewidth": 2.0, "zorder": 1}
_KEY = {"color": "0.3", "linestyle": "", "markersize": 7}
ESTIMATE_STYLE: dict[str, Any] = {**_KEY, "marker": "o", "mfc": "none", "label": "estimate"}
UNRELIABLE_STYLE: dict[str, Any] = {
    **_KEY,
    "marker": "$?$",
    "mew": 0.2,
    "label": "unreliable estimate",
}
KEYS = ESTIMATE_STYLE, UNRELIABLE_STYLE
_FARTHEST_UNRELIABLE = 1e8


def style(index: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "markerfacecolor": "white" if index % 2 else _COLOURS[index % len(_COLOURS)],
    }


def _finish(axes: Axes, across: str, up: str) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    axes.set(xlabel=across, ylabel=up, yscale="log")
    low, high = axes.get_ylim()
    if high < 10 * low:  # one whole decade, so that the axis has labels
        axes.set_ylim(10 ** math.floor(math.log10(low)), 10 ** math.ceil(math.log10(high)))
    axes.yaxis.set_major_locator(LogLocator(numticks=12))
    if up == _SPEED:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(True, "major", color="0.85", linewidth=0.5)
    axes.set_axisbelow(True)


def _level_name(curves: list[Curve]) -> str:
    return _SNR if curves[0].unit == "snr" else "Channel probability"


def _bound(axes: Axes, x: float, high: float, look: dict[str, Any]) -> None:
    axes.plot(x, high, **{**look, "linestyle": ""})
    axes.update_datalim([(x, high / 4)])
    arrow = {"arrowstyle": "<|-", "color": look["color"], "shrinkA": 0, "shrinkB": 2, "lw": 0.8}
    axes.annotate("", (x, high), (0, -14), textcoords="offset points", arrowprops=arrow)


def _counts(axes: Axes, curve: Curve, kind: str, look: dict[str, Any]) -> None:
    """The line leaves out the counts that an estimate improves on."""
    points = sorted(getattr(curve, kind).items())
    joined = [np.nan if x in curve.estimated_levels else r.value or np.nan for x, r in points]
    axes.plot([x for x, _ in points], joined, **look)
    for x, rate in points:
        if rate.value and rate.high:
            axes.plot([x, x], rate.ends, "_-", color=look["color"], lw=0.6, ms=3, zorder=1.5)
            if x in curve.estimated_levels:
                axes.plot(x, rate.value, **{**look, "linestyle": ""})
        elif rate.high and x not in curve.estimates.get(kind, ()):
            _bound(axes, x, rate.high, look)


def _estimates(axes: Axes, curve: Curve, kind: str, look: dict[str, Any]) -> None:
    """Ringed markers with broad pale bars, on a pale line that continues the counted one."""
    estimates, colour = curve.estimates.get(kind, {}), look["color"]
    known = getattr(curve, kind) | {x: estimates[x] for x in curve.estimated_levels}
    for pair in itertools.pairwise(sorted(known)):
        values = [known[x].value for x in pair]
        if all(values) and curve.estimated_levels.intersection(pair):
            axes.plot(pair, values, color=colour, linestyle=look["linestyle"], alpha=0.45)
    for x, rate in estimates.items():
        if rate.high:
            band: dict[str, Any] = {"lw": 10, "alpha": 0.25, "solid_capstyle": "butt"}
            axes.plot([x, x], rate.ends, color=colour, zorder=1.5, **band)
        axes.plot(x, rate.value, **{**look, "linestyle": "", "markersize": 2.5})
        axes.plot(x, rate.value, **{**ESTIMATE_STYLE, "color": colour})


def _unreliable(axes: Axes, curves: list[Curve], kind: str) -> None:
    """Lone question marks. One that is wildly low must not squash the rest."""
    lowest = axes.dataLim.minposy / _FARTHEST_UNRELIABLE
    for index, curve in enumerate(curves):
        for x, rate in curve.unreliable.get(kind, {}).items():
            if rate.value >= lowest:
                axes.plot(x, rate.value, **{**UNRELIABLE_STYLE, "color": style(index)["color"]})


def rates(axes: Axes, curves: list[Curve], kind: str) -> None:
    """FER or BER with 95% intervals. A point without errors is an arrow down from its bound."""
    axes.set_yscale("log")
    for index, curve in enumerate(curves):
        _counts(axes, curve, kind, style(index))
        _estimates(axes, curve, kind, style(index))
    _unreliable(axes, curves, kind)
    axes.autoscale_view()
    axes.set_ylim(top=min(axes.get_ylim()[1], 1.2))
    _finish(axes, _level_name(curves), kind.upper())


def limit(axes: Axes, n: int, k: int) -> None:
    """Draw the normal approximation, and widen the axis until it shows."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    levels = np.linspace(left - 3, right, 300)
    values = np.array([limit_fer(n, k, level) for level in levels])
    if (below := levels[values < bottom * (top / bottom) ** 0.3]).size:
        left = min(left, below[0])
    axes.plot(levels, np.maximum(values, 1e-300), **LIMIT_STYLE)
    axes.set(xlim=(left, right), ylim=(bottom, top))


def throughput(axes: Axes, curves: list[Curve]) -> None:
    if not any(curve.mbps for curve in curves):
        raise InputError("none of these curves has timings: leave throughput out")
    for index, curve in enumerate(curves):
        levels = sorted(curve.mbps)
        axes.plot(levels, [curve.mbps[level] for level in levels], **style(index))
    _finish(axes, _level_name(curves), _SPEED)


def _needed(curve: Curve, target: float) -> tuple[float | None, str]:
    estimates = {level: curve.estimates["fer"][level] for level in curve.estimated_levels}
    (level, _, _), basis = required_level(curve.fer, estimates, target)
    return level, basis


def operating_point(curve: Curve, target: float) -> tuple[float, float] | None:
    """The Eb/N0 for a FER, and the speed there, if both lie between measured points."""
    needed, timed = _needed(curve, target)[0], sorted(curve.mbps)
    if curve.unit != "snr" or needed is None or not timed or not timed[0] <= needed <= timed[-1]:
        return None
    return needed, math.exp(np.interp(needed, timed, [math.log(curve.mbps[x]) for x in timed]))


def common_target(curves: list[Curve]) -> float | None:
    """The lowest power of ten that the most curves cross."""
    targets = [10.0**-power for power in range(15, 0, -1)]
    counts = [sum(operating_point(c, target) is not None for c in curves) for target in targets]
    return targets[counts.index(max(counts))] if max(counts) else None


def tradeoff(axes: Axes, curves: list[Curve], target: float | None) -> list[str]:
    """Speed against required Eb/N0. Returns the labels of the timed curves that are left out."""
    target = target or common_target(curves)
    points = [operating_point(curve, target) if target else None for curve in curves]
    if not any(points):
        raise InputError(
            "no timed curve crosses the target FER: widen the range, or set --target-fer"
        )
    for index, point in enumerate(points):
        if point:
            axes.plot(*point, **{**style(index), "linestyle": "", "markersize": 6})
            if target and _needed(curves[index], target)[1] == ESTIMATES:
                ring = {"color": style(index)["color"], "markersize": 12}
                axes.plot(*point, **ESTIMATE_STYLE | ring)
    axes.margins(0.15)
    _finish(axes, f"Eb/N0 for FER {target:g} (dB)", _SPEED)
    return [c.label for c, point in zip(curves, points, strict=True) if c.mbps and not point]
