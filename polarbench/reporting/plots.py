"""Figures, sized for a journal's column."""

from __future__ import annotations

import contextlib
import dataclasses
import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polarbench.errors import InputError, unknown
from polarbench.io.output import check_target, replacing
from polarbench.reporting import advice, bound_lines, option_panel, panels, target_panels
from polarbench.reporting.choices import Choices, Limits
from polarbench.reporting.panels import Legend
from polarbench.reporting.series import Series
from polarbench.reporting.sources import Source, gather, paths_of
from polarbench.reporting.text import printable, with_formulas
from polarbench.results.counts import COSTS
from polarbench.results.estimations import is_earlier
from polarbench.results.records import Run
from polarbench.results.rules import checked_rate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

KINDS = ("fer", "ber", "speed", "tradeoff", "ml", "size", "link", "harq")
COLUMN_INCHES = 3.5  # a column of an IEEE journal
_PANEL_INCHES = 2.5
_LINE_INCHES = 0.145
_CHARACTERS_PER_INCH = 15
_EARLIER = "Some estimates are from the earlier method, and may be far too low."
_DEFAULTS = Choices()
_METADATA: dict[str, Any] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_STYLE: Any = {
    "font.size": 8,
    "legend.fontsize": 7,
    "legend.title_fontsize": 7,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "pdf.fonttype": 42,  # journals refuse Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "polarbench",
    "text.usetex": False,
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    import matplotlib

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def check_picture_path(path: Path) -> None:
    if path.suffix.lower()[1:] not in _METADATA:
        raise InputError(f"cannot tell the picture format of {path}: end it in .png, .svg or .pdf")
    check_target(path)


def _typeset(label: str, room: int) -> str:
    """Any other dollar sign is text. A label with a formula stays on one line."""
    parts = with_formulas(label)
    if len(parts) == 1:
        parts = [(textwrap.fill(label, room, max_lines=4), False)]
    return "".join(text if is_formula else text.replace("$", r"\$") for text, is_formula in parts)


def _legend(figure: Figure, entries: Legend, title: str, width: float) -> float:
    """Add the legend below the panels. Returns its height in inches."""
    from matplotlib.lines import Line2D

    entries = list({(label, repr(look)): (label, look) for label, look in entries}.values())
    labels = [printable(label) for label, _ in entries]
    room = int(_CHARACTERS_PER_INCH * width)
    columns = max(1, min(room // (max(map(len, labels)) + 8), len(labels), 4))
    labels = [_typeset(label, room - 8) for label in labels]
    handles = [Line2D([], [], **look) for _, look in entries]
    options: dict[str, Any] = {"ncols": columns, "frameon": False, "handlelength": 3.2}
    # Labels are set afterwards: matplotlib hides those that start with _.
    legend = figure.legend(handles, ["x"] * len(labels), loc="outside lower center", **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=True)
    title_lines = textwrap.wrap(printable(title), room, max_lines=3)
    legend.set_title("\n".join(title_lines))
    legend.get_title().set_parse_math(False)
    lines = sum(label.count("\n") + 1 for label in labels) / columns
    return _LINE_INCHES * (lines + len(title_lines) + 1)


def _channel_title(curves: list[Series]) -> str:
    """Where channels differ, the labels name them."""
    channels = {curve.channel for curve in curves}
    if len(channels - {""}) != 1:
        return ""
    return f"{'results on ' * ('' in channels)}channel {max(channels)}"


def _notes(figure: Figure, notes: list[str], width: float) -> float:
    """Add notes above the panels. Returns their height in inches."""
    room = int(_CHARACTERS_PER_INCH * width)
    lines = [line for note in notes for line in textwrap.wrap(note, room, max_lines=4)]
    if lines:
        figure.suptitle("\n".join(lines), x=0.01, ha="left", fontsize=8, parse_math=False)
    return _LINE_INCHES * len(lines)


def keys(figure: Figure, own: Sequence[dict[str, Any]] = ()) -> Legend:
    """The legend's entries for those kinds of mark that the panels show, `own` ones first."""
    drawn = {line.get_label() for axes in figure.axes for line in axes.lines}
    return [(look["label"], look) for look in (*own, *panels.KEYS) if look["label"] in drawn]


def _set_limits(axes: Axes, name: str, limits: Limits | None) -> None:
    if limits is None:
        return
    is_log = getattr(axes, f"get_{name}scale")() == "log"
    if is_log and any(end is not None and end <= 0 for end in limits):
        raise InputError(f"{name}lim must be above 0, as that axis is logarithmic")
    own = getattr(axes, f"get_{name}lim")()
    low, high = (
        given if given is not None else end for given, end in zip(limits, own, strict=True)
    )
    if low >= high:
        raise InputError(
            f"{name}lim leaves nothing to see: the curves span {own[0]:.3g}:{own[1]:.3g}"
        )
    getattr(axes, f"set_{name}lim")(low, high)


def _quantities(axes: Axes) -> tuple[str, str]:
    return axes.get_xlabel(), axes.get_ylabel().replace("BER", "FER")


def _details(curves: list[Series]) -> list[str]:
    return list(dict.fromkeys(name for curve in curves for name in curve.statistics))


def _kind_named(name: str, curves: list[Series]) -> str:
    """A built-in kind, or else a detail of the decoders, or else an option that is swept."""
    known = [*KINDS, *_details(curves), *option_panel.swept(curves)]
    for kind in *known, *COSTS:
        if kind.lower().replace("_", "-") == name.replace("_", "-"):
            if kind not in known:
                raise InputError(f"no curve has {kind}: its decoder or its release reports none")
            return kind
    raise unknown("kind of plot", name, known)


def _panel(
    axes: Axes, curves: list[Series], kind: str, target: float | None, choices: Choices, taken: int
) -> Legend:
    """Draw one panel. Returns what it adds to the legend, besides the curves."""
    legend: Legend = []
    bounds = []
    is_tradeoff = kind == "tradeoff" or (kind not in KINDS and kind in _details(curves))
    if choices.bounds and (is_tradeoff or kind in ("fer", "ml", "harq")):
        bounds = bound_lines.true_bounds(curves)
    elif kind == "fer":
        bounds = bound_lines.approximation(curves)

    if kind == "speed":
        panels.speed(axes, curves)
    elif kind in ("link", "harq"):
        legend = (panels.link if kind == "link" else panels.rounds)(axes, curves, choices.intervals)
    elif is_tradeoff:
        figure = panels.SPEED if kind == "tradeoff" else kind
        legend = target_panels.tradeoff(axes, curves, target, bounds, figure, choices.intervals)
    elif kind not in KINDS:
        legend = option_panel.draw(axes, curves, kind, target, choices.intervals, taken)
    elif kind == "size":
        legend = target_panels.size(axes, curves, target, choices.intervals, choices.bounds)
    else:
        panels.rates(axes, curves, kind, choices.intervals)

    # The limits are for the first panel, and for those with the same quantity on that axis.
    (across, up), (first_across, first_up) = map(_quantities, (axes, axes.figure.axes[0]))
    _set_limits(axes, "y", choices.ylim if up == first_up else None)
    curved = [] if is_tradeoff else bounds
    for bound in curved:
        bound_lines.make_room(axes, bound)
    _set_limits(axes, "x", choices.xlim if across == first_across else None)
    for bound in curved:
        bound_lines.draw_curve(axes, bound)
    return legend + [bound_lines.legend_entry(b.kind, curves, f" ({b.n}, {b.k})") for b in bounds]


def draw(
    curves: list[Series],
    kinds: Sequence[str],
    width: float,
    target: float | None,
    notes: list[str],
    choices: Choices = _DEFAULTS,
) -> Figure:
    from matplotlib.figure import Figure

    if not curves:
        raise InputError("there is nothing to draw: no point has any frames")
    if len({curve.unit for curve in curves}) > 1:
        raise InputError("some curves run over Eb/N0 and some over a probability: plot them apart")
    if len({curve.is_of_noise for curve in curves if curve.origin}) > 1:
        raise InputError("some curves are false alarms and some are error rates: plot them apart")
    of_options = {*kinds} - {*KINDS, *_details(curves)}
    if choices.bounds and not {*kinds} - of_options - {"ber", "speed", "link"}:
        raise InputError("the bounds are on the FER: add the kind fer, ml, tradeoff or size")
    entries = [(curve.label, panels.style(index)) for index, curve in enumerate(curves)]
    if {*kinds} <= {"size", *of_options}:
        entries = []
    columns = min(len(kinds), 2 if width >= 1.7 * COLUMN_INCHES else 1)
    rows = -(-len(kinds) // columns)
    with styled():
        figure = Figure(layout="constrained")
        for position, kind in enumerate(kinds, 1):
            axes = figure.add_subplot(rows, columns, position)
            entries += _panel(axes, curves, kind, target, choices, len(entries))
        panel_height = _PANEL_INCHES * width / columns / COLUMN_INCHES
        margins = _legend(figure, entries + keys(figure), _channel_title(curves), width)
        margins += _notes(figure, notes, width)
        figure.set_size_inches(width, rows * panel_height + margins)
    return figure


def rendered(figure: Figure, form: str) -> bytes:
    buffer = io.BytesIO()
    with styled():
        figure.savefig(buffer, format=form, dpi=300, metadata=_METADATA[form])
    return buffer.getvalue()


def save(figure: Figure, path: Path, inputs: Sequence[Path] = ()) -> None:
    with replacing(path, inputs) as stream:
        stream.write(rendered(figure, path.suffix.lower()[1:]))


def default_kinds(curves: list[Series], target: float | None) -> list[str]:
    if target_panels.is_study_of_sizes(curves, target):
        return ["size"]
    if widths := option_panel.swept_widths(curves, target):
        return widths
    if any(c.named_channel is not None and c.unit == "esn0" and c.ber for c in curves):
        return ["harq" if any(len(curve.link) > 1 for curve in curves) else "fer", "link"]
    return [kind for kind in ("fer", "ber") if any(getattr(curve, kind) for curve in curves)]


def _marks(runs: list[Run], curves: list[Series]) -> list[str]:
    """The advice for the curves that are shown, under their labels here, and any warning."""
    labels, replace = {curve.origin: curve.label for curve in curves}, dataclasses.replace

    def shown(run: Run) -> Run:
        kept = (each for each in run.advice if (run.id, each.label) in labels)
        return replace(run, advice=tuple(replace(a, label=labels[run.id, a.label]) for a in kept))

    estimates = (p.estimate for run in runs for p in run.points if (run.id, p.label) in labels)
    has_earlier = any(is_earlier(each) for each in estimates if each)
    return advice.marks(map(shown, runs)) + [_EARLIER] * has_earlier


def plot(
    sources: Sequence[Source],
    path: Path | None,
    kind: str | None,
    target_fer: float | None,
    width: float,
    choices: Choices = _DEFAULTS,
) -> Figure:
    if not 2 <= width <= 20:
        raise InputError(f"the width must be 2 to 20 inches, not {width}")
    if path:
        check_picture_path(path)
    names = [name.strip().lower() for name in (kind or "").split(",")]
    runs, curves = gather(sources, choices.axis or ("esn0" if "link" in names else None))
    curves = choices.shown(curves)
    own_target = next((run.rules.target_fer for run in runs if run.rules.target_fer), None)
    target = checked_rate("target-fer", target_fer) or own_target
    if kind is None:
        kinds = default_kinds(curves, target)
    else:
        kinds = [_kind_named("speed" if each == "throughput" else each, curves) for each in names]
    figure = draw(curves, kinds, width, target, _marks(runs, curves), choices)
    if path:
        save(figure, path, paths_of(sources))
    return figure
