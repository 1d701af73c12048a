"""What the block kernel does differently for a matrix of DVB's form, whose parity is a running sum.

The parity bits arrive in another order than that of their block columns. And one block is a
rotation less one entry, since the first check has no earlier parity bit. That check is lane 0 of
layer 0, and reads a certain 0 in the bit's place.

`form` is None for any other matrix, and these helpers then compile to nothing.
"""

from __future__ import annotations

from typing import Any

from polarbench import simd
from polarbench.simd import Pointer, Workspace, inline


@inline
def sort_parity(work: Workspace, form: Workspace | None, staged: Pointer) -> None:
    if form is None:
        return
    parity, count = staged + form.first_column * work.size, work.layer_count
    for part in range(work.parts):
        start = parity + part * simd.lane_count(work.messages) * count
        simd.interleave(start, count, count, form.transposed + part * form.room)
    for column in range(count):
        target = simd.as_rows(parity + column * work.size, simd.lane_count(work.messages))
        for part in range(work.parts):
            target[part] = form.transposed[part * form.room + column]
            simd.keep_rolled()


@inline
def places(work: Workspace, form: Workspace | None, column: int) -> tuple[int, int]:
    """Where a block column's first bit lies in the codeword, and the step to its next."""
    if form is None:
        return column * work.size, 1
    if column < form.first_column:
        return column * work.size, 1
    return form.first_column * (work.size - 1) + column, work.layer_count


@inline
def hide_missing_bit(work: Workspace, form: Workspace | None, reads: Pointer) -> Any:
    """Before the first layer. Returns the bit's belief."""
    if form is None:
        return work.cells[0]
    cell = work.cells + reads[2 * form.missing_edge]
    belief, cell[0] = cell[0], work.largest
    return belief


@inline
def restore_missing_bit(
    work: Workspace, form: Workspace | None, reads: Pointer, belief: Any, is_first: bool
) -> None:
    """After the first layer, undo what its first check did to that bit."""
    if form is None:
        return
    edge = form.missing_edge
    if is_first or not work.layered:  # or else the layer has written over that column
        work.cells[reads[2 * edge]] = belief
    written = work.cells + work.targets[edge]
    written[0] = written[work.size] = (
        belief if work.layered else work.cells[work.passed_on[2 * edge]]
    )
    simd.as_scalars(work.messages + edge, work.messages)[0] = 0


@inline
def missing_bit(work: Workspace, form: Workspace | None) -> int:
    """Its decision, which the first check must not count."""
    if form is None:
        return 0
    return int(work.cells[work.at_rest[2 * form.missing_edge]] < 0)
