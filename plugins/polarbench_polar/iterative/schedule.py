"""One iteration as a list of steps, each of which names the rows that it reads and writes.

A node receives the LLRs alpha from its parent, and returns the LLRs beta. A rate-0 node returns
certainty and a rate-1 node returns 0, whatever they receive, so neither is descended into.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

LEFT, RIGHT, BOTH, UP, DECIDE = range(5)
# The same with less work, where the left child is of rate 0 or the right one of rate 1.
RIGHT_OF_FROZEN, UP_FROM_FROZEN, LEFT_OF_FREE, UP_FROM_FREE = range(5, 9)
# These decide a right child of rate 1 at once. The last is a whole node, down and up.
RIGHT_FREE, BOTH_BESIDE_FREE, FROZEN_AND_FREE = range(9, 12)
_RATE_0, _RATE_1, _MIXED = range(3)


class Step(NamedTuple):
    operation: int
    rows: int
    """In half the node, or for DECIDE in all of it."""
    alpha: int
    target: int
    """The children's alpha, left before right; or the node's beta."""
    left_beta: int = 0
    right_beta: int = 0
    left_is_old: int = 0
    """Whether that beta is from the last iteration, and so may be another frame's."""
    right_is_old: int = 0
    decided: int = 0
    """The first of the decisions that it makes."""


STEP_FIELDS = len(Step._fields)


class Schedule:
    """The rows begin with the root's alpha. `is_scan` gives the right child a fresh left beta."""

    def __init__(self, frozen: np.ndarray, is_scan: bool) -> None:
        n = len(frozen)
        self._is_scan, self._unfrozen_before = is_scan, [0, *np.cumsum(~frozen).tolist()]
        self.row_count = max(n, 32)  # what is transposed at once
        self._stacks: dict[tuple[str, int], int] = {}
        self.root_beta = self._reserve(n)
        self._constants = {_RATE_0: self._reserve(n // 2), _RATE_1: self._reserve(n // 2)}
        self.certain = slice(self._constants[_RATE_0], self._constants[_RATE_0] + n // 2)
        self.steps: list[Step] = []
        self.is_combined = np.zeros((n.bit_length() - 1, n), bool)
        """For each stage from u on, the decisions to which their partner's is added."""
        self.kept_messages = 0
        """The betas that the next iteration reads."""
        self.updates: list[int] = []
        """The length of each alpha and beta that is worked out."""
        self._visit(n, 0, 0, self.root_beta)

    def _reserve(self, rows: int) -> int:
        self.row_count += rows
        return self.row_count - rows

    def _stack(self, name: str, rows: int) -> int:
        """Rows that all nodes of one size take in turn."""
        if (name, rows) not in self._stacks:
            self._stacks[name, rows] = self._reserve(rows)
        return self._stacks[name, rows]

    def _kind(self, size: int, offset: int) -> int:
        count = self._unfrozen_before[offset + size] - self._unfrozen_before[offset]
        return {0: _RATE_0, size: _RATE_1}.get(count, _MIXED)

    def _beta(self, kind: int, size: int, is_kept: bool) -> int:
        if kind != _MIXED:
            return self._constants[kind]
        self.kept_messages += size * is_kept
        return self._reserve(size) if is_kept else self._stack("beta", size)

    def _visit(self, size: int, offset: int, alpha: int, beta: int) -> None:
        half = size // 2
        kinds = self._kind(half, offset), self._kind(half, offset + half)
        self.updates += [half for kind in kinds if kind != _RATE_0] + [size]
        self.is_combined[half.bit_length() - 1, offset : offset + half] = True
        if kinds == (_RATE_0, _RATE_1) and beta != self.root_beta:
            self.steps.append(Step(FROZEN_AND_FREE, half, alpha, beta, decided=offset + half))
            return
        is_old = kinds[0] == _MIXED and not self._is_scan, kinds[1] == _MIXED
        betas = self._beta(kinds[0], half, is_old[0]), self._beta(kinds[1], half, is_old[1])
        left, right, both, up = LEFT, RIGHT, BOTH, UP
        if kinds[1] == _RATE_1:
            left, right, both, up = LEFT_OF_FREE, RIGHT_FREE, BOTH_BESIDE_FREE, UP_FROM_FREE
        elif kinds[0] == _RATE_0:
            right, up = RIGHT_OF_FROZEN, UP_FROM_FROZEN
        down = Step(both, half, alpha, self._stack("alpha", size), *betas, *is_old, offset + half)
        is_joint = not self._is_scan and _RATE_0 not in kinds
        self.steps += [down] * is_joint
        for side, kind in enumerate(kinds):
            own, first = down.target + side * half, offset + side * half
            if kind != _RATE_0 and not is_joint:
                self.steps.append(down._replace(operation=(left, right)[side]))
            if kind == _MIXED:
                self._visit(half, first, own, betas[side])
            elif kind == _RATE_1 and not side:
                self.steps.append(Step(DECIDE, half, own, 0, decided=first))
        self.steps.append(Step(up, half, alpha, beta, *betas))
