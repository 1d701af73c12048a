"""From a generator matrix G to parity checks, such that the payload u is sent as u·G."""

from __future__ import annotations

import numpy as np

from polarbench import InputFile, gf2
from polarbench_ldpc.formats.numbers import check_size
from polarbench_ldpc.matrix import ParityChecks

_MAX_ENTRIES = 1 << 25  # by judgement: the elimination takes a few bytes for each


def parity_checks(file: InputFile, generator: ParityChecks) -> ParityChecks:
    """Checks with the payload in their first columns, and the codeword in their last.

    These overlap if G starts with an identity. Otherwise the payload gets k columns of its own.
    """
    k, n = generator.m, generator.n
    if k >= n or k * n > _MAX_ENTRIES:
        raise file.error(
            f"it is {k} × {n}, and a generator has fewer rows than columns, "
            f"and up to {_MAX_ENTRIES} entries"
        )
    rows, columns = generator.ones()
    # Pivots come from the end. With unit columns there, a systematic G needs no row added.
    order = np.argsort(np.bincount(columns, minlength=n) != 1, kind="stable")[::-1]
    places = np.argsort(order)
    both = np.eye(k, k + n, dtype=np.uint8)
    both[rows, k + places[columns]] = 1
    pivots, both = gf2.row_reduce(both, pivot="last")
    if pivots.min() < k:
        rank = np.count_nonzero(pivots >= k)
        raise file.error(f"a generator's rows are independent, and these {k} have rank {rank}")

    # Now every payload bit and every other column is a sum of pivot columns.
    column_of = np.append(np.arange(k), k + order)
    pivot_columns = column_of[pivots]
    starts_with_identity = (pivot_columns == k + np.arange(k)).all() and both[:, :k].sum() == k
    skipped = k if starts_with_identity else 0
    summed = np.setdiff1d(np.arange(skipped, k + n), pivot_columns)
    sums = both[:, np.argsort(column_of)[summed]]
    check_size(file, k + n - skipped, int(np.count_nonzero(sums)) + len(summed))
    terms, checks = np.nonzero(sums)
    return ParityChecks.from_ones(
        len(summed),
        k + n - skipped,
        np.append(checks, np.arange(len(summed))),
        np.append(pivot_columns[terms], summed) - skipped,
    )
