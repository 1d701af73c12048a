"""Forms that are not read. They are recognised only so that a refusal names its true cause."""

from __future__ import annotations

import numpy as np

from polarbench_ldpc.formats.numbers import Numbers

_DVB_GROUP = 360  # the bits that share a line of addresses
_MOST_DVB_DEGREES = 4  # by judgement: DVB's tables have only a few lengths of line


def _field_of_alist(numbers: Numbers) -> str | None:
    """Its sizes may be followed by q, and each index is followed by an element of GF(q)."""
    lengths, values = numbers.lengths.tolist(), numbers.values
    if lengths[0] not in (2, 3):
        return None
    sizes = values[:2].tolist()
    header = next((line + 2 for line in (1, 2) if lengths[line : line + 2] == sizes), None)
    if header is None:
        return None
    end = sum(lengths[:header])
    first, second = np.split(values[end - sum(sizes) : end], [sizes[0]])
    if first.sum() != second.sum():
        return None
    if lengths[0] == 3:
        return f"GF({values[2]})" if values[2] > 2 else None
    return "a larger field" if np.count_nonzero(values[end:]) == 4 * first.sum() else None


def _is_address_table(numbers: Numbers) -> bool:
    """A few runs of equally long lines, which name only a small share of the checks."""
    values, steps = numbers.values, np.count_nonzero(np.diff(numbers.lengths))
    named = len(np.unique(values))
    is_thin = values.min() >= 0 and values.max() >= max(_DVB_GROUP, 2 * named)
    has_header = numbers.lengths[0] < numbers.lengths.max() or numbers.lengths[0] < 3
    if not steps:  # as a base graph or a table of shifts has none, but those are smaller
        is_thin &= len(numbers.lengths) > numbers.lengths[0] and values.max() > 4 * _DVB_GROUP
    return bool(is_thin and steps < _MOST_DVB_DEGREES and not has_header)


def unsupported_form(numbers: Numbers) -> str | None:
    """What a file that could not be read probably is, and what to do."""
    if field := _field_of_alist(numbers):
        return f"it is a non-binary alist, over {field}, and only binary codes are supported"
    if _is_address_table(numbers):
        return (
            "it looks like a table of parity addresses, as in DVB-S2, which does not tell n and "
            "is not read: expand it to H, and save that as an alist"
        )
    return None
