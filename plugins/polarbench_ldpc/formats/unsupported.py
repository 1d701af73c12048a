"""Forms that are not read. They are recognised only so that a refusal names its true cause."""

from __future__ import annotations

import numpy as np

from polarbench_ldpc.formats.numbers import Numbers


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


def unsupported_form(numbers: Numbers) -> str | None:
    """What a file that could not be read probably is, and what to do."""
    if field := _field_of_alist(numbers):
        return f"it is a non-binary alist, over {field}, and only binary codes are supported"
    return None
