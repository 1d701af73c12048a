"""Tables of parity addresses, as DVB's standards print them. They do not tell the code's length."""

from __future__ import annotations

import numpy as np

from polarbench import InputError
from polarbench_ldpc.addresses import GROUP, Addresses
from polarbench_ldpc.formats.numbers import Numbers
from polarbench_ldpc.matrix import ParityChecks

_MOST_DVB_DEGREES = 4  # by judgement: DVB's tables have only a few lengths of line
_DVB_LENGTHS = 16200, 32400, 64800


def _is_address_table(numbers: Numbers) -> bool:
    """A few runs of equally long lines, which name only a small share of the checks."""
    values, steps = numbers.values, np.count_nonzero(np.diff(numbers.lengths))
    named = len(np.unique(values))
    is_thin = values.min() >= 0 and values.max() >= max(GROUP, 2 * named)
    has_header = numbers.lengths[0] < numbers.lengths.max() or numbers.lengths[0] < 3
    if not steps:  # as a base graph or a table of shifts has none, but those are smaller
        is_thin &= len(numbers.lengths) > numbers.lengths[0] and values.max() > 4 * GROUP
    return bool(is_thin and steps < _MOST_DVB_DEGREES and not has_header)


def hint(numbers: Numbers) -> str | None:
    """For a file that could not be read as a matrix."""
    if not _is_address_table(numbers):
        return None
    least = (len(numbers.lengths) + int(numbers.values.max()) // GROUP + 1) * GROUP
    likely = next((each for each in _DVB_LENGTHS if least <= each < 1.1 * least), least)
    return (
        "it looks like a table of parity addresses, as in DVB-S2, which does not tell n: add the "
        f"code's length, as in length={likely}"
    )


def read(numbers: Numbers, length: int, z: int | None) -> ParityChecks:
    table = np.split(numbers.values, np.cumsum(numbers.lengths)[:-1])
    # A spreadsheet fills short rows with empty cells, but an array with -1.
    table = [row[: len(np.trim_zeros(row + 1, "b"))] for row in table]
    try:
        return Addresses(table, length, z or GROUP).checks()
    except InputError as error:
        hint = ". length is only for a table of addresses" * (not _is_address_table(numbers))
        raise numbers.file.error(f"{error}{hint}") from None
