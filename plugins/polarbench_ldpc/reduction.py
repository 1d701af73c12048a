"""Brings a parity-check matrix of any rank to a form that can be solved for its parity bits.

Most checks of a large matrix are put in triangular order and stay sparse. Only the rest, the gap of
the approximate lower triangular form, are eliminated.

T. J. Richardson and R. L. Urbanke, "Efficient encoding of low-density parity-check codes", IEEE
Trans. Inf. Theory 47(2), 2001.
"""

from __future__ import annotations

import contextlib
import dataclasses
import heapq

import numpy as np

from polarbench import InputError, gf2, simd
from polarbench_ldpc.matrix import ParityChecks

# Up to here, one dense product is the faster encoder. Moving the limit would change the pivots, and
# so the codewords, of the matrices between.
_ALL_DENSE_BITS = 1 << 22
_MAX_DENSE_BITS = 1 << 31  # 256 MB of packed rows


@dataclasses.dataclass(frozen=True)
class Reduction:
    pivots: np.ndarray
    """The parity bit that each check determines; -1 for a check that follows from the others."""
    dense_checks: np.ndarray
    dense_rows: np.ndarray
    """Those checks, reduced and packed: each holds its own pivot and payload bits."""
    sparse_checks: np.ndarray
    """The other checks, in an order in which each has its pivot as the only unknown."""


def _triangulate(checks: ParityChecks, pivots: np.ndarray, first_parity: int) -> list[int]:
    """Peel off checks that hold a bit which no remaining check has. Returns them in that order.

    Where there is no such bit, the fewest checks that make one are set aside. The bits from
    `first_parity` on go first, so that a standard code keeps its payload at the front.
    """
    rows, columns = checks.ones()
    degrees = np.bincount(columns, minlength=checks.n).tolist()
    ends = np.cumsum(degrees).tolist()
    by_column, bits, starts = (
        rows[np.argsort(columns)].tolist(),
        columns.tolist(),
        checks.starts.tolist(),
    )
    queue = [(bit < first_parity, degree, -bit) for bit, degree in enumerate(degrees) if degree]
    heapq.heapify(queue)
    is_gone, peeled = [False] * checks.m, []
    while queue:
        _, degree, negated = heapq.heappop(queue)
        if degree != degrees[bit := -negated]:
            continue
        own = by_column[ends[bit - 1] if bit else 0 : ends[bit]]
        remaining = sorted(check for check in own if not is_gone[check])
        pivots[remaining[0]] = bit
        peeled.append(remaining[0])
        for check in remaining:
            is_gone[check] = True
            for other in bits[starts[check] : starts[check + 1]]:
                degrees[other] -= 1
                if degrees[other]:
                    heapq.heappush(queue, (other < first_parity, degrees[other], -other))
    return peeled


@simd.kernel
def _substitute(
    matrix: np.ndarray, peeled: np.ndarray, pivots: np.ndarray, starts: np.ndarray, bits: np.ndarray
) -> None:
    """Add peeled checks to the packed rows until none holds a peeled pivot."""
    for row in range(len(matrix)):
        words = simd.pointer(matrix) + row * matrix.shape[1]
        for check in peeled:
            if (words[pivots[check] >> 6] >> (pivots[check] & 63)) & 1:
                for edge in range(starts[check], starts[check + 1]):
                    words[bits[edge] >> 6] ^= np.int64(1) << (bits[edge] & 63)


def reduce_with_payload_first(checks: ParityChecks) -> Reduction:
    """As `reduce`, with the last columns as the pivots if they are independent."""
    reduced = reduce(checks)
    pivots = reduced.pivots[reduced.pivots >= 0]
    k = checks.n - len(pivots)
    # With redundant checks, the last m columns reach into the payload, and may have been peeled.
    if len(reduced.sparse_checks) and len(pivots) < checks.m and pivots.min() < k:
        with contextlib.suppress(InputError):
            again = reduce(checks, len(pivots))
            if again.pivots[again.pivots >= 0].min() >= k:
                return again
    return reduced


def reduce(checks: ParityChecks, rank: int | None = None) -> Reduction:
    pivots = np.full(checks.m, -1)
    is_small = checks.m * checks.n <= _ALL_DENSE_BITS
    first_parity = checks.n - (rank or checks.m)
    peeled = np.array([] if is_small else _triangulate(checks, pivots, first_parity), np.int64)
    is_dense = pivots < 0
    dense = np.flatnonzero(is_dense)
    if len(dense) * checks.n > _MAX_DENSE_BITS:
        raise InputError(
            f"{len(dense)} checks of this matrix resist a triangular order, and the encoder "
            f"holds {_MAX_DENSE_BITS // checks.n} at this length"
        )
    rows, columns = checks.ones()
    rows, columns = np.searchsorted(dense, rows[is_dense[rows]]), columns[is_dense[rows]]
    matrix = np.zeros((len(dense), simd.word_count(checks.n)), np.int64)
    np.bitwise_xor.at(matrix, (rows, columns >> 6), np.int64(1) << (columns & 63))
    if len(peeled):
        _substitute(matrix, peeled, pivots, checks.starts, checks.bits)
    pivots[dense] = gf2.row_reduce_packed(matrix, pivot="last")
    by_pivot = np.argsort(pivots[dense])[np.count_nonzero(pivots < 0) :]
    return Reduction(pivots, dense[by_pivot], matrix[by_pivot], peeled[::-1].copy())
