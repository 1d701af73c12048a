"""Results as plain text in 100 columns. No markup is involved, so labels stay as they are."""

from __future__ import annotations

import re
import textwrap

from rich.cells import cell_len

from polarbench.reporting.summary import Table, heading, sections
from polarbench.reporting.text import printable
from polarbench.results.records import Run

WIDTH = 100
_GAP = "  "


def wrapped(line: str, indent: str = "") -> list[str]:
    """A line broken to fit, with its continuations indented."""
    # A spec has no spaces, so it may also break after a comma.
    wrapper = textwrap.TextWrapper(WIDTH - len(indent) - 4)
    wrapper.wordsep_re = re.compile(r"(\s+)|(?<=,)(?=\S)")
    pieces = wrapper.wrap(printable(line))
    return [indent + ("    " if i else "") + piece for i, piece in enumerate(pieces)]


def _table(table: Table) -> list[str]:
    rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    room = max(WIDTH - sum(len(_GAP) + width for width in widths[1:]), 0)
    # Labels that do not fit beside the figures go on a line of their own.
    widths[0] = max((cell_len(row[0]) for row in rows if cell_len(row[0]) <= room), default=0)
    lines, previous = [], None
    for label, *cells in rows:
        if cell_len(label) > widths[0] and label != previous:
            lines += wrapped(label)
        shown = label if cell_len(label) <= widths[0] else ""
        figures = (_GAP + cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        lines.append(shown + " " * (widths[0] - cell_len(shown)) + "".join(figures).rstrip())
        previous = label
    return [lines[0], "-" * min(cell_len(lines[0]), WIDTH), *lines[1:]]


def plain_text(runs: list[Run]) -> str:
    blocks = []
    for run in runs:
        for index, section in enumerate(sections(run)):
            lines = wrapped(section.title if index else heading(run))
            if section.table:
                lines += _table(section.table)
            lines += [piece for line in section.lines for piece in wrapped(line, "  ")]
            blocks.append("\n".join(lines))
    return "\n\n".join(blocks)
