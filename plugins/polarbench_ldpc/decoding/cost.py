"""The cost of belief propagation on any machine. The decoder's description gives the formulas."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from polarbench_ldpc.decoding.settings import Settings
from polarbench_ldpc.matrix import ParityChecks


class Cost(NamedTuple):
    operations: int
    memory_bits: int
    time_steps: int


def _layer_count(checks: ParityChecks) -> int:
    """The runs of consecutive checks that share no bit."""
    rows, bits = checks.ones()
    order = np.argsort(bits, kind="stable")
    rows, follows = rows[order], np.diff(bits[order]) == 0
    waits_for = np.full(checks.m, -1)
    np.maximum.at(waits_for, rows[1:][follows], rows[:-1][follows])
    count, start = 1, 0
    for row, earlier in enumerate(waits_for.tolist()):
        if earlier >= start:
            count, start = count + 1, row
    return count


def of_iteration(
    checks: ParityChecks, settings: Settings, is_exact: bool, layers: int | None
) -> Cost:
    """`layers` is their number, unless they are runs of rows."""
    degrees = np.diff(checks.starts)
    degrees, edges = degrees[degrees > 0], len(checks.bits)
    widths, lane_bits = settings.widths, 8 * settings.dtype.itemsize
    llr_bits, sum_bits = (widths.llr_bits, widths.sum_bits) if widths else (lane_bits, lane_bits)
    if is_exact:
        updates, messages = 3 * np.maximum(degrees - 2, 0).sum(), edges * lane_bits
    else:  # two minima, the place of the smaller, and the signs
        magnitudes = 2 * ((settings.message_bits or lane_bits) - 1) * len(degrees)
        updates = 2 * edges + 2 * len(degrees)
        messages = magnitudes + np.ceil(np.log2(degrees)).sum() + edges
    beliefs = checks.n * (sum_bits if settings.layered else llr_bits + 2 * sum_bits)
    layers = (layers or _layer_count(checks)) if settings.layered else 1
    return Cost(int(2 * edges + updates), int(beliefs + messages), 2 * layers)
