"""What the forms of a matrix share: the file's integers, and the limits of size."""

from __future__ import annotations

import numpy as np

from polarbench import InputFile
from polarbench_ldpc.matrix import MAX_ONES, MAX_SIDE, ParityChecks


class Numbers:
    """A file's integers, in rows."""

    def __init__(self, file: InputFile, array: str | None) -> None:
        self.file = file
        self.values, self.lines, self.lengths = file.numbers(array=array, whole=True)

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
