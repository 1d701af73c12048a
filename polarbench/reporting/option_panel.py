"""The level that a target FER needs, or the loss in dB, against an option such as a word length."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from polarbench.analysis.evidence import ESTIMATES
from polarbench.analysis.targets import Span, difference
from polarbench.components.options import PRECISION
from polarbench.io.tables import is_number
from polarbench.reporting import panels, target_panels
from polarbench.reporting.panels import Legend
from polarbench.reporting.series import Series
from polarbench.reporting.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDE_RANGE = 16  # from this ratio of its ends on, the axis is logarithmic


@dataclasses.dataclass
class _Line:
    """Curves that differ in one typed option alone, by its value."""

    label: str
    shared: tuple[Any, dict[str, str]]
    """Their `_setting`, and their other typed options."""
    members: dict[float, Series] = dataclasses.field(default_factory=dict)


def _setting(curve: Series) -> tuple[Any, ...]:
    size = curve.size if curve.named_channel is None else None  # which then follows the options
    return curve.set_up and curve.set_up.names, size, curve.channel


def _lines(curves: list[Series], option: str) -> list[_Line]:
    lines: list[_Line] = []
    setting = rf"{re.escape(option)}=[^\s,@]*"
    word = re.compile(rf"(?<=:){setting},|(^|[\s,]+|:(?!{setting},)){setting}", re.I)
    for curve in curves:
        if not curve.set_up:
            continue
        key = option if option in curve.set_up.options else f"@{option}"
        text, rest = curve.set_up.options.get(key, ""), dict(curve.set_up.typed)
        if not is_number(text):
            continue
        rest.pop(key, None)
        new = _Line(word.sub("", curve.label).strip(" ,"), (_setting(curve), rest))
        fitting = (e for e in lines if e.shared == new.shared and float(text) not in e.members)
        if (line := next(fitting, new)) is new:
            lines.append(new)
        line.members[float(text)] = curve
    return [line for line in lines if len(line.members) > 1]


def swept(curves: list[Series]) -> list[str]:
    """The numeric options in which alone some curves differ."""
    typed = (key.lstrip("@") for curve in curves if curve.set_up for key in curve.set_up.typed)
    return [option for option in dict.fromkeys(typed) if _lines(curves, option)]


def swept_widths(curves: list[Series], target: float | None) -> list[str]:
    """The word lengths that a study takes to a target FER, if all of its curves are about them."""
    crossing = [c for c in curves if target and target_panels.needed(c, target) is not None]
    widths = [option for option in swept(crossing) if option.endswith(("-bits", "-fraction"))]
    lines = [(line, option) for option in widths for line in _lines(curves, option)]
    shown = [each for line, _ in lines for each in line.members.values()]
    shown += [b for line, option in lines if (b := _baseline(curves, line, option))]
    return widths if {*map(id, shown)} == {*map(id, curves)} else []


def _baseline(curves: list[Series], line: _Line, option: str) -> Series | None:
    """The curve that lacks the option, and was typed alike in all options that it has."""
    for curve in curves:
        if _setting(curve) == line.shared[0] and curve.set_up:
            _, options, typed = curve.set_up
            shared = {key: text for key, text in line.shared[1].items() if key in options}
            is_alike = all(typed.get(key) == shared.get(key) for key in {*options} - {PRECISION})
            is_exact = options.get(PRECISION, "f32") == "f32"
            if is_alike and is_exact and not options.keys() & {option, f"@{option}"}:
                return curve
    return None


def _points(line: _Line, zero: Series | None, target: float) -> Iterator[tuple[float, Span, str]]:
    origin, its_basis = zero.needed(target) if zero else ((0.0, 0.0, 0.0), "")
    for value in sorted(line.members):
        span, basis = line.members[value].needed(target)
        yield value, difference(span, origin), ESTIMATES if its_basis == ESTIMATES else basis


def draw(
    axes: Axes, curves: list[Series], option: str, target: float | None, intervals: bool, taken: int
) -> Legend:
    """`taken` is the number of styles that already mean something else."""
    from matplotlib.ticker import NullLocator

    lines = _lines(curves, option)
    members = [curve for line in lines for curve in line.members.values()]
    target = target or target_panels.common_target(members, figure=None)
    absent = [c for c in members if not target or target_panels.needed(c, target) is None]
    if not target or len(absent) == len(members):
        raise target_panels.none_crosses(f"curve with {option}")
    zeros = [_baseline(curves, line, option) for line in lines]
    zeros = [z if z and target_panels.needed(z, target) is not None else None for z in zeros]
    is_loss = all(zeros)

    legend: Legend = []
    for line, zero in zip(lines, zeros, strict=True):
        look, label = panels.style(taken + len(legend)), line.label
        if zero and is_loss:
            baseline = f"itself without {option}" if zero.label == label else zero.label
            label += f", against {baseline}"
        legend.append((label, look))
        points = _points(line, zero if is_loss else None, target)
        target_panels.draw_levels(axes, points, look, intervals)
    values = sorted({value for line in lines for value in line.members})
    if 0 < _WIDE_RANGE * values[0] <= values[-1]:
        axes.set_xscale("log")
    axes.set_xticks(values, [f"{value:g}" for value in values])
    axes.xaxis.set_minor_locator(NullLocator())
    if is_loss:
        axes.axhline(0, color="0.3", linewidth=0.6)
    up = f"Loss at FER {target:g} (dB)" if is_loss else target_panels.title(curves, target)
    panels.label(axes, printable(option.upper() if len(option) == 1 else option), up)
    axes.xaxis.label.set_parse_math(False)
    for line in (line for line, zero in zip(lines, zeros, strict=True) if any(zeros) and not zero):
        legend.append((f"{line.label}: no baseline, so no loss is drawn", {"linestyle": ""}))
    return legend + target_panels.left_out(absent)
