"""Figures, sized for a journal's column."""

from __future__ import annotations

import contextlib
import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polarbench.errors import InputError, unknown
from polarbench.files.output import check_target, replacing
from polarbench.reporting import advice, panels
from polarbench.reporting.sources import Source, gather, paths_of
from polarbench.reporting.text import printable
from polarbench.results.curves import Curve
from polarbench.results.records import checked_rate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("fer", "ber", "throughput", "tradeoff")
COLUMN_INCHES = 3.5
_PANEL_INCHES = 2.5
_LINE_INCHES = 0.145
_CHARACTERS_PER_INCH = 15
_METADATA: dict[str, Any] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_STYLE: Any = {
    "font.size": 8,
    "legend.fontsize": 7,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "pdf.fonttype": 42,  # journals refuse Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "polarbench",
    "text.usetex": False,
}


@contextlib.contextmanager
def _styled() -> Iterator[None]:
    import matplotlib

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def check_picture_path(path: Path) -> None:
    if path.suffix.lower()[1:] not in _METADATA:
        raise InputError(f"cannot tell the picture format of {path}: end it in .png, .svg or .pdf")
    check_target(path)


def _legend(figure: Figure, entries: list[tuple[str, dict[str, Any]]], width: float) -> float:
    """Add the legend below the panels. Returns its height in inches."""
    from matplotlib.lines import Line2D

    labels = [printable(label) for label, _ in entries]
    room = int(_CHARACTERS_PER_INCH * width)
    columns = max(1, min(room // (max(map(len, labels)) + 8), len(labels), 4))
    labels = [textwrap.fill(label, room - 8, max_lines=4) for label in labels]
    handles = [Line2D([], [], **look) for _, look in entries]
    options: dict[str, Any] = {"ncols": columns, "frameon": False, "handlelength": 3.2}
    # Labels are set afterwards: matplotlib hides those that start with _, and typesets $.
    legend = figure.legend(handles, ["x"] * len(labels), loc="outside lower center", **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
    return _LINE_INCHES * (sum(label.count("\n") + 1 for label in labels) / columns + 1)


def _notes(figure: Figure, notes: list[str], width: float) -> float:
    """Add notes above the panels. Returns their height in inches."""
    room = int(_CHARACTERS_PER_INCH * width)
    lines = [line for note in notes for line in textwrap.wrap(note, room, max_lines=4)]
    if lines:
        figure.suptitle("\n".join(lines), x=0.01, ha="left", fontsize=8, parse_math=False)
    return _LINE_INCHES * len(lines)


def _keys(figure: Figure) -> list[tuple[str, dict[str, Any]]]:
    """The legend's entries for those kinds of estimate that the panels show."""
    drawn = {line.get_label() for axes in figure.axes for line in axes.lines}
    return [(look["label"], look) for look in panels.KEYS if look["label"] in drawn]


def draw(
    curves: list[Curve],
    kinds: Sequence[str],
    width: float,
    target: float | None,
    notes: list[str],
) -> Figure:
    from matplotlib.figure import Figure

    if not curves:
        raise InputError("there is nothing to draw: no point has any frames")
    if len({curve.unit for curve in curves}) > 1:
        raise InputError("some curves run over Eb/N0 and some over a probability: plot them apart")
    entries = [(curve.label, panels.style(index)) for index, curve in enumerate(curves)]
    sizes = {curve.awgn_size for curve in curves if curve.awgn_size}
    columns = min(len(kinds), 2 if width >= 1.7 * COLUMN_INCHES else 1)
    rows = -(-len(kinds) // columns)
    with _styled():
        figure = Figure(layout="constrained")
        for position, kind in enumerate(kinds, 1):
            axes = figure.add_subplot(rows, columns, position)
            if kind == "throughput":
                panels.throughput(axes, curves)
            elif kind == "tradeoff":
                for label in panels.tradeoff(axes, curves, target):
                    entries.append((f"{label}: does not cross that FER", {"linestyle": ""}))
            else:
                panels.rates(axes, curves, kind)
            if kind == "fer" and len(sizes) == 1:
                panels.limit(axes, *next(iter(sizes)))
                entries.append((f"normal approximation {next(iter(sizes))}", panels.LIMIT_STYLE))
        entries += _keys(figure)
        panel_height = _PANEL_INCHES * width / columns / COLUMN_INCHES
        margins = _legend(figure, entries, width)
        margins += _notes(figure, notes, width)
        figure.set_size_inches(width, rows * panel_height + margins)
    return figure


def rendered(figure: Figure, form: str) -> bytes:
    buffer = io.BytesIO()
    with _styled():
        figure.savefig(buffer, format=form, dpi=300, metadata=_METADATA[form])
    return buffer.getvalue()


def plot(
    sources: Sequence[Source],
    path: Path | None,
    kind: str | None,
    target_fer: float | None,
    width: float,
) -> Figure:
    kinds = [] if kind is None else [part.strip().lower() for part in kind.split(",")]
    for each in kinds:
        if each not in KINDS:
            raise unknown("kind of plot", each, KINDS)
    if not 2 <= width <= 20:
        raise InputError(f"the width must be 2 to 20 inches, not {width}")
    if path:
        check_picture_path(path)
    runs, curves = gather(sources)
    kinds = kinds or [each for each in KINDS[:2] if any(getattr(c, each) for c in curves)]
    own_target = next((run.rules.target_fer for run in runs if run.rules.target_fer), None)
    target = checked_rate("target-fer", target_fer) or own_target
    figure = draw(curves, kinds, width, target, advice.marks(runs))
    if path:
        with replacing(path, paths_of(sources)) as stream:
            stream.write(rendered(figure, path.suffix.lower()[1:]))
    return figure
