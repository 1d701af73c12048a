"""Dynamic frozen bits in the list kernel.

Each path has a state: for every later input that its decisions so far feed, their sum. Every leaf
has its frozen bits before the others, so the state at its start fixes them, and the leaf's words
are a coset of the usual ones. One step before the leaf turns the LLRs' signs by a word of that
coset. One after it adds that word to the decisions, and brings the state up to date.

All of that is linear, and is worked out beforehand as terms: where a bit of one of the kernel's
rows is set, flip some bits of another. The rows hold the decisions, the state, and a copy of it.

P. Trifonov and V. Miloslavskaya, "Polar codes with dynamic frozen symbols and their decoding by
directed search", IEEE Information Theory Workshop, 2013.
"""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Vector, Workspace, inline
from polarbench_polar.decoding.list_nodes import byte_count
from polarbench_polar.decoding.schedule import (
    ENTER_COSET,
    LEAVE_COSET,
    RATE_0,
    RATE_1,
    REPETITION,
    SPC,
    STEP_FIELDS,
)

_TERM_FIELDS = 4  # the row to read, its bit, the row to change, its bits

# A sum of bits of the kernel's rows. Bit j of row i has the number 8·i + j.
_Sum = frozenset[int]


class Program(NamedTuple):
    steps: np.ndarray
    terms: np.ndarray | None
    """A row for each, or None without dynamic frozen bits."""
    term_starts: np.ndarray
    """For each step, and then the end."""
    state_rows: int


@inline
def decision_rows(n: int) -> int:
    return (n >> 3) + 8


def first_row(n: int, offset: int) -> int:
    """Of a node's decisions. One that starts within a byte has a spare row, until combined."""
    return (n >> 3) + (offset & 7) if offset & 7 else offset >> 3


def _taps(precoder: np.ndarray) -> dict[int, list[int]]:
    """For each unfrozen input, the later ones that it feeds and that a frozen one depends on."""
    ones = sorted((np.flatnonzero(row).tolist() for row in precoder), reverse=True)
    taps: dict[int, list[int]] = {}
    for first, *later in ones:
        taps[first] = [each for each in later if taps.get(each, True)]
    return taps


def _slots(taps: dict[int, list[int]], n: int) -> dict[int, int]:
    """The state's bit for each input that is fed. It is free again once that input is decided."""
    slots: dict[int, int] = {}
    free, fresh = [], itertools.count()
    for position in range(n):
        if position in slots:
            free.append(slots[position])
        for target in taps.get(position, ()):
            if target not in slots:
                slots[target] = free.pop() if free else next(fresh)
    return slots


def _transformed(sums: list[_Sum]) -> list[_Sum]:
    """From a node's inputs to its word, or back."""
    if len(sums) == 1:
        return sums
    left, right = _transformed(sums[: len(sums) // 2]), _transformed(sums[len(sums) // 2 :])
    return [a ^ b for a, b in zip(left, right, strict=True)] + right


def _terms(changes: dict[int, _Sum]) -> Iterator[tuple[int, int, int, int]]:
    """Those that add each sum to its bit."""
    masks: dict[tuple[int, int], int] = collections.defaultdict(int)
    for target, sources in changes.items():
        for source in sources:
            masks[source, target >> 3] |= 1 << (target & 7)
    for (source, row), mask in sorted(masks.items()):
        yield source >> 3, 1 << (source & 7), row, mask


class _State:
    """Follows the leaves in order, with sums in the place of bits."""

    def __init__(self, precoder: np.ndarray) -> None:
        self._n, self._taps = precoder.shape[1], _taps(precoder)
        self._slots = _slots(self._taps, self._n)
        self.rows = byte_count(max(self._slots.values(), default=-1) + 1)
        self._start = 8 * decision_rows(self._n)
        self._copy = self._start + 8 * self.rows
        self._used: set[int] = set()

    def around(self, leaf: int, size: int, offset: int) -> Iterator[tuple[int, list]]:
        """The leaf, and the steps that it needs before and after, each with its terms."""
        word = range(start := 8 * first_row(self._n, offset), start + size)
        has_to_follow_paths = bool(self._used) and leaf != RATE_0
        # Every bit of a repetition node's word is its one unfrozen input.
        inputs = [frozenset([bit]) for bit in word]
        frozen, changes = self._decide(
            _transformed(inputs) if leaf in (RATE_1, SPC) else inputs, offset
        )
        coset = list(_terms(dict(zip(word, _transformed(frozen), strict=True))))
        if coset:
            yield ENTER_COSET, coset
        yield leaf, []
        if (terms := [*_terms(changes), *coset]) or has_to_follow_paths:
            yield LEAVE_COSET, terms

    def _decide(self, inputs: list[_Sum], offset: int) -> tuple[list[_Sum], dict[int, _Sum]]:
        """A leaf's frozen inputs with 0 for the others, and what it adds to the state's bits."""
        before = collections.defaultdict(_Sum, {s: _Sum([self._copy + s]) for s in self._used})
        after, frozen = before.copy(), []
        for position, decided in enumerate(inputs, offset):
            fed = after.pop(self._slots.get(position, -1), _Sum())
            frozen.append(_Sum() if position in self._taps else fed)
            for target in self._taps.get(position, ()):
                after[self._slots[target]] ^= decided ^ fed
        self._used = set(after)
        return frozen, {self._start + s: before[s] ^ after[s] for s in {*before, *after}}


def program(steps: np.ndarray, precoder: np.ndarray | None) -> Program:
    """The steps of a pruned tree, with those that its dynamic frozen bits need."""
    if precoder is None:
        return Program(steps, None, np.empty(0, np.int64), 0)
    state = _State(precoder)
    longer: list[int] = []
    terms, starts = [], [0]
    for operation, size, offset in steps.reshape(-1, STEP_FIELDS).tolist():
        is_leaf = operation in (RATE_0, RATE_1, REPETITION, SPC)
        for each, own in state.around(operation, size, offset) if is_leaf else [(operation, [])]:
            longer += each, size, offset
            terms += own
            starts.append(len(terms))
    table = np.array(terms, np.int32).reshape(-1, _TERM_FIELDS)
    return Program(np.array(longer, steps.dtype), table, np.array(starts, np.int64), state.rows)


@inline
def _add_terms(work: Workspace, step: int) -> None:
    for i in range(work.term_starts[step], work.term_starts[step + 1]):
        term = simd.as_scalars(work.terms + i, np.int32)
        probe = simd.full(work.bits, term[1])
        work.bits[term[2]] ^= ((work.bits[term[0]] & probe) == probe) & term[3]


@inline
def enter(work: Workspace, step: int, node: Pointer, size: int, bits: Pointer) -> None:
    """Write a word of each path's coset to the leaf's `bits`, and turn its LLRs by that word."""
    state = work.bits + decision_rows(work.code.n)
    for i in range(work.state_rows):
        state[work.state_rows + i] = state[i]
    for i in range(byte_count(size)):
        bits[i] = 0
    _add_terms(work, step)
    for i in range(size):
        node[i] = simd.negate_where(node[i], (bits[i >> 3] & 1 << (i & 7)) != 0)


@inline
def leave(work: Workspace, step: int, origin: Vector) -> None:
    """The state needs no reset for the next frame: each bit is cleared as it is used."""
    state = work.bits + decision_rows(work.code.n)
    for i in range(work.state_rows):
        state[i] = state[work.state_rows + i] = simd.permute(state[i], origin)
    _add_terms(work, step)
