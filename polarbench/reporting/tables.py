"""Tables and sections before any output format, and how a table is made to fit a width."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Sequence

from polarbench.reporting.text import MISSING


@dataclasses.dataclass(frozen=True)
class Table:
    """The first column holds labels, and the others figures."""

    header: list[str]
    rows: list[list[str]]
    keys: int = 1
    """How many columns, from the first, say which row it is."""


@dataclasses.dataclass(frozen=True)
class Section:
    title: str
    table: Table | None = None
    lines: list[str] = dataclasses.field(default_factory=list)


@dataclasses.dataclass(frozen=True)
class Part:
    """Some columns of a table that fit side by side."""

    table: Table
    widths: list[float]
    has_labels_above: bool
    """Whether each label has a line of its own above its rows, for want of room beside them."""

    def lines(self) -> Iterator[str | list[str]]:
        """Below the header: a label that stands alone, or a row's cells."""
        previous = None
        for label, *cells in self.table.rows:
            if self.has_labels_above and label != previous:
                yield label
            yield cells if self.has_labels_above else [label, *cells]
            previous = label

    @property
    def header(self) -> list[str]:
        return self.table.header[self.has_labels_above :]


def column_widths(table: Table, measure: Callable[[str], float]) -> list[float]:
    return [max(map(measure, cells)) for cells in zip(table.header, *table.rows, strict=True)]


def fitted(table: Table, widths: Sequence[float], room: float, gap: float) -> list[Part]:
    """Labels move above their rows first. Columns that still do not fit go on in another part."""

    def fits(columns: list[int]) -> bool:
        return sum(widths[column] + gap for column in columns) - gap <= room

    keys = list(range(1, table.keys))
    groups = [keys]
    for column in range(table.keys, len(widths)):
        is_full = groups[-1] != keys and not fits([*groups[-1], column])
        groups += [keys] * is_full
        groups[-1] = [*groups[-1], column]

    parts: list[Part] = []
    for group in groups:
        columns = [0, *group]
        header, *rows = ([row[column] for column in columns] for row in (table.header, *table.rows))
        if parts:
            rows = [row for row in rows if set(row[table.keys :]) - {"", MISSING}]
        own = Table(header, rows, table.keys)
        shown = columns if fits(columns) else group
        parts.append(Part(own, [widths[column] for column in shown], not fits(columns)))
    return parts
