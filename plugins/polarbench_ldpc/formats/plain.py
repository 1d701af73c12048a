"""Matrices without a header: all their entries, or a list of the ones in each row."""

from __future__ import annotations

from typing import Any

import numpy as np

from polarbench import InputFile
from polarbench_ldpc.formats.numbers import Numbers, check_size, oriented
from polarbench_ldpc.matrix import ParityChecks


def _from_ones(
    file: InputFile, shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray, bits: str | None
) -> ParityChecks:
    if bits is None and shape[0] > shape[1]:
        raise file.error(
            f"it has {shape[0]} rows and only {shape[1]} columns: "
            "add bits=first if each row is a bit, or else bits=second"
        )
    return oriented(shape, rows, columns, bits == "first")


def is_binary(array: Any) -> bool:
    values = array if isinstance(array, np.ndarray) else array.data
    return bool(((values == 0) | (values == 1)).all())


def read_array(file: InputFile, array: Any, bits: str | None) -> ParityChecks:
    """From a NumPy or SciPy CSR array with two sides."""
    if is_sparse := not isinstance(array, np.ndarray):
        array.sum_duplicates()
    if not is_binary(array):
        raise file.error("a matrix holds only 0 and 1; for a base graph, add its Z, as in z=96")
    check_size(file, max(array.shape), int(np.count_nonzero(array.data if is_sparse else array)))
    rows, columns = array.nonzero()
    return _from_ones(file, array.shape, rows, columns, bits)


def read_dense(numbers: Numbers, bits: str | None) -> ParityChecks:
    table, lines = numbers.table(), numbers.lines
    if numbers.has_column_numbers:
        table, lines = table[1:], lines[1:]
    if (wrong := np.flatnonzero((table < 0) | (table > 1))).size:
        cause = f"a matrix holds only 0 and 1, not {table.flat[wrong[0]]}"
        raise numbers.file.error(cause, lines[wrong[0] // table.shape[1]])
    return read_array(numbers.file, table, bits)


def ends_in_padding(numbers: Numbers) -> bool:
    """Whether zeros come only at the ends of the rows, which are equally long."""
    is_zero = numbers.table() == 0
    return not (is_zero[:, :-1] > is_zero[:, 1:]).any()


def _base(numbers: Numbers) -> int | None:
    """What the indices count from. Zeros that end rows of equal length may be padding."""
    is_zero = numbers.values == 0
    if not is_zero.any():
        return 1
    if not (numbers.is_rectangular and ends_in_padding(numbers)):
        return 0
    return 1 if is_zero.reshape(len(numbers.lengths), -1)[:, :-1].any() else None


def looks_like_lists(numbers: Numbers) -> bool:
    """Whether every column is named, and none twice in a row."""
    if numbers.values.min() < 0 or len(numbers.lengths) < 2:
        return False
    rows, columns = numbers.row_of_each()[numbers.values > 0], numbers.values[numbers.values > 0]
    has_repeats = len(np.unique(rows << 31 | columns)) < len(columns)
    return not has_repeats and len(np.unique(columns)) == numbers.values.max()


def read_lists(numbers: Numbers, bits: str | None, base: int | None) -> ParityChecks:
    file, rows, columns = numbers.file, numbers.row_of_each(), numbers.values
    if (base := _base(numbers) if base is None else base) is None:
        raise file.error("its zeros may be indices or padding: add base=0 or base=1")
    if columns.min() < 0:
        raise file.error("an index is negative", numbers.lines[rows[columns.argmin()]])
    rows, columns = rows[columns >= base], columns[columns >= base] - base
    shape = len(numbers.lengths), int(columns.max(initial=0)) + 1
    check_size(file, max(shape), len(columns))
    places, counts = np.unique_counts(rows * shape[1] + columns)
    if counts.max() > 1:
        row, column = divmod(places[counts.argmax()], shape[1])
        raise file.error(f"the index {column + base} comes twice", numbers.lines[row])
    return _from_ones(file, shape, rows, columns, bits)
