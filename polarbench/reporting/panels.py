"""The panels of a figure. Marker and dash tell curves apart, so that colour is a bonus."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from polarbench.analysis.link import THROUGHPUT
from polarbench.errors import InputError
from polarbench.reporting.series import Series
from polarbench.results.levels import UNIT_NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Legend: TypeAlias = list[tuple[str, dict[str, Any]]]

# The colours of M. Okabe and K. Ito, "Color Universal Design" (2002), less the yellow, which is
# faint in greyscale.
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "os^DP<>X*"
_DASHES = ("-", "--", "-.", (0, (1, 1)), (0, (5, 1, 1, 1, 1, 1)))
SPEED = "Decoder speed (Mb/s)"
GREY: dict[str, Any] = {"color": "0.6", "linewidth": 2.0, "zorder": 1}
_PALE = {"alpha": 0.4}
_KEY = {"color": "0.3", "linestyle": "", "markersize": 7}
_ESTIMATE_STYLE: dict[str, Any] = {**_KEY, "marker": "o", "mfc": "none", "label": "estimate"}
UNRELIABLE_STYLE: dict[str, Any] = {
    **_KEY,
    "marker": "$?$",
    "mew": 0.2,
    "label": "unreliable estimate",
}
_LOWER_BOUND_STYLE: dict[str, Any] = {
    **UNRELIABLE_STYLE,
    "marker": r"$\uparrow$",
    "label": "lower bound",
}
_ML_STYLE: dict[str, Any] = {
    **{"color": "0.3", "linestyle": ":", "linewidth": 0.8, "marker": "x", "markersize": 4},
    "label": "ML bound of that code",
}
KEYS = _ESTIMATE_STYLE, UNRELIABLE_STYLE, _LOWER_BOUND_STYLE, _ML_STYLE
_FARTHEST_UNRELIABLE = 1e8  # times below all else; by judgement, lest it squash the rest


def style(index: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "markerfacecolor": "white" if index % 2 else _COLOURS[index % len(_COLOURS)],
    }


def label(axes: Axes, across: str, up: str) -> None:
    axes.set(xlabel=across, ylabel=up)
    axes.grid(True, "major", color="0.85", linewidth=0.5)
    axes.set_axisbelow(True)


def finish(axes: Axes, across: str, up: str) -> None:
    """Label a panel whose vertical axis is logarithmic."""
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    axes.set_yscale("log")
    low, high = axes.get_ylim()
    if high < 10 * low:  # one whole decade, so that the axis has labels
        axes.set_ylim(10 ** math.floor(math.log10(low)), 10 ** math.ceil(math.log10(high)))
    axes.yaxis.set_major_locator(LogLocator(numticks=12))
    if up == SPEED:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    label(axes, across, up)


def label_within_decades(axes: Axes) -> None:
    """On a logarithmic axis of few decades, whose powers of ten are too few to read it by."""
    from matplotlib.ticker import LogFormatterSciNotation, LogLocator, StrMethodFormatter

    low, high = axes.get_ylim()
    if high < 1000 * low:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        powers = LogFormatterSciNotation(minor_thresholds=(math.inf, math.inf))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}") if high < 1e5 else powers)


def _level_name(curves: list[Series]) -> str:
    unit = curves[0].unit
    return "Channel probability" if unit == "prob" else f"{UNIT_NAMES[unit]} (dB)"


def bar(axes: Axes, x: float, ends: Sequence[float], colour: str) -> None:
    axes.plot([x, x], ends, "_-", color=colour, lw=0.6, ms=3, zorder=1.5)


def ring(axes: Axes, x: float, y: float, colour: str, size: float = 7) -> None:
    axes.plot(x, y, **{**_ESTIMATE_STYLE, "color": colour, "markersize": size})


def arrow(axes: Axes, start: tuple[float, float], way: tuple[int, int], colour: str) -> None:
    """Of a fixed length on the page, for a value that may lie anywhere on that side."""
    look = {"arrowstyle": "<|-", "color": colour, "shrinkA": 0, "shrinkB": 2, "lw": 0.8}
    axes.annotate(
        "", start, (14 * way[0], 14 * way[1]), textcoords="offset points", arrowprops=look
    )


def upper_bound(axes: Axes, x: float, high: float, look: dict[str, Any]) -> None:
    axes.plot(x, high, **{**look, "linestyle": ""})
    axes.update_datalim([(x, high / 4)])
    arrow(axes, (x, high), (0, -1), look["color"])


def _counts(axes: Axes, curve: Series, kind: str, look: dict[str, Any], bars: bool) -> None:
    """A count that an estimate improves on is left out."""
    points = sorted(getattr(curve, kind).items())
    joined = [np.nan if x in curve.estimated_levels else r.value or np.nan for x, r in points]
    axes.plot([x for x, _ in points], joined, **look)
    for x, rate in points:
        if x in curve.estimated_levels or not rate.high:
            continue
        if not rate.value:
            upper_bound(axes, x, rate.high, look)
        elif bars:
            bar(axes, x, rate.ends, look["color"])


def _estimates(axes: Axes, curve: Series, kind: str, look: dict[str, Any], bars: bool) -> None:
    """Ringed markers with broad pale bars, on a pale line that continues the counted one."""
    estimates, colour = curve.estimates.get(kind, {}), look["color"]
    known = getattr(curve, kind) | {x: estimates[x] for x in curve.estimated_levels}
    for pair in itertools.pairwise(sorted(known)):
        values = [known[x].value for x in pair]
        if all(values) and curve.estimated_levels.intersection(pair):
            axes.plot(pair, values, color=colour, linestyle=look["linestyle"], alpha=0.45)
    for x, rate in ((x, estimates[x]) for x in curve.estimated_levels):
        if rate.high and bars:
            band: dict[str, Any] = {"lw": 10, "alpha": 0.25, "solid_capstyle": "butt"}
            axes.plot([x, x], rate.ends, color=colour, zorder=1.5, **band)
        axes.plot(x, rate.value, **{**look, "linestyle": "", "markersize": 2.5})
        ring(axes, x, rate.value, colour)


def _unreliable(axes: Axes, curves: list[Series], kind: str) -> None:
    """Lone question marks and arrows. One that is wildly low must not squash the rest."""
    lowest = axes.dataLim.minposy / _FARTHEST_UNRELIABLE
    for index, curve in enumerate(curves):
        for x, rate in curve.unreliable.get(kind, {}).items():
            look = _LOWER_BOUND_STYLE if rate.high == 1 else UNRELIABLE_STYLE
            if rate.value >= lowest:
                axes.plot(x, rate.value, **{**look, "color": style(index)["color"]})


def _ml_bound(axes: Axes, curve: Series, colour: str, bars: bool) -> None:
    levels = sorted(curve.ml)
    look: dict[str, Any] = {**_ML_STYLE, "color": colour}
    if levels:
        axes.plot(levels, [curve.ml[x].value for x in levels], **look)
    for level in levels if bars else ():
        bar(axes, level, curve.ml[level].ends, colour)


def rates(axes: Axes, curves: list[Series], kind: str, intervals: bool) -> None:
    """FER, BER, or FER with the ML bound. A point without errors is an arrow from its bound."""
    has_ml, kind = kind == "ml", "fer" if kind == "ml" else kind
    if has_ml and not any(curve.ml for curve in curves):
        raise InputError(
            "no curve has an ML bound: it needs errors that ML decoding would make too, "
            "on a channel with exact LLRs"
        )
    axes.set_yscale("log")
    for index, curve in enumerate(curves):
        _counts(axes, curve, kind, style(index), intervals)
        _estimates(axes, curve, kind, style(index), intervals)
        if has_ml:
            _ml_bound(axes, curve, style(index)["color"], intervals)
    _unreliable(axes, curves, kind)
    axes.autoscale_view()
    axes.set_ylim(top=min(axes.get_ylim()[1], 1.2))
    finish(axes, _level_name(curves), "False-alarm rate" if curves[0].is_of_noise else kind.upper())


def rounds(axes: Axes, curves: list[Series], intervals: bool) -> Legend:
    """The FER after each round of HARQ."""
    if not any(len(curve.link) > 1 for curve in curves):
        raise InputError("no curve has several rounds of HARQ, as with nr-shared:harq=0+2")
    for index, curve in enumerate(curves):
        for fer in [*curve.link.values()][1:-1]:
            _counts(axes, Series("", "", fer), "fer", style(index) | _PALE, intervals)
    rates(axes, curves, "fer", intervals)
    return [("pale: after the earlier rounds", style(0) | _PALE)]


def link(axes: Axes, curves: list[Series], intervals: bool) -> Legend:
    """The link's throughput. No modulation or fading can beat log2(1 + Es/N0)."""
    if curves[0].unit != "esn0" or not any(THROUGHPUT in curve.link for curve in curves):
        raise InputError("the kind link takes results over Es/N0, as with --axis esn0")
    for index, curve in enumerate(curves):
        points, look = sorted(curve.link.get(THROUGHPUT, {}).items()), style(index)
        axes.plot([x for x, _ in points], [rate.value for _, rate in points], **look)
        for x, rate in points if intervals else ():
            bar(axes, x, rate.ends, look["color"])
    axes.set(xlim=axes.get_xlim(), ylim=(0, 1.1 * axes.get_ylim()[1]))
    esn0 = np.linspace(*axes.get_xlim())
    axes.plot(esn0, np.log2(1 + 10 ** (esn0 / 10)), **GREY)
    label(axes, _level_name(curves), "Link throughput (bits a symbol)")
    return [("capacity of AWGN", GREY)]


def speed(axes: Axes, curves: list[Series]) -> None:
    if not any(curve.mbps for curve in curves):
        raise InputError("none of these curves has timings: leave speed out")
    for index, curve in enumerate(curves):
        levels = sorted(curve.mbps)
        axes.plot(levels, [curve.mbps[level] for level in levels], **style(index))
    finish(axes, _level_name(curves), SPEED)
