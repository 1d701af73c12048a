"""The pruned decoding tree, flattened to a list of steps that one kernel interprets."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from polarbench.simd import Pointer, inline

# A step is (operation, node size, offset of the node's first bit).
LEFT, RIGHT, COMBINE, RATE_0, RATE_1, REPETITION, SPC, RIGHT_OF_ZEROS, COPY = range(9)
LEFT_THEN_LEFT, RIGHT_THEN_LEFT, REPETITION_AND_SPC = 9, 10, 11
ENTER_COSET, LEAVE_COSET = 12, 13
STEP_FIELDS = 3


@dataclasses.dataclass(frozen=True)
class Pruning:
    """The largest node of each kind that is decoded without descending into it."""

    rate_0: int = 1
    rate_1: int = 1
    repetition: int = 1
    spc: int = 0
    # A list decoder needs a frozen node's LLRs for its metrics; the others skip them.
    skip_frozen: bool = False


def _leaf(unfrozen_before: list[int], size: int, offset: int, pruning: Pruning) -> int | None:
    def unfrozen(start: int, stop: int) -> int:
        return unfrozen_before[offset + stop] - unfrozen_before[offset + start]

    count = unfrozen(0, size)
    if count == 0 and size <= pruning.rate_0:
        return RATE_0
    if count == 1 and unfrozen(size - 1, size) and size <= pruning.repetition:
        return REPETITION
    if count == size and size <= pruning.rate_1:
        return RATE_1
    if count == size - 1 and not unfrozen(0, 1) and size <= pruning.spc:
        return SPC
    return None


def flatten(frozen: np.ndarray, pruning: Pruning, descends_into_leaves: bool = False) -> np.ndarray:
    """The steps in order, as a flat array. The root is always split.

    With `descends_into_leaves`, a leaf with unfrozen bits is followed by the steps that split it.
    """
    n = len(frozen)
    unfrozen_before = [0, *np.cumsum(~frozen).tolist()]
    steps: list[int] = []

    def visit(size: int, offset: int) -> None:
        half = size // 2
        if size < n and (leaf := _leaf(unfrozen_before, size, offset, pruning)) is not None:
            steps.extend((leaf, size, offset))
            if not descends_into_leaves or size == 1 or leaf == RATE_0:
                return
        if pruning.skip_frozen and _leaf(unfrozen_before, half, offset, pruning) == RATE_0:
            steps.extend((RIGHT_OF_ZEROS, size, offset))
            visit(half, offset + half)
            steps.extend((COPY, size, offset))
        else:
            steps.extend((LEFT, size, offset))
            visit(half, offset)
            steps.extend((RIGHT, size, offset))
            visit(half, offset + half)
            steps.extend((COMBINE, size, offset))

    visit(n, 0)
    return np.array(steps, np.uint32)


def fused(steps: np.ndarray, smallest: int) -> np.ndarray:
    """In nodes from this size up, join a descent with the next, which saves reading the child."""
    kept: list[list[int]] = []
    for operation, size, offset in steps.reshape(-1, STEP_FIELDS).tolist():
        if operation == LEFT and kept and kept[-1][0] in (LEFT, RIGHT) and kept[-1][1] >= smallest:
            kept[-1][0] = LEFT_THEN_LEFT if kept[-1][0] == LEFT else RIGHT_THEN_LEFT
        else:
            kept.append([operation, size, offset])
    return np.array(kept, steps.dtype).ravel()


def with_repetition_and_spc(steps: np.ndarray) -> np.ndarray:
    """One step for the most frequent subtree: a repetition and an SPC node of 4 bits each."""
    pattern = [[LEFT, 8], [REPETITION, 4], [RIGHT, 8], [SPC, 4], [COMBINE, 8]]
    kept: list[list[int]] = []
    for step in steps.reshape(-1, STEP_FIELDS).tolist():
        kept.append(step)
        if step[0] == COMBINE and [each[:2] for each in kept[-5:]] == pattern:
            kept[-5:] = [[REPETITION_AND_SPC, *step[1:]]]
    return np.array(kept, steps.dtype).ravel()


@inline
def read_step(steps: Pointer, index: int) -> tuple[Any, Any, Any]:
    """The fields are unsigned, so that the compiler turns their divisions into shifts."""
    step = steps + index * STEP_FIELDS
    return np.int64(step[0]), np.int64(step[1]), np.int64(step[2])
