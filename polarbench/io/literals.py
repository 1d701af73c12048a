"""Lists and matrices as they are pasted from MATLAB or Python, and bits written as strings."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator

from polarbench.io.tables import Row
from polarbench.io.text import error_at

_COMMENT = re.compile(r"#|%|//")
_OPENING = re.compile(
    r"\s*([A-Za-z_][^=]*=\s*)?([\w.]+\(\s*)*(?=[\[{][\s\[{]*([-+\d.]|True|False|$))"
)
_NUMBER_FIRST = re.compile(r'[\s"]*[-+\d.]')
_ENDING = re.compile(r"(dtype\s*=[^()]*)?[)';\s]*$")
_NESTED = re.compile(r"[\[{]\s*[\[{]")
_BITS = re.compile(r"[01]{3,}")


def literal_rows(lines: Iterable[tuple[int, str]], name: str) -> Iterator[Row] | None:
    """The rows of `H = [1 0; 0 1];` or `np.array([[1, 0], [0, 1]])`. None for other text."""
    code = ((number, _COMMENT.split(line, 1)[0].strip()) for number, line in lines)
    code = (each for each in code if each[1])
    for number, text in code:
        if opening := _OPENING.match(text):
            body = [(number, text[opening.end() :]), *code]
            if not _is_title(body):
                return _rows(body, name)
            break
        if _NUMBER_FIRST.match(text):
            break
    return None


def _is_title(body: list[tuple[int, str]]) -> bool:
    """Such as `size = [64, 32]`, above numbers that have no brackets."""
    first = body[0][1]
    return (
        len(body) > 1
        and any(mark in first for mark in "]}")
        and not any(mark in text for _, text in body[1:] for mark in "[]{}")
        and any(_NUMBER_FIRST.match(text) for _, text in body[1:])
    )


def _rows(body: list[tuple[int, str]], name: str) -> Iterator[Row]:
    # In nested brackets only a bracket ends a row. Otherwise a line does too, unless `...` ends it.
    is_nested = _NESTED.match("".join(text for _, text in body[:2])) is not None
    cells: list[str] = []
    for number, text in body:
        goes_on = text.endswith("...") and not is_nested and text != "..."
        text = text.removesuffix("...") if goes_on else text
        if "..." in text:
            raise error_at(name, number, "`...` stands for values that were left out: print all")
        text = text.replace("True", "1").replace("False", "0").replace("−", "-")
        pieces = re.split(r"[\]};]", text)
        for index, piece in enumerate(pieces, 1):
            if not cells:
                start = number
            words = re.sub(r"[\[{,]", " ", piece)
            cells += [] if _ENDING.match(words.lstrip()) else words.split()
            if cells and (index < len(pieces) or not (is_nested or goes_on)):
                yield Row(start, cells)
                cells = []
    if sum(text.count("[") - text.count("]") for _, text in body) or cells:
        raise error_at(name, body[-1][0], "its brackets do not pair up: is it cut short?")


def with_bits_apart(rows: Iterable[Row]) -> Iterator[Row]:
    """Split `0110` into its bits, if all the rows below any heading hold such strings alone.

    They must be equally long, but for the last, so that `100 1000 1010` stays three numbers.
    """
    rows, seen, width, is_over = iter(rows), [], 0, False
    for row in rows:
        seen.append(row)
        if not width and not _NUMBER_FIRST.match(row.cells[0]):
            continue
        for cell in row.cells:
            width = width or len(cell)
            if is_over or len(cell) > width or not _BITS.fullmatch(cell):
                return itertools.chain(seen, rows)
            is_over = len(cell) < width
    return (
        Row(line, list("".join(cells)) if _BITS.fullmatch(cells[0]) else cells)
        for line, cells in seen
    )
