"""The most reliable basis of a frame, by exchanges from the code's systematic form.

The tableau has a column for each basis position and a row for each other one. Flipping a basis bit
flips the rows that its column has set. A last column has the rows that differ from their hard
decisions while no basis bit is flipped. Only a position that changes sides costs an elimination.
"""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Workspace
from polarbench_linear.frame import cost_of
from polarbench_linear.systematic import Systematic

_LANES = 4  # 64-bit words in 256 bits


def basis_workspace(form: Systematic) -> Workspace:
    size, height = len(form.pivots), len(form.non_pivots)
    words, vectors = simd.word_count(height), size // _LANES + 1
    # Word by word, so that a vector holds the same rows of several columns.
    start = simd.rows(words * vectors, np.int64, _LANES)
    start.reshape(words, vectors * _LANES)[:, :size] = simd.packed(form.rows[:, form.non_pivots]).T
    places = np.empty(size + height, np.int32)
    places[form.pivots], places[form.non_pivots] = np.arange(size), ~np.arange(height)
    return Workspace(
        size=size,
        height=height,
        words=words,
        vectors=vectors,
        start=start,
        start_places=places,
        start_rows=form.non_pivots.astype(np.int32),
        all_rows=simd.packed(np.ones(height, np.uint8)),
        tableau=simd.rows(words * vectors, np.int64, _LANES),
        places=places.copy(),  # of each position: its column, or ~row
        open_rows=np.zeros(words, np.int64),
        strong_rows=np.zeros(words, np.int64),
        # The result. `positions`, `costs`, `columns` and `ranked_rows` rise in reliability.
        positions=np.zeros(size, np.int32),
        costs=np.zeros(size),
        columns=np.zeros((size + 1) * words, np.int64),
        ranked_rows=np.zeros(height, np.int32),
        row_positions=np.zeros(height, np.int32),
        row_costs=np.zeros(height),
    )


@simd.inline
def _reset(basis: Workspace, frame: Workspace) -> None:
    for i in range(basis.words * basis.vectors):
        basis.tableau[i] = basis.start[i]
    for position in range(frame.n):
        basis.places[position] = basis.start_places[position]
    for row in range(basis.height):
        basis.row_positions[row] = basis.start_rows[row]
    cells = simd.as_scalars(basis.tableau, np.int64)
    for word in range(basis.words):
        cells[word * basis.vectors * _LANES + basis.size] = frame.syndrome[word]
        basis.open_rows[word] = basis.all_rows[word]
        strong = np.int64(0)
        for row in range(64 * word, min(64 * word + 64, basis.height)):
            strong |= np.int64(frame.weaker[basis.start_rows[row]] >= basis.height) << (row & 63)
        basis.strong_rows[word] = strong


@simd.inline
def _row_to_displace(basis: Workspace, column: int) -> int:
    """An open row of this column, or -1. One that will stay in the basis saves an exchange."""
    cells, found = simd.as_scalars(basis.tableau, np.int64) + column, -1
    for word in range(basis.words):
        rows = cells[word * basis.vectors * _LANES] & basis.open_rows[word]
        if rows & basis.strong_rows[word]:
            return 64 * word + simd.lowest_one(rows & basis.strong_rows[word])
        if rows:
            found = 64 * word + simd.lowest_one(rows)
    return found


@simd.inline
def _exchange(basis: Workspace, column: int, row: int) -> None:
    deciding, shift = basis.tableau + (row >> 6) * basis.vectors, 63 - (row & 63)
    for word in range(basis.words):
        vectors = basis.tableau + word * basis.vectors
        cells = simd.as_scalars(vectors, np.int64)
        kept = cells[column]
        added = kept & ~(np.int64(word == row >> 6) << (row & 63))
        for i in range(basis.vectors):
            vectors[i] ^= ((deciding[i] << shift) < 0) & added
        cells[column] = kept


@simd.lean_kernel
def find_basis(basis: Workspace, frame: Workspace) -> None:
    """For a sorted frame with its syndrome. The weakest positions become rows, where they can."""
    _reset(basis, frame)
    closed = kept = rank = 0
    while closed < basis.height:
        position = frame.order[rank]
        rank += 1
        place = np.int64(basis.places[position])
        row = ~place
        if place >= 0:
            row = _row_to_displace(basis, place)
            if row < 0:
                basis.positions[kept] = position
                kept += 1
                continue
            _exchange(basis, place, row)
            basis.places[basis.row_positions[row]] = place
            basis.row_positions[row] = position
        basis.open_rows[row >> 6] &= ~(1 << (row & 63))
        basis.ranked_rows[closed], basis.row_costs[row] = row, cost_of(frame, position)
        closed += 1
    for i in range(kept, basis.size):
        basis.positions[i] = frame.order[basis.height + i]
    for i in range(basis.size):
        basis.costs[i] = cost_of(frame, basis.positions[i])
    for word in range(basis.words):
        cells = simd.as_scalars(basis.tableau + word * basis.vectors, np.int64)
        for i in range(basis.size):
            basis.columns[i * basis.words + word] = cells[basis.places[basis.positions[i]]]
        basis.columns[basis.size * basis.words + word] = cells[basis.size]
