"""The two base graphs of TS 38.212 (5.3.2), lifted, and their encoder."""

from __future__ import annotations

import functools
from importlib import resources

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Workspace
from polarbench_ldpc import LdpcCode

PAYLOAD_COLUMNS = {1: 22, 2: 10}  # block columns of each base graph (5.3.2)
COLUMNS = {1: 68, 2: 52}
CORE_ROWS = 4  # each further row has a parity column to itself

# Table 5.3.2-1: each lifting size's set of shifts.
SHIFT_SETS = {
    odd << doublings: index
    for index, odd in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for doublings in range((384 // odd).bit_length())
}

_LANES = 32  # bytes in 256 bits


@functools.cache
def _table(graph: int) -> np.ndarray:
    """Tables 5.3.2-2 and -3: a row, a column, and its shift in each set."""
    text = resources.files(__package__).joinpath(f"ldpc_bg{graph}.csv").read_text()
    return np.loadtxt(text.splitlines(), np.int64, delimiter=",", skiprows=1)


@simd.inline
def _copy(source: Pointer, target: Pointer, count: int) -> None:
    """In whole vectors, so it overruns both."""
    for i in range(0, count, _LANES):
        simd.as_rows(target + i, _LANES)[0] = simd.as_rows(source + i, _LANES)[0]


@simd.lean_kernel
def _encode(plan: Workspace, payloads: np.ndarray, room: np.ndarray, words: np.ndarray) -> None:
    """`room` holds each column twice over, so that any rotation of it is one run."""
    z, columns = plan.z, simd.pointer(room)
    for frame in range(len(payloads)):
        for column in range(plan.columns):
            own = columns + column * plan.stride
            if column < plan.payload_columns:
                given = simd.pointer(payloads) + (frame * plan.payload_columns + column) * z
                for i in range(z):
                    own[i] = given[i]
            else:
                for i in range(0, z, _LANES):
                    total = simd.full(simd.as_rows(own, _LANES), 0)
                    for term in range(plan.starts[column], plan.starts[column + 1]):
                        total ^= simd.as_rows(columns + (plan.terms[term] + i), _LANES)[0]
                    simd.as_rows(own + i, _LANES)[0] = total
            _copy(own, simd.pointer(words) + (frame * plan.columns + column) * z, z)
            if column < plan.payload_columns + CORE_ROWS:
                _copy(own, own + z, z)


class _Encoder:
    """Each parity column is a sum of rotated columns before it."""

    def __init__(self, blocks: np.ndarray, z: int, first_parity: int) -> None:
        rows, columns, shifts = blocks.T
        # In the sum of the core rows, all parity cancels but one rotation of the first column.
        is_core = rows < CORE_ROWS
        (left,) = np.flatnonzero(np.bincount(shifts[is_core & (columns == first_parity)]) % 2)
        stride, summed = 2 * (z + _LANES), is_core & (columns < first_parity)
        terms = [columns[summed] * stride + (shifts[summed] - left) % z]
        for row in range(rows.max() + 1):
            if row != CORE_ROWS - 1:  # it follows from the sum and the three before it
                terms.append((columns * stride + shifts)[rows == row][:-1])
        self._plan = Workspace(
            z=z,
            stride=stride,
            payload_columns=first_parity,
            columns=first_parity + len(terms),
            starts=np.cumsum([0] * (first_parity + 1) + [len(each) for each in terms]),
            terms=np.concatenate(terms),
        )

    def __call__(self, payloads: np.ndarray) -> np.ndarray:
        plan = self._plan
        words = np.empty(len(payloads) * plan.columns * plan.z + _LANES, np.uint8)
        _encode(plan, payloads, np.empty(plan.columns * plan.stride, np.uint8), words)
        return words[:-_LANES].reshape(-1, plan.columns * plan.z)


def lifted(graph: int, z: int, columns: np.ndarray) -> LdpcCode:
    """The code on these rising block columns, with the rows that they complete.

    They hold all those of the payload and of the core rows.
    """
    from scipy import sparse

    table, first_parity = _table(graph), PAYLOAD_COLUMNS[graph]
    rows = columns[first_parity:] - first_parity
    table = table[np.isin(table[:, 0], rows)]
    blocks = np.column_stack(
        [
            np.searchsorted(rows, table[:, 0]),
            np.searchsorted(columns, table[:, 1]),
            table[:, 2 + SHIFT_SETS[z]] % z,
        ]
    )
    within = np.arange(z)
    checks = (blocks[:, :1] * z + within).ravel()
    bits = (blocks[:, 1:2] * z + (within + blocks[:, 2:]) % z).ravel()
    shape = len(rows) * z, len(columns) * z
    matrix = sparse.coo_array((np.ones(len(bits), np.uint8), (checks, bits)), shape)
    return LdpcCode.from_matrix(matrix, _Encoder(blocks, z, first_parity))
