"""Error-rate curves from elsewhere: AFF3CT's text traces, and tables of numbers."""

from __future__ import annotations

import dataclasses
import itertools
import re
from pathlib import Path

from polarbench.files import tables
from polarbench.files.input_file import InputFile
from polarbench.results.statistics import binomial_interval

MAX_ROWS = 100_000
_NAMES = {
    "snr": ("ebn0", "ebno", "snr", "ebn0db", "ebnodb", "snrdb"),
    "prob": ("prob", "p", "ep", "probability"),
    "fer": ("fer", "bler", "wer", "per", "cer", "frameerrorrate", "blockerrorrate"),
    "ber": ("ber", "biterrorrate"),
    "frames": ("frames", "fra"),
    "errors": ("errors", "frameerrors", "fe"),
    "label": ("label",),
}
_COLUMN = {name: column for column, names in _NAMES.items() for name in names}


@dataclasses.dataclass(frozen=True)
class Rate:
    """A rate of 0 stands for its upper bound alone."""

    value: float
    low: float | None = None
    high: float | None = None


@dataclasses.dataclass
class Curve:
    label: str
    unit: str
    """`snr` or `prob`."""
    fer: dict[float, Rate] = dataclasses.field(default_factory=dict)
    ber: dict[float, Rate] = dataclasses.field(default_factory=dict)
    mbps: dict[float, float] = dataclasses.field(default_factory=dict)
    awgn_size: tuple[int, int] | None = None
    """(n, k), where the finite-length limit applies."""


def _columns(cells: list[str]) -> list[str | None]:
    return [_COLUMN.get(re.sub(r"[^a-z0-9]", "", cell.lower())) for cell in cells]


def _trace_rows(lines: list[tuple[int, str]]) -> list[tables.Row]:
    rows = (tables.Row(i, line.strip("# ").replace("||", "|").split("|")) for i, line in lines)
    rows = (tables.Row(row.line, [cell.strip() for cell in row.cells]) for row in rows)
    return [
        row
        for row in rows
        if "FER" in row.cells or (len(row.cells) > 4 and tables.is_number(row.cells[0]))
    ]


def _table_rows(file: InputFile, lines: list[tuple[int, str]]) -> list[tables.Row]:
    def without_units(line: str) -> str:
        # np.savetxt writes its header as a comment.
        is_header = len([name for name in _columns(re.split(r"[\s,;]", line)) if name]) > 1
        return re.sub(r" ?[(\[]dB[)\]]| (in )?dB\b", "", line.lstrip("#% ")) if is_header else line

    return list(tables.cell_rows(((i, without_units(line)) for i, line in lines), file.name))


def _header(file: InputFile, rows: list[tables.Row]) -> tuple[list[str | None], list[tables.Row]]:
    """What each column holds, and the rows of figures."""
    for index, row in enumerate(rows):
        columns = _columns(row.cells)
        if {"snr", "prob"} & {*columns} and {"fer", "ber", "errors"} & {*columns}:
            if repeated := [name for name in columns if name and columns.count(name) > 1]:
                raise file.error(f"two columns may hold {repeated[0]}: rename one", row.line)
            return columns, [each for each in rows[index + 1 :] if each.cells != row.cells]
        if not tables.is_heading(row.cells):
            before = rows[index - 1] if index else row
            has_names = index and len(before.cells) > 1 and any(_columns(before.cells))
            if has_names or len(row.cells) not in (2, 3):
                raise file.error("name the columns ebn0 or prob, and fer or ber", before.line)
            return ["snr", "fer", "ber"], rows[index:]
    raise file.error("it holds no curve: expected columns such as ebn0, fer and ber")


def _figure(file: InputFile, line: int, column: str, cell: str) -> float:
    low, high = {"snr": (-100, 100), "frames": (0, 2**63), "errors": (0, 2**63)}.get(column, (0, 1))
    if not (tables.is_number(cell) and low <= float(cell) <= high):
        raise file.error(
            f"{column} must be a number from {low} to {high:g}, not {cell[:30]!r}", line
        )
    return float(cell)


def _add_point(file: InputFile, line: int, curve: Curve, figures: dict[str, float]) -> None:
    level = figures[curve.unit]
    if level in curve.fer or level in curve.ber:
        raise file.error(
            f"the level {level:g} comes twice: tell curves apart by a label column", line
        )
    frames, errors = figures.get("frames"), figures.get("errors")
    if (errors or 0) > (frames or errors or 0) or figures.get("ber", 0) > figures.get("fer", 1) > 0:
        raise file.error("errors exceed frames, or BER exceeds FER: check the columns", line)
    if frames and errors is not None:
        curve.fer[level] = Rate(errors / frames, *binomial_interval(int(errors), int(frames)))
    elif figures.get("fer"):
        curve.fer[level] = Rate(figures["fer"])
    if figures.get("ber") and errors != 0:  # without errors, AFF3CT prints 1/frames
        curve.ber[level] = Rate(figures["ber"])


def read_curves(file: InputFile) -> list[Curve]:
    lines = list(itertools.islice(file.lines(), MAX_ROWS + 1))
    if len(lines) > MAX_ROWS:
        raise file.error(f"a curve's file has at most {MAX_ROWS} lines")
    is_trace = any(re.match(r"#.*\|\s*FER\s*(\||$)", line) for _, line in lines)
    titles = (line[6:].strip() for _, line in lines if is_trace and line.startswith("title="))
    title = next(titles, Path(file.name).stem)
    columns, rows = _header(file, _trace_rows(lines) if is_trace else _table_rows(file, lines))
    unit = "snr" if "snr" in columns else "prob"

    curves: dict[str, Curve] = {}
    for line, cells in rows:
        if len(cells) > len(columns) and not is_trace:
            raise file.error(f"it has {len(cells)} values for {len(columns)} columns", line)
        given = {name: cell for name, cell in zip(columns, cells, strict=False) if name and cell}
        label = given.pop("label", title)
        given = {name: cell for name, cell in given.items() if cell.lower() != "nan"}
        figures = {name: _figure(file, line, name, cell) for name, cell in given.items()}
        if unit not in figures:
            raise file.error("its noise level is missing", line)
        _add_point(file, line, curves.setdefault(label, Curve(label, unit)), figures)
    if not any(curve.fer or curve.ber for curve in curves.values()):
        raise file.error("it holds no point with an error rate")
    return list(curves.values())
