"""From lines to cells and numbers: delimiters, decimal commas, comments and header rows."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from polarbench.io.text import error_at

# What is read ahead to tell decimal commas from delimiters. By judgement: evidence against memory.
_SAMPLE_LINES = 1000
_SAMPLE_CHARACTERS = 1 << 20
_COMMENT = re.compile(r'^[\s"]*(%|//|#(?![A-Z/]{3}))|\s(#(?![A-Z/]{3})|% |//)')  # but not #N/A
_QUOTED = re.compile(r'"[^"]*"')
_TYPOGRAPHY = str.maketrans({"−": "-", "\xa0": " ", "\ufeff": "", **dict.fromkeys("[]{}", " ")})
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?|nan)", re.I | re.A)
_WORD = re.compile(r"[^\W\d_eE]")  # a letter that no number has
_COMMA_NUMBER = re.compile(r"[+-]?\d+,(\d+)(e[+-]?\d+)?", re.I | re.A)


class Row(NamedTuple):
    line: int
    cells: list[str]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _masked(text: str) -> str:
    """Without what quoted cells hold, since that is neither a delimiter nor a comment."""
    return _QUOTED.sub(lambda cell: "_" * len(cell[0]), text)


def _content(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    for number, line in lines:
        comment = None
        if "#" in line or "%" in line or "//" in line:
            comment = _COMMENT.match(line) or _COMMENT.search(_masked(line))
        text = line[: comment.start() if comment else None].translate(_TYPOGRAPHY)
        if text.strip(' \t,;"') and not text.startswith("```"):
            yield number, text


def _has_decimal_commas(lines: list[str]) -> bool | None:
    """None if every line is like `1,5`, which may be one number or two."""
    fractions = []
    for line in lines:
        words = line.replace(";", " ").split()
        with_commas = [word for word in words if "," in word]
        if not with_commas or not re.match(r'[+-]?[\d.]|"[+-]?\d|,', words[0]):
            continue
        matches = [_COMMA_NUMBER.fullmatch(word.strip('"')) for word in with_commas]
        if not all(matches):
            return False
        if len(words) > 1:
            return True
        fractions += [match[1] for match in matches if match]
    if not fractions:
        return False
    has_leading_zero = any(each.startswith("0") and len(each) > 1 for each in fractions)
    return True if has_leading_zero else None


def _split(text: str, decimal_commas: bool) -> list[str]:
    text = text.strip(" ")
    marks = ";\t" if decimal_commas else ";,\t"
    bare = _masked(text).rstrip(marks)
    delimiter = next((mark for mark in marks if mark in bare), " ")
    text = text.rstrip(marks + " ")
    if '"' in text:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = text.split(delimiter) if delimiter != " " else text.split()
    if decimal_commas or '"' in text or delimiter == ";":
        cells = [cell if _WORD.search(cell) else cell.replace(",", ".") for cell in cells]
    if delimiter == " ":
        return cells
    # Tabs also line columns up, and MATLAB puts semicolons between rows of several numbers.
    cells = [cell.strip() for cell in cells if cell.strip() or delimiter != "\t"]
    if any(" " in cell or "\t" in cell for cell in cells):
        parts = [cell.split() for cell in cells]
        if all(is_number(word) for words in parts for word in words):
            return [word for words in parts for word in words or [""]]
    return cells


def cell_rows(
    lines: Iterable[tuple[int, str]], name: str, may_be_one_column: bool = False
) -> Iterator[Row]:
    """The lines that hold anything, as cells with decimal points."""
    content, sample, size = _content(lines), [], 0
    for number, text in content:
        sample.append((number, text))
        size += len(text)
        if len(sample) == _SAMPLE_LINES or size > _SAMPLE_CHARACTERS:
            break
    decimal_commas = _has_decimal_commas([text for _, text in sample])
    if decimal_commas is None and may_be_one_column:
        number, text = next(each for each in reversed(sample) if "," in each[1])
        cause = f"{text.strip()!r} may be one number or two: use decimal points, or semicolons"
        raise error_at(name, number, cause)
    for number, text in itertools.chain(sample, content):
        try:
            yield Row(number, _split(text, bool(decimal_commas)))
        except csv.Error:
            raise error_at(name, number, "its quotation marks do not pair up") from None


def is_heading(cells: list[str]) -> bool:
    """Mostly words. A row of numbers with a slip in it must not pass for a title."""
    words = [
        cell for cell in cells if not is_number(cell) and re.search(r"[^\W\d_]|[-=*]{3}", cell)
    ]
    filled = [cell for cell in cells if cell]
    starts_like_number = re.match(r"[+-]?[\d.]", filled[0]) if filled else None
    if starts_like_number:
        words = [word for word in words if re.search(r"[^\W\d_]{3}", word)]
    return 2 * len(words) >= len(filled) or (len(words) > 1 and not starts_like_number)


def _numbers(row: Row, name: str) -> np.ndarray:
    try:
        if "_" not in "".join(row.cells):
            return np.array(row.cells, np.float64)
    except ValueError:
        pass
    column, cell = next((i, cell) for i, cell in enumerate(row.cells, 1) if not is_number(cell))
    found = f"{cell[:30]!r} is not a number" if cell else "a value is missing"
    raise error_at(name, row.line, f"{found}, in column {column}")


def number_rows(rows: Iterable[Row], name: str) -> Iterator[tuple[int, np.ndarray]]:
    """The rows below any title or header, without a column of row names."""
    in_heading, named_width = True, 0
    for row in rows:
        if in_heading and not row.cells[0] and len(row.cells) > 1 and not named_width:
            named_width = len(row.cells)  # as pandas and R write a header above row names
            if is_counting(row.cells[1:]) or is_heading(row.cells):
                continue
            named_width = 0
        if in_heading and is_heading(row.cells):
            continue
        in_heading = False
        cells = row.cells[1:] if len(row.cells) == named_width else row.cells
        yield row.line, _numbers(Row(row.line, cells), name)


def is_counting(cells: list[str]) -> bool:
    """Whether a row reads 0, 1, 2, ... or 1, 2, 3, ..., like the names of unnamed columns."""
    return any(all(cell == str(i) for i, cell in enumerate(cells, first)) for first in (0, 1))
