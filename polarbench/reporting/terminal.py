"""Results as plain text in 80 columns. No markup is involved, so labels stay as they are."""

from __future__ import annotations

import dataclasses
import re
import textwrap
from collections.abc import Iterable

from rich.cells import cell_len, chop_cells

from polarbench.reporting.summary import SET_UP, heading, sections
from polarbench.reporting.tables import Part, Section, Table, column_widths, fitted
from polarbench.reporting.text import printable
from polarbench.results.records import Run

WIDTH = 80
_HANG = "    "


def wrapped(line: str, indent: str = "") -> list[str]:
    """A line broken to fit, with its continuations indented."""
    # A spec has no spaces, so it may also break after a comma.
    wrapper = textwrap.TextWrapper(WIDTH, initial_indent=indent, subsequent_indent=indent + _HANG)
    wrapper.wordsep_re = re.compile(r"(\s+)|(?<=,)(?=\S)")
    # Some characters take two cells.
    return [piece for each in wrapper.wrap(printable(line)) for piece in chop_cells(each, WIDTH)]


def _part(part: Part, gap: int) -> list[str]:
    def aligned(cells: list[str]) -> list[str]:
        padded = []
        for number, (cell, width) in enumerate(zip(cells, part.widths, strict=True)):
            shown = printable(cell)
            blanks = " " * (int(width) - cell_len(shown))
            padded.append(blanks + shown if number or part.has_labels_above else shown + blanks)
        return chop_cells((" " * gap).join(padded).rstrip(), WIDTH)

    head = aligned(part.header)
    body = (wrapped(line) if isinstance(line, str) else aligned(line) for line in part.lines())
    return [*head, "-" * cell_len(head[0]), *(piece for line in body for piece in line)]


def table_lines(table: Table) -> list[str]:
    widths = column_widths(table, lambda cell: cell_len(printable(cell)))
    layouts = {gap: fitted(table, widths, WIDTH, gap) for gap in (2, 1)}
    is_list = len({row[0] for row in table.rows}) == len(table.rows)
    # Columns stand closer only to keep a table in one part, or a list's labels beside their rows.
    gap = min(
        layouts,
        key=lambda gap: (len(layouts[gap]) > 1, is_list and layouts[gap][0].has_labels_above),
    )
    return [line for part in layouts[gap] for line in ("", *_part(part, gap))][1:]


def sections_text(parts: Iterable[Section]) -> str:
    blocks = []
    for section in parts:
        lines = wrapped(section.title) + (table_lines(section.table) if section.table else [])
        lines += [piece for line in section.lines for piece in wrapped(line, "  ")]
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def _headed(run: Run) -> list[Section]:
    first, *rest = sections(run)
    if first.title == SET_UP:
        return [dataclasses.replace(first, title=heading(run)), *rest]
    return [Section(heading(run)), first, *rest]


def plain_text(runs: list[Run]) -> str:
    return sections_text(section for run in runs for section in _headed(run))
