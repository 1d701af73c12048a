"""Quasi-cyclic codes: AFF3CT's qc format, and bare base graphs as a grid or a table of shifts."""

from __future__ import annotations

import itertools
import re

import numpy as np

from polarbench import InputError, InputFile
from polarbench_ldpc.formats.numbers import Numbers, Stream, check_size
from polarbench_ldpc.matrix import MAX_SIDE, ParityChecks

_NR_SETS = 2, 3, 5, 7, 9, 11, 13, 15  # set i serves Z = a·2^j (3GPP TS 38.212, table 5.3.2-1)
_TABLE_WIDTHS = 3, 2 + len(_NR_SETS)
_TABLE_HEADING = re.compile(r"(row|i)\b[ _a-z]*[\t ](col|j\b)", re.I)


def _lift(
    file: InputFile, shape: tuple[int, int], blocks: tuple[np.ndarray, ...], size: int
) -> ParityChecks:
    """`blocks` has the row, the column and the shift of each block that is not empty."""
    block_rows, block_columns, shifts = blocks
    check_size(file, max(shape) * size, len(shifts) * size)
    offsets = np.arange(size)[:, None]
    rows, columns = block_rows * size + offsets, block_columns * size + (offsets + shifts) % size
    return ParityChecks.from_ones(shape[0] * size, shape[1] * size, rows, columns)


def _lift_grid(file: InputFile, shifts: np.ndarray, size: int) -> ParityChecks:
    blocks = *np.nonzero(shifts >= 0), shifts[shifts >= 0]
    return _lift(file, (len(shifts), shifts.shape[1]), blocks, size)


def read_qc(numbers: Stream) -> tuple[ParityChecks, np.ndarray]:
    """H, and which of its columns are transmitted."""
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
    return _lift_grid(numbers.file, shifts, size), np.repeat(is_sent, size)


def _whole_numbers(cells: list[str]) -> list[int] | None:
    try:
        values = [float(cell) for cell in cells]
    except ValueError:
        return None
    is_whole = all(value.is_integer() and abs(value) < 2**31 for value in values)
    return [int(value) for value in values] if is_whole else None


def is_table(file: InputFile) -> bool:
    """Whether text has a row and a column before each shift, by its heading or its blank cells."""
    try:
        head = [cells for _, cells in itertools.islice(file.cells(), 8)]
    except InputError:  # it is no text
        return False
    return any(_TABLE_HEADING.match("\t".join(cells)) for cells in head) or (
        sum(not cells[0] and _whole_numbers(cells[-1:]) is not None for cells in head) > 1
    )


def _table_in_text(file: InputFile) -> np.ndarray:
    """As the standards print it: a blank in the place of a row repeats the one above."""
    rows: list[list[int]] = []
    for line, cells in file.cells():
        row = _whole_numbers(list(itertools.dropwhile(lambda cell: not cell, cells)))
        if rows:
            if row is None or len(rows[0]) - len(row) not in (0, 1):
                raise file.error(f"each line of the table needs {len(rows[0])} whole numbers", line)
            rows.append(row if len(row) == len(rows[0]) else [rows[-1][0], *row])
        elif row and len(row) == len(cells) and len(row) in _TABLE_WIDTHS:
            rows.append(row)
        elif row and row != list(range(len(row))):  # which would be the numbers of the sets
            raise file.error("give a row, a column, and one shift or 5G's eight", line)
    if not rows:
        raise file.error("its table holds no shifts")
    return np.array(rows)


def _lift_table(file: InputFile, table: np.ndarray, size: int) -> ParityChecks:
    chosen = 0
    if table.shape[1] > 3:
        odd_part = size // (size & -size)
        if size == 1 or max(odd_part, 2) not in _NR_SETS:
            raise file.error(f"it has 5G's eight sets of shifts, and none of them is for z={size}")
        chosen = _NR_SETS.index(max(odd_part, 2))
    table = table[:, [0, 1, 2 + chosen]]
    if table.min() < 0:
        raise file.error("a table's rows, columns and shifts cannot be negative")
    places = table[:, :2] - int(table[:, :2].min() > 0)
    height, width = (places.max(axis=0) + 1).tolist()
    if height > width:
        raise file.error("its table has more rows than columns: put the row first on each line")
    return _lift(file, (height, width), (*places.T, table[:, 2]), size)


def read_base_graph(file: InputFile, array: str | None, size: int) -> ParityChecks:
    if is_table(file):
        return _lift_table(file, _table_in_text(file), size)
    numbers = Numbers(file, array)
    if numbers.lengths[0] == 3 and not numbers.is_rectangular:
        raise file.error("it starts like a qc file, which has a Z of its own: leave z out")
    shifts = numbers.table()
    if shifts.min() < 0 and numbers.has_column_numbers:
        shifts = shifts[1:]
    height, width = shifts.shape
    if height > width and width in _TABLE_WIDTHS:
        return _lift_table(file, shifts, size)
    if height > width or shifts.min() < -1:
        raise file.error("a base graph has no more rows than columns, and no shift below -1")
    check_size(file, width * size, int(np.count_nonzero(shifts >= 0)) * size)
    is_zero = shifts == 0
    # Two rows that share two unshifted blocks make cycles of length 4, which no design has.
    if shifts.min() == 0 and ((is_zero & np.roll(is_zero, 1, 0))[1:].sum(axis=1) > 1).any():
        raise file.error("its zeros look like empty blocks: write -1 there, and shifts from 0")
    return _lift_grid(file, shifts, size)
