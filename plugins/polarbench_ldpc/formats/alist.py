"""MacKay's alist: whole, or short of its degrees or of one half."""

from __future__ import annotations

import re

import numpy as np

from polarbench import InputFile
from polarbench_ldpc.formats.generator_hints import shape_of_generator
from polarbench_ldpc.formats.numbers import Numbers, Stream, check_size, head, oriented
from polarbench_ldpc.matrix import MAX_SIDE, ParityChecks

# An alist itself cannot say what is punctured, which size counts the bits, or that it holds H.
_ORDER_NOTE = "# A parity-check matrix, with the number of bits first"
_LAST_NOTE = "# The last {} columns are punctured"
_RANGES_NOTE = "# Punctured columns: {}"


def _lists(numbers: Stream, degrees: np.ndarray, side: int) -> tuple[np.ndarray, ...]:
    """One half of an alist: for each one, its list, its index from 0, and its line."""
    owners = np.repeat(np.arange(len(degrees)), degrees)
    indices = numbers.take(len(owners), "the indices", 1, side) - 1
    places = owners * side + indices
    order = np.argsort(places, kind="stable")
    if (repeats := order[1:][np.diff(places[order]) == 0]).size:
        cause = f"the index {indices[repeats[0]] + 1} comes twice in a list, or a degree is wrong"
        raise numbers.file.error(cause, numbers.taken_lines[repeats[0]])
    return owners, indices, numbers.taken_lines


def read_whole(numbers: Stream, bits: str | None) -> ParityChecks:
    """`bits` says which of the two sizes counts the bits; by default the larger does."""
    first, second = numbers.take(2, "the two sizes", 1, MAX_SIDE).tolist()
    numbers.take(2, "the largest degrees", 0, MAX_SIDE)
    first_degrees = numbers.take(first, "the first degrees", 0, second)
    second_degrees = numbers.take(second, "the second degrees", 0, first)
    ones = int(first_degrees.sum())
    if ones != second_degrees.sum():
        cause = f"the two lists of degrees add up to {ones} and {second_degrees.sum()}"
        raise numbers.file.error(cause, numbers.taken_lines[0])
    check_size(numbers.file, max(first, second), ones)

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
    return _oriented((first, second), columns, rows, bits)


def _oriented(
    sizes: tuple[int, int], first: np.ndarray, second: np.ndarray, bits: str | None
) -> ParityChecks:
    return oriented(sizes, first, second, bits == "first" if bits else sizes[0] >= sizes[1])


def read_short(numbers: Numbers, bits: str | None) -> ParityChecks | None:
    """None unless the lists, one on each line, agree with all that the header says."""
    if numbers.lengths[0] != 2 or len(numbers.lengths) < 2:
        return None
    first, second = sizes = tuple(numbers.values[:2].tolist())
    has_largest = numbers.lengths[1] == 2
    has_degrees = has_largest and numbers.lengths[2:4].tolist() == [first, second]
    header = 4 if has_degrees else 2 if has_largest else 1
    count = len(numbers.lengths) - header
    if min(sizes) < 1 or count not in (first, second, first + second):
        return None

    start = numbers.lengths[:header].sum()
    owners, indices = numbers.row_of_each()[start:] - header, numbers.values[start:] - 1
    owners, indices = owners[indices != -1], indices[indices != -1]  # the zeros are padding
    check_size(numbers.file, max(sizes), len(indices) // (1 + (count == first + second)))
    split = 0 if count == second != first else first
    early, late = owners < split, owners >= split
    halves = (owners[early], indices[early]), (indices[late], owners[late] - split)
    found = []
    for i, j in (half for half in halves if len(half[0])):
        # Indices from 0 would pass for padding, but would leave the last one unused.
        if min(i.min(), j.min()) < 0 or (i.max() + 1, j.max() + 1) != sizes:
            return None
        found.append(np.unique(i * second + j))
        if len(found[-1]) < len(i) or not np.array_equal(found[0], found[-1]):
            return None
    i, j = np.divmod(found[0], second)
    degrees = np.bincount(i), np.bincount(j)
    if has_largest and [each.max() for each in degrees] != numbers.values[2:4].tolist():
        return None
    if has_degrees and (np.concatenate(degrees) != numbers.values[4:start]).any():
        return None
    return _oriented((first, second), i, j, bits)


def is_noted_as_bits_first(file: InputFile) -> bool:
    return any(_ORDER_NOTE in line for _, line in head(file))


def noted_as_sent(file: InputFile, n: int) -> np.ndarray:
    """Which columns are transmitted, by the note that an exported file starts with."""
    is_sent = np.ones(n, bool)
    for number, line in head(file):
        ranges = []
        if last := re.search(_LAST_NOTE.format(r"(\d{1,7})"), line):
            ranges = [(n - int(last[1]) + 1, n)]
        elif _RANGES_NOTE.format("") in line:
            ranges = [(int(a), int(b)) for a, b in re.findall(r"(\d{1,9})-(\d{1,9})", line)]
        for low, high in ranges:
            if low < 1 or high > n:
                raise file.error(f"it punctures columns that are not among its {n}", number)
            is_sent[low - 1 : high] = False
    return is_sent


def _note(is_sent: np.ndarray) -> str:
    ranges = np.flatnonzero(np.diff(is_sent, prepend=True, append=True)).reshape(-1, 2)
    if not len(ranges):
        return ""
    if len(ranges) == 1 and not is_sent[-1]:
        return _LAST_NOTE.format(np.count_nonzero(~is_sent)) + "\n"
    return _RANGES_NOTE.format(" ".join(f"{start + 1}-{stop}" for start, stop in ranges)) + "\n"


def alist_text(checks: ParityChecks, is_sent: np.ndarray) -> str:
    """Bits first, padded with zeros. Some tools refuse notes, so only an ambiguity brings one."""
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
    is_ambiguous = checks.m > checks.n or shape_of_generator(checks)
    notes = _note(is_sent) + (f"{_ORDER_NOTE}\n" if is_ambiguous else "")
    return notes + "".join(" ".join(map(str, line)) + "\n" for line in lines)
