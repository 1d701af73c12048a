"""The figure of a tuning: the race's FER against each option."""

from __future__ import annotations

import re
import textwrap
from typing import TYPE_CHECKING, Any

from polarbench.analysis.evidence import best_known, rests_on_unreliable_estimate
from polarbench.reporting import panels, plots
from polarbench.reporting.text import printable
from polarbench.reporting.tuning import along, as_number, settings_text, shows_estimate
from polarbench.tuning.ranking import BEST, TIE, UNSURE, WORSE, Ranking, Standing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANEL_INCHES = 2.4
_MARGIN_INCHES = 0.6
_CHARACTERS = 48  # in a panel's width
_LONGEST_TICK = 20  # a path differs at its end
_LOOKS: dict[str, dict[str, Any]] = {
    BEST: {"marker": "*", "markersize": 8, "color": "#D55E00"},
    TIE: {"marker": "o", "color": "#0072B2"},
    UNSURE: {"marker": "D", "color": "0.45", "markerfacecolor": "white"},
    WORSE: {"marker": "s", "color": "black"},
}


def _mark(axes: Axes, x: float, standing: Standing) -> None:
    point, look = standing.point, {**_LOOKS[standing.status], "linestyle": ""}
    rate, colour = best_known(point), look["color"]
    if point.estimate and rests_on_unreliable_estimate(point):
        axes.plot(x, point.estimate.fer, **{**panels.UNRELIABLE_STYLE, "color": colour})
    elif not rate.value:
        panels.upper_bound(axes, x, point.fer_high, {**look, "label": standing.status})
    else:
        panels.bar(axes, x, rate.ends, colour)
        axes.plot(x, rate.value, label=standing.status, **look)
        if shows_estimate(point):
            panels.ring(axes, x, rate.value, colour, 10)


def _natural(value: str) -> str:
    """Sorts crc8 before crc16."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), value)


def _panel(axes: Axes, ranking: Ranking, name: str, held: dict[str, str]) -> None:
    standings = dict(sorted(along(ranking, name).items(), key=lambda item: _natural(item[0])))
    numbers = [as_number(value) for value in standings]
    places = [each for each in numbers if each is not None]
    if len(places) < len(numbers):
        places = list(range(len(numbers)))
        labels = [printable(value)[-_LONGEST_TICK:] for value in standings]
        axes.set_xticks(places, labels, rotation=30, ha="right", parse_math=False)
    for x, standing in zip(places, standings.values(), strict=True):
        _mark(axes, x, standing)
    panels.finish(axes, "", f"FER at {ranking.best.point.level.text}")
    label = name + f", with {settings_text(held)}" * bool(held)
    axes.set_xlabel(textwrap.fill(printable(label), _CHARACTERS), parse_math=False)


def draw(ranking: Ranking) -> Figure:
    """A panel for each option that the winner has."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    settings = list(ranking.best.candidate.settings.items())
    columns = 2 if len(settings) > 1 else 1
    rows = max(-(-len(settings) // columns), 1)
    size = columns * plots.COLUMN_INCHES, rows * _PANEL_INCHES + _MARGIN_INCHES
    with plots.styled():
        figure = Figure(size, layout="constrained")
        for index, (name, _) in enumerate(settings):
            _panel(
                figure.add_subplot(rows, columns, index + 1), ranking, name, dict(settings[:index])
            )
        looks = [{**look, "label": status, "linestyle": ""} for status, look in _LOOKS.items()]
        keys = [Line2D([], [], **look) for _, look in plots.keys(figure, looks)]
        figure.legend(handles=keys, loc="outside lower center", ncols=3 * columns, frameon=False)
        entry = ranking.space.entry
        title = f"{entry.label} on ({entry.n}, {entry.k})"
        title += f": {ranking.warning}" * bool(ranking.warning)
        lines = textwrap.fill(printable(title), columns * _CHARACTERS, max_lines=3)
        figure.suptitle(lines, fontsize=8, parse_math=False)
    return figure
