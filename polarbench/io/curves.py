"""Error-rate curves from elsewhere: AFF3CT's text traces, and tables of numbers."""

from __future__ import annotations

import dataclasses
import itertools
import math
import re
from pathlib import Path

from polarbench.intervals import binomial_interval
from polarbench.io import curve_tables, tables
from polarbench.io.curve_tables import LEVELS, Column, Lines, Table
from polarbench.io.input_file import InputFile

MAX_ROWS = 100_000  # by judgement: far above any curve, and it spares reading a file of samples
_RANGES = {
    **dict.fromkeys(("ebn0", "snr", "esn0"), (-100, 100)),
    **dict.fromkeys(("frames", "errors"), (0, 2**63)),
    "rate": (1e-6, 16),
}
_NEEDS_RATE = (
    "its level is {}, and the plot runs over {}: state the payload bits for each symbol, as a"
    " line like '# rate = 1/2' or a column rate, or draw it beside results of that one rate"
)
_NAMES = {"snr": "Eb/N0", "esn0": "Es/N0"}
_MISSING = ("", "nan", "-", "n/a", "na", "#n/a")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")  # in a terminal's log
_STATED_RATE = re.compile(r"#[\s*]*(?:bit |code )?rate\s*[=:]\s*([\d./]+)(\s|$)", re.I)
_BITS_PER_SYMBOL = re.compile(r"#[\s*]*bits per symbol\s*=\s*([1-9]\d?)\s*$", re.I)


@dataclasses.dataclass(frozen=True)
class Rate:
    """A rate of 0 stands for its upper bound alone."""

    value: float
    low: float | None = None
    high: float | None = None

    @property
    def ends(self) -> tuple[float, float]:
        """Without an interval, the value twice."""
        if self.low is None or self.high is None:
            return self.value, self.value
        return self.low, self.high


@dataclasses.dataclass
class Curve:
    label: str
    unit: str
    """`snr`, `esn0` or `prob`."""
    fer: dict[float, Rate] = dataclasses.field(default_factory=dict)
    ber: dict[float, Rate] = dataclasses.field(default_factory=dict)
    level_is_assumed: bool = False
    """Whether the level was taken for Eb/N0 without the file saying so."""
    notes: list[str] = dataclasses.field(default_factory=list)
    """What a reader should know before trusting the curve."""


def _figure(file: InputFile, line: int, column: Column, cell: str) -> float:
    low, high = _RANGES.get(column.kind, (0, 1))
    text, divisor = cell, 1.0
    if column.kind in ("fer", "ber", "prob") and (column.is_percent or cell.endswith("%")):
        text, divisor = cell.rstrip("% "), 100
    elif column.kind == "rate" and (fraction := re.fullmatch(r"(\d+)/([1-9]\d*)", cell)):
        text, divisor = fraction[1], float(fraction[2])
    if not (tables.is_number(text) and low <= float(text) / divisor <= high):
        cause = f"{column.kind} must be a number from {low} to {high:g}, not {cell[:30]!r}"
        raise file.error(cause, line)
    return float(text) / divisor


def _check_counts(file: InputFile, line: int, given: dict[Column, str]) -> None:
    """250,000 frames must not become 250. A comma reaches here as a point."""
    counts = [cell for column, cell in given.items() if column.kind in ("frames", "errors")]
    is_grouped = any(re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+", cell) for cell in counts)
    if is_grouped and not all(re.fullmatch(r"\d+\.000", cell) for cell in counts):
        raise file.error("write its counts without a thousands separator", line)


def _add_point(
    file: InputFile, line: int, curve: Curve, level: float, figures: dict[str, float]
) -> None:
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


def _stated_rate(file: InputFile, lines: Lines) -> float | None:
    """Payload bits for each symbol, from comments. AFF3CT's first is the one without the CRC."""
    stated = ((i, match[1]) for i, line in lines if (match := _STATED_RATE.match(line)))
    widths = (int(match[1]) for _, line in lines if (match := _BITS_PER_SYMBOL.match(line)))
    for number, rate in stated:
        return _figure(file, number, Column("rate"), rate) * next(widths, 1)
    return None


def _assumptions(table: Table) -> list[str]:
    if table.header_line is not None:
        return []
    rates = ", FER and BER" if any(len(row.cells) > 2 for row in table.rows) else " and FER"
    return [
        f"it has no header, so its columns were taken as Eb/N0 in dB{rates}."
        " If they are not, add a header: the names are ebn0, esn0, prob, fer and ber"
    ]


def _conversion(kind: str, unit: str) -> tuple[str, str] | None:
    """The names of a level of this kind and of the one that is wanted, if they differ."""
    own = "esn0" if kind == "esn0" else "snr"
    return None if kind == "prob" or own == unit else (_NAMES[own], _NAMES[unit])


def _curves(
    file: InputFile, table: Table, title: str, rate: float | None, notes: list[str], unit: str
) -> list[Curve]:
    level_kind, names = table.level(unit), _conversion(table.level(unit), unit)
    unused = {*LEVELS, "label", *(() if names else ["rate"])} - {level_kind}
    curves: dict[str, Curve] = {}
    for line, cells in table.rows:
        if len(cells) > (table.width or len(cells)):
            raise file.error(f"it has {len(cells)} values for {table.width} columns", line)
        given = {column: cells[i] for i, column in table.columns.items() if i < len(cells)}
        _check_counts(file, line, given)
        figures: dict[str, dict[str, float]] = {"": {}}
        for column, cell in given.items():
            if column.kind not in unused and cell.lower() not in _MISSING:
                value = _figure(file, line, column, cell)
                figures.setdefault(column.curve, {})[column.kind] = value
        if (level := figures[""].get(level_kind)) is None:
            raise file.error("its noise level is missing", line)
        if names:
            if not (own_rate := figures[""].get("rate", rate)):
                raise file.error(_NEEDS_RATE.format(*names), table.header_line)
            level += (10 if unit == "esn0" else -10) * math.log10(own_rate)
        for suffix, own in figures.items():
            label = f"{given.get(Column('label')) or title} {suffix}".rstrip()
            if label not in curves:
                curves[label] = Curve(label, "prob" if level_kind == "prob" else unit)
                curves[label].level_is_assumed = level_kind == "snr"
                curves[label].notes = [f"{file.name}: {note}" for note in notes]
            _add_point(file, line, curves[label], level, own)
    return [curve for curve in curves.values() if curve.fer or curve.ber]


def read_curves(
    file: InputFile, likely_rate: float | None = None, unit: str = "snr"
) -> list[Curve]:
    """`likely_rate` turns its level into the `unit`, if the file states no rate of its own."""
    lines = [(i, _COLOUR.sub("", line)) for i, line in itertools.islice(file.lines(), MAX_ROWS + 1)]
    if len(lines) > MAX_ROWS:
        raise file.error(f"a curve's file has at most {MAX_ROWS} lines")
    is_trace = curve_tables.is_trace(lines)
    titles = (line[6:].strip() for _, line in lines if is_trace and line.startswith("title="))
    table = (curve_tables.trace_table if is_trace else curve_tables.plain_table)(file, lines)
    notes, rate = _assumptions(table), None
    names = _conversion(table.level(unit), unit)
    if names and Column("rate") not in table.columns.values():
        rate = _stated_rate(file, lines)
        if not rate and (rate := likely_rate):
            notes.append(
                f"its {names[0]} became {names[1]} at the results' rate of {rate:.4g} payload bits"
                " a symbol. For another code or modulation, add a line like '# rate = 1/2'"
            )
    curves = _curves(file, table, next(titles, Path(file.name).stem), rate, notes, unit)
    if not curves:
        raise file.error("it holds no point with an error rate")
    return curves
