"""The layout of a curve's file: which lines are rows of figures, and what each column holds."""

from __future__ import annotations

import dataclasses
import re
from typing import NamedTuple

from polarbench.io import tables
from polarbench.io.input_file import InputFile
from polarbench.io.tables import Row

Lines = list[tuple[int, str]]

LEVELS = ("ebn0", "snr", "esn0", "prob")
"""In order of preference."""
_NAMES = {
    "ebn0": ("ebn0", "ebno", "snrebn0", "snrebno"),
    "snr": ("snr",),
    "esn0": ("esn0", "esno", "snresn0", "snresno"),
    "prob": ("prob", "p", "ep", "probability"),
    "fer": ("fer", "bler", "wer", "per", "cer", "frameerrorrate", "blockerrorrate"),
    "ber": ("ber", "biterrorrate"),
    "frames": ("frames", "fra", "blocks", "numblocks", "numframes"),
    "errors": ("errors", "frameerrors", "fe", "blockerrors"),
    "label": ("label",),
    "rate": ("rate", "coderate"),
}
_KIND = {name: kind for kind, names in _NAMES.items() for name in names}
_ACCEPTED = (
    "name the columns: the level ebn0, esn0 or prob, whichever it is, and the rates fer and ber,"
    " or fer_A, fer_B and so on for several curves. AFF3CT's traces and Sionna's tables load too"
)
_RATE_WORD = re.compile(r"(?<![a-z])(fer|bler|wer|ber)(?![a-z])", re.I)
_NOT_A_CURVE = re.compile(r"(low|lower|lo|high|upper|hi|min|max|ci|std|err|error)(?![a-z])", re.I)
_DECIBELS = re.compile(r" ?[(\[]dB[)\]]| (in )?dB\b")
_PERCENT = re.compile(r" ?[(\[]%[)\]]| (in )?%(?=[,;|\t]|$)")
_UNIT = r"[(\[]?(db|%|percent|-*|lin|linear|count|ratio|bits|blocks|frames|s|mb/s|hhmmss)[)\]]?"
_RULE = re.compile(r"[-=+|:_\s]*")
_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average|overall):?", re.I)


class Column(NamedTuple):
    kind: str
    curve: str = ""
    """In a wide table, the rest of the column's name."""
    is_percent: bool = False


@dataclasses.dataclass
class Table:
    columns: dict[int, Column]
    rows: list[Row]
    width: int | None
    """The most cells in a row. A trace has remarks beyond its columns."""
    header_line: int | None

    def level(self, unit: str = "snr") -> str:
        """The kind of its column of levels, which is in this unit if it has one."""
        kinds = [kind for kind in LEVELS if any(c.kind == kind for c in self.columns.values())]
        return "esn0" if unit == "esn0" and unit in kinds else kinds[0]


def _column(cell: str) -> Column | None:
    name = cell.removesuffix("_percent")
    plain = re.sub(r"[^a-z0-9]", "", name.lower()).removesuffix("db")
    if plain in _KIND:
        return Column(_KIND[plain], "", name != cell)
    words = _RATE_WORD.findall(name)
    rest = _RATE_WORD.sub("", name).strip(" _-:.")
    rest = rest[1:-1] if re.fullmatch(r"\(.*\)", rest) else rest
    if len(words) != 1 or _NOT_A_CURVE.match(rest):
        return None
    return Column(_KIND[words[0].lower()], rest, name != cell)


def _columns(cells: list[str]) -> dict[int, Column]:
    """Beside a plain `fer`, names such as `fer_low` or `limit_fer` are not curves."""
    found = {index: column for index, cell in enumerate(cells) if (column := _column(cell))}
    plain = {column.kind for column in found.values() if not column.curve}
    plain |= {"fer"} if {"frames", "errors"} <= plain else set()
    return {index: c for index, c in found.items() if not (c.curve and c.kind in plain)}


def _is_header(cells: list[str]) -> bool:
    kinds = {column.kind for column in _columns(cells).values()}
    return bool(kinds & {*LEVELS} and kinds & {"fer", "ber", "errors"})


def _holds_units(cells: list[str]) -> bool:
    return any(cells) and all(re.fullmatch(_UNIT, cell.strip('" '), re.I) for cell in cells)


def _plain(line: str) -> str:
    """A header without units or comment mark, as np.savetxt writes one, and with % as a word."""
    bare = _PERCENT.sub("_percent", _DECIBELS.sub("", line.lstrip("#% ")))
    words = re.split(r"[\s,;|]", bare)
    if sum(not column.curve for column in _columns(words).values()) > 1 or _is_header(words):
        return bare
    if "%" in line.lstrip()[1:] and _holds_units(re.split(r"[\s,;|]", line)):
        return line.replace("%", "percent")
    return line


def _between_pipes(line: str) -> list[str]:
    inner = line.strip().replace("||", "|").removeprefix("|").removesuffix("|")
    cells = [cell.strip() for cell in inner.split("|")]
    return [cell.replace(",", ".") if re.fullmatch(r"-?\d+,\S+", cell) else cell for cell in cells]


def _piped_rows(lines: Lines) -> list[Row] | None:
    """The rows of a table with `|` between its cells, if this is one."""
    rows = [Row(i, _between_pipes(line)) for i, line in lines if line.lstrip()[:1] not in "#%"]
    of_figures = (len(cells) > 1 and all(map(tables.is_number, cells)) for _, cells in rows)
    if not (any(_is_header(cells) for _, cells in rows) or any(of_figures)):
        return None
    return [
        Row(line, cells)
        for line, cells in rows
        if (len(cells) > 1 or re.match(r"[+-]?\.?\d", cells[0]))
        and not cells[-1].startswith("iter:")  # Sionna's progress, which a later row replaces
    ]


def _apply_units(file: InputFile, table: Table, row: Row) -> None:
    units = [cell.strip("()[] ").lower() for cell in row.cells]
    if "percent" in units and len(units) <= max(table.columns) and all(units):
        raise file.error("give each column a unit, or - for none", row.line)
    for index, unit in enumerate(units):
        column = table.columns.get(index)
        if column and unit.startswith("lin") and column.kind == table.level() != "prob":
            raise file.error("its level is linear: give it in dB", row.line)
        if column and unit == "percent":
            table.columns[index] = column._replace(is_percent=True)


def _is_total(table: Table, cells: list[str]) -> bool:
    """A row with a word like Total, and no level."""
    level = next(index for index, column in table.columns.items() if column.kind == table.level())
    has_level = level < len(cells) and tables.is_number(cells[level])
    return not has_level and any(_TOTAL.fullmatch(cell) for cell in cells)


def _below_header(file: InputFile, header: Row, rows: list[Row]) -> Table:
    table = Table(_columns(header.cells), [], len(header.cells), header.line)
    roles = [column[:2] for column in table.columns.values() if column.kind != "rate"]
    if repeated := [role[0] for role in roles if roles.count(role) > 1]:
        raise file.error(f"two columns may hold {repeated[0]}: keep one", header.line)
    headings = [header.cells]
    if rows and _holds_units(rows[0].cells):
        _apply_units(file, table, rows[0])
        headings.append(rows[0].cells)
    table.rows = [row for row in rows if row.cells not in headings]
    return table


def _names_columns(cells: list[str]) -> bool:
    """Whether a heading says something of the columns, so that none may be assumed."""
    kinds = {column.kind for column in _columns(cells).values() if not column.curve} - {"rate"}
    return "esn0" in kinds or (len(cells) > 1 and bool(kinds))


def _find_table(file: InputFile, rows: list[Row]) -> Table:
    for index, row in enumerate(rows):
        if _is_header(row.cells):
            if index + 1 < len(rows) and _is_header(rows[index + 1].cells):
                continue  # a title that names the columns too
            return _below_header(file, row, rows[index + 1 :])
        if not (tables.is_heading(row.cells) or _holds_units(row.cells)):
            above = [each for each in rows[:index] if not _holds_units(each.cells)]
            if above and _names_columns(above[-1].cells):
                raise file.error(_ACCEPTED, above[-1].line)
            if len(row.cells) not in (2, 3):
                raise file.error(_ACCEPTED, row.line)
            assumed = map(Column, ("snr", "fer", "ber"))
            return Table(dict(enumerate(assumed)), rows[index:], 3, None)
    raise file.error(f"it holds no curve: {_ACCEPTED}")


def _table(file: InputFile, rows: list[Row]) -> Table:
    table = _find_table(file, rows)
    table.rows = [row for row in table.rows if not _is_total(table, row.cells)]
    return table


def is_trace(lines: Lines) -> bool:
    return any(re.match(r"#.*\|\s*FER\s*(\||$)", line) for _, line in lines)


def trace_table(file: InputFile, lines: Lines) -> Table:
    """AFF3CT's header is a comment. Any other row behind `#` has been struck out."""
    rows = []
    for number, line in lines:
        cells = _between_pipes(line.lstrip("# "))
        is_point = len(cells) > 1 and tables.is_number(cells[0]) and line.lstrip()[0] != "#"
        if is_point or ("FER" in cells and len(cells) > 1):
            rows.append(Row(number, cells))
    return dataclasses.replace(_table(file, rows), width=None)


def plain_table(file: InputFile, lines: Lines) -> Table:
    lines = [(i, _plain(line)) for i, line in lines if not _RULE.fullmatch(line)]
    piped = _piped_rows(lines)
    table = _table(file, piped or list(tables.cell_rows(lines, file.name)))
    widest = max((len(row.cells) for row in table.rows), default=table.width)
    if piped and table.header_line and widest != table.width:
        raise file.error(f"it names {table.width} columns, for rows of {widest}", table.header_line)
    return table
