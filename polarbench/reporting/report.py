"""One HTML page that needs no other file, no script and no network."""

from __future__ import annotations

import base64
import html
import itertools
from collections.abc import Sequence
from pathlib import Path

from polarbench.io.output import replacing
from polarbench.reporting import advice, plots, target_panels
from polarbench.reporting.markup import html_fragment, html_sections, html_text
from polarbench.reporting.series import Series
from polarbench.reporting.sources import Source, gather, notes_of, paths_of
from polarbench.reporting.summary import conclusions, evidence, with_target
from polarbench.reporting.text import printable
from polarbench.results.levels import UNIT_NAMES

_CSS = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em;
       color: #111; background: #fff; overflow-wrap: anywhere }
img { width: 100%; max-width: 56em }
table { border-collapse: collapse; display: block; overflow-x: auto; overflow-wrap: normal;
        font-variant-numeric: tabular-nums }
th, td { padding: .2em .7em; text-align: right; border-bottom: 1px solid #ddd; white-space: nowrap }
th:first-child, td:first-child { text-align: left; white-space: normal; min-width: 11em;
                                 overflow-wrap: anywhere }
th { border-bottom: 2px solid #444 }
.note { border-left: 4px solid #D55E00; padding-left: .7em }
figure { margin: 0 }
figcaption { color: #555 }
"""
_CAPTION = "Bars are 95% intervals. An arrow is an open end, as at a point without errors."
_ESTIMATES = " Ringed points are estimates, not counts."
_UNRELIABLE = (
    " A question mark is an unreliable estimate, and a rising arrow a lower bound: the table says"
    " why."
)


def _figure(curves: list[Series], target: float | None, notes: list[str]) -> str:
    kinds = plots.default_kinds(curves, target)
    if {*kinds} <= {"fer", "ber", "harq", "link"}:
        if target and not any(target_panels.operating_point(curve, target) for curve in curves):
            target = None
        kinds += ["speed"] * any(curve.mbps for curve in curves)
        kinds += ["tradeoff"] * bool(target or target_panels.common_target(curves))
    figure = plots.draw(curves, kinds, 7.2, target, notes)
    picture = base64.b64encode(plots.rendered(figure, "svg"))
    image = f'<img alt="{", ".join(kinds)}" src="data:image/svg+xml;base64,{picture.decode()}">'
    caption = _CAPTION + _ESTIMATES * any(curve.estimated_levels for curve in curves)
    caption += _UNRELIABLE * any(curve.unreliable for curve in curves)
    warnings = "".join(f'<p class="note">{html_text(note)}</p>' for note in notes_of(curves))
    return f"{warnings}<figure>{image}<figcaption>{caption}</figcaption></figure>"


def write_report(sources: Sequence[Source], output: Path, target_fer: float | None = None) -> None:
    runs, curves = gather(sources, by_title=True)
    runs = with_target(runs, target_fer)
    title = (runs[0].request.title if len(runs) == 1 else "") or "polarbench results"
    target = next((run.rules.target_fer for run in runs if run.rules.target_fer), None)
    groups = itertools.product(UNIT_NAMES, (False, True))
    by_unit = ([each for each in curves if (each.unit, each.is_of_noise) == key] for key in groups)
    page = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{html.escape(printable(title))}</title><style>{_CSS}</style></head><body>",
        f"<h1>{html_text(title)}</h1>",
        html_fragment(runs, conclusions) if len(runs) != 1 else html_sections(conclusions(*runs)),
        "<h2>Figures</h2>",
        *(_figure(group, target, advice.marks(runs)) for group in by_unit if group),
        html_fragment(runs, evidence),
        "</body></html>\n",
    ]
    with replacing(output, paths_of(sources)) as stream:
        stream.write("\n".join(page).encode())
