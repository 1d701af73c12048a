"""Parity-check matrices in files: MacKay's alist, and AFF3CT's quasi-cyclic format."""

from __future__ import annotations

import re

import numpy as np

from polarbench import InputFile
from polarbench_ldpc.matrix import ParityChecks

MAX_SIDE = 1 << 20
MAX_ONES = 1 << 24
_PUNCTURED_NOTE = "# The last {} columns are punctured"  # which an alist itself cannot say


class _Numbers:
    """A file's integers, taken in order."""

    def __init__(self, file: InputFile) -> None:
        self.file = file
        self.values, self.lines = file.integers()

    def take(self, count: int, what: str, low: int, high: int) -> np.ndarray:
        if count > len(self.values):
            raise self.file.error(f"it ends before {what} do")
        taken, self.values = np.split(self.values, [count])
        self.taken_lines, self.lines = np.split(self.lines, [count])
        if (wrong := np.flatnonzero((taken < low) | (taken > high))).size:
            cause = f"{what} must lie between {low} and {high}, and one is {taken[wrong[0]]}"
            raise self.file.error(cause, self.taken_lines[wrong[0]])
        return taken

    def check_ones(self, count: int) -> None:
        if not 1 <= count <= MAX_ONES:
            raise self.file.error(f"the matrix has {count} ones, and may have 1 to {MAX_ONES}")

    def check_end(self) -> None:
        if len(self.values):
            raise self.file.error("more numbers follow the end of the matrix", self.lines[0])


def _lists(numbers: _Numbers, degrees: np.ndarray, side: int) -> tuple[np.ndarray, ...]:
    """One half of an alist: for each one, its list, its index from 0, and its line."""
    owners = np.repeat(np.arange(len(degrees)), degrees)
    indices = numbers.take(len(owners), "the indices", 1, side) - 1
    places = owners * side + indices
    order = np.argsort(places, kind="stable")
    if (repeats := order[1:][np.diff(places[order]) == 0]).size:
        cause = f"the index {indices[repeats[0]] + 1} comes twice in a list, or a degree is wrong"
        raise numbers.file.error(cause, numbers.taken_lines[repeats[0]])
    return owners, indices, numbers.taken_lines


def _alist(numbers: _Numbers, bits: str | None) -> ParityChecks:
    first, second = numbers.take(2, "the two sizes", 1, MAX_SIDE).tolist()
    numbers.take(2, "the largest degrees", 0, MAX_SIDE)
    first_degrees = numbers.take(first, "the first degrees", 0, second)
    second_degrees = numbers.take(second, "the second degrees", 0, first)
    ones = int(first_degrees.sum())
    if ones != second_degrees.sum():
        cause = f"the two lists of degrees add up to {ones} and {second_degrees.sum()}"
        raise numbers.file.error(cause, numbers.taken_lines[0])
    numbers.check_ones(ones)

    is_index = numbers.values != 0  # the zeros are padding
    if is_index.sum() < 2 * ones == len(is_index):
        cause = "an index is 0, and an alist counts from 1: add 1 to each index"
        raise numbers.file.error(cause, numbers.lines[is_index.argmin()])
    numbers.values, numbers.lines = numbers.values[is_index], numbers.lines[is_index]
    columns, rows, _ = _lists(numbers, first_degrees, second)
    rows_again, columns_again, lines = _lists(numbers, second_degrees, first)
    numbers.check_end()
    is_known = np.isin(rows_again * first + columns_again, rows * first + columns)
    if not is_known.all():
        cause = f"the index {columns_again[is_known.argmin()] + 1} contradicts the earlier lists"
        raise numbers.file.error(cause, lines[is_known.argmin()])
    if bits == "second" or (bits is None and first < second):
        return ParityChecks.from_ones(first, second, columns, rows)
    return ParityChecks.from_ones(second, first, rows, columns)


def _quasi_cyclic(numbers: _Numbers) -> tuple[ParityChecks, int]:
    width, height, size = numbers.take(3, "columns, rows and Z", 1, MAX_SIDE).tolist()
    if max(width, height) * size > MAX_SIDE:
        raise numbers.file.error(f"a side exceeds the limit of {MAX_SIDE}", numbers.taken_lines[0])
    shifts = numbers.take(width * height, "the shifts", -1, 2**31).reshape(height, width)
    lengths = np.unique_counts(numbers.taken_lines)
    if len(lengths.values) > 1 and (wrong := lengths.values[lengths.counts != width]).size:
        raise numbers.file.error(f"each row needs {width} shifts", wrong[0])
    is_sent = np.ones(width, bool)
    if len(numbers.values):
        is_sent = numbers.take(width, "the mask's values", 0, 1) == 1
    numbers.check_end()

    block_rows, block_columns = np.nonzero(shifts >= 0)
    numbers.check_ones(len(block_rows) * size)
    punctured_last = np.argsort(np.argsort(~is_sent, kind="stable"))
    offsets = np.arange(size)[:, None]
    rows = block_rows * size + offsets
    columns = punctured_last[block_columns] * size + (offsets + shifts[shifts >= 0]) % size
    return ParityChecks.from_ones(height * size, width * size, rows, columns), size * is_sent.sum()


def read_matrix(file: InputFile, bits: str | None) -> tuple[ParityChecks, int]:
    """H, and how many of its columns are transmitted. The punctured ones are moved to the end.

    `bits` says which of an alist's two sizes counts the bits; by default the larger does.
    """
    numbers = _Numbers(file)
    has_three_sizes = np.count_nonzero(numbers.lines == numbers.lines[0]) == 3
    if has_three_sizes or file.name.lower().endswith(".qc"):
        checks, sent = _quasi_cyclic(numbers)
        return checks, int(sent)
    checks = _alist(numbers, bits)
    note = re.fullmatch(_PUNCTURED_NOTE.format(r"(\d{1,7})"), next(file.lines())[1].strip())
    return checks, checks.n - (int(note[1]) if note else 0)


def alist_text(checks: ParityChecks, sent: int) -> str:
    """Bits first, padded with zeros."""
    rows, columns = checks.ones()
    degrees, lists = [], []
    for owners, indices, count in ((columns, rows, checks.n), (rows, columns, checks.m)):
        degree = np.bincount(owners, minlength=count)
        table = np.zeros((count, degree.max()), np.int64)
        table[np.arange(degree.max()) < degree[:, None]] = (
            indices[np.lexsort((indices, owners))] + 1
        )
        degrees.append(degree.tolist())
        lists += table.tolist()
    lines = [[checks.n, checks.m], list(map(max, degrees)), *degrees, *lists]
    note = _PUNCTURED_NOTE.format(checks.n - sent) + "\n" if sent < checks.n else ""
    return note + "".join(" ".join(map(str, line)) + "\n" for line in lines)
