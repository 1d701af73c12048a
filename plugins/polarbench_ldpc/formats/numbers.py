"""What the forms of a matrix share: the file's integers, and the limits of size."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

import numpy as np

from polarbench import InputError, InputFile
from polarbench_ldpc.matrix import MAX_ONES, MAX_SIDE, ParityChecks

_HEAD_LINES = 10  # by judgement: room for a title and a few comments
_DASH = re.compile(r"""(?<![^\s,;"\[])(--?|[–—−])(?![^\s,;"\]])""")
_TITLE = re.compile(r"\W*[^\W\d_]{2}")


class _WithoutDashes(InputFile):
    """The same file, with -1 for each dash that stands for an empty block."""

    def __init__(self, file: InputFile) -> None:
        self.name, self._file = file.name, file

    @property
    def content(self) -> bytes:
        return self._file.content

    def lines(self) -> Iterator[tuple[int, str]]:
        for number, line in self._file.lines():
            yield number, _DASH.sub("-1", line) if _is_row(line) else line


def _is_row(line: str) -> bool:
    return bool(re.match(r"[^#%]*\d", line)) and not _TITLE.match(line)


def _has_dashes_as_cells(file: InputFile) -> bool:
    """They are not if each row starts with one, as in a list, or if each is the sign of a 1."""
    try:
        rows = [line for _, line in file.lines() if _is_row(line)]
    except InputError:  # it is no text
        return False
    dashes = [(row, dash) for row in rows for dash in _DASH.finditer(row)]
    bullets = sum(not row[: dash.start()].strip() for row, dash in dashes)
    are_signs = all(re.match(r" 1\b", row[dash.end() :]) for row, dash in dashes)
    return bullets < len(rows) and not are_signs


class Numbers:
    """A file's integers, in rows."""

    def __init__(self, file: InputFile, array: str | None) -> None:
        self.file = file
        try:
            found = file.numbers(array=array, whole=True)
        except InputError:
            if not _has_dashes_as_cells(file):
                raise
            found = _WithoutDashes(file).numbers(array=array, whole=True)
        self.values, self.lines, self.lengths = found

    @property
    def is_rectangular(self) -> bool:
        return bool((self.lengths == self.lengths[0]).all())

    @property
    def has_column_numbers(self) -> bool:
        """Whether the first row counts, as the header of a DataFrame or a printed table does."""
        first = self.values[: self.lengths[0]]
        counts = first[0] in (0, 1) and bool((np.diff(first) == 1).all())
        return counts and len(first) > 3 and len(self.lengths) > 1

    def row_of_each(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    def table(self) -> np.ndarray:
        width = int(np.median(self.lengths[: (len(self.lengths) - 1) | 1]))
        if (wrong := np.flatnonzero(self.lengths != width)).size:
            cause = f"this row has {self.lengths[wrong[0]]} values, and others {width}"
            raise self.file.error(cause, self.lines[wrong[0]])
        return self.values.reshape(-1, width)


class Stream:
    """The integers, taken in order whatever their rows."""

    def __init__(self, numbers: Numbers) -> None:
        self.file = numbers.file
        self.values, self.lines = numbers.values, np.repeat(numbers.lines, numbers.lengths)

    def take(self, count: int, what: str, low: int, high: int) -> np.ndarray:
        if count > len(self.values):
            raise self.file.error(f"it ends before {what} do")
        taken, self.values = np.split(self.values, [count])
        self.taken_lines, self.lines = np.split(self.lines, [count])
        if (wrong := np.flatnonzero((taken < low) | (taken > high))).size:
            cause = f"{what} must lie between {low} and {high}, and one is {taken[wrong[0]]}"
            raise self.file.error(cause, self.taken_lines[wrong[0]])
        return taken

    def check_end(self) -> None:
        if len(self.values):
            raise self.file.error("more numbers follow the end of the matrix", self.lines[0])


def head(file: InputFile) -> list[tuple[int, str]]:
    """The lines that may hold a title or a note, with plain spaces."""
    lines = itertools.islice(file.lines(), _HEAD_LINES)
    return [(number, line.replace("\xa0", " ")) for number, line in lines]


def check_size(file: InputFile, side: int, ones: int) -> None:
    if side > MAX_SIDE:
        raise file.error(f"a side exceeds the limit of {MAX_SIDE}")
    if not 1 <= ones <= MAX_ONES:
        raise file.error(f"the matrix has {ones} ones, and may have 1 to {MAX_ONES}")


def oriented(
    sizes: tuple[int, int], first: np.ndarray, second: np.ndarray, bits_first: bool
) -> ParityChecks:
    """The matrix with ones at (first, second), turned so that its columns are the bits."""
    if bits_first:
        return ParityChecks.from_ones(sizes[1], sizes[0], second, first)
    return ParityChecks.from_ones(*sizes, first, second)
