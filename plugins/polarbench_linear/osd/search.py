"""The search for the cheapest pattern of flips in the basis.

A pattern lists its flips in rising order. Of two that cost the same, the one that spares the most
reliable bit in which they differ wins, so the answer does not depend on the order of the search.
"""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Workspace
from polarbench_linear import frame as frames
from polarbench_linear.cost_tables import cost_of_word, cost_tables, enter_cost
from polarbench_linear.osd import sieve as sieves
from polarbench_linear.osd.basis import basis_workspace, find_basis
from polarbench_linear.systematic import Systematic

# By judgement: few frames need more, unless the rate is too low for the sieve, and then the tables
# repay their cost.
_TRIES_BEFORE_TABLES = 32


def workspace(form: Systematic, order: int) -> Workspace:
    basis = basis_workspace(form)
    return Workspace(
        order=order,
        frame=frames.frame_workspace(form),
        basis=basis,
        sieve=sieves.sieve_workspace(basis.size, basis.words, order),
        pattern=np.zeros(order + 1, np.int64),
        # Before each flip of a head: the sum of the levels, and the key.
        spent=np.zeros(order + 1, np.int64),
        keys=np.zeros(order + 1, np.int64),
        best=np.zeros(order + 1, np.int64),
        best_flips=np.zeros(1, np.int64),
        best_cost=np.zeros(1),
        tries=np.zeros(1, np.int64),
        tables=cost_tables(basis.words),
    )


@simd.inline
def _wrong_rows(basis: Workspace, pattern: simd.Pointer, flips: int, word: int) -> int:
    rows = basis.columns[basis.size * basis.words + word]
    for i in range(flips):
        rows ^= basis.columns[pattern[i] * basis.words + word]
    return rows


@simd.inline
def _wins_tie(work: Workspace, flips: int) -> bool:
    """The best so far has no more flips than this pattern."""
    for back in range(1, work.best_flips[0] + 1):
        ours, theirs = work.pattern[flips - back], work.best[work.best_flips[0] - back]
        if ours != theirs:
            return ours < theirs
    return False


@simd.lean_kernel
def _try_pattern(work: Workspace, flips: int) -> None:
    basis, cost, best = work.basis, 0.0, work.best_cost[0]
    work.tries[0] += 1
    if work.tries[0] == _TRIES_BEFORE_TABLES:
        for row in range(basis.height):
            enter_cost(work.tables, row, basis.row_costs[row])
    for i in range(flips):
        cost += basis.costs[work.pattern[i]]
    for word in range(basis.words):
        rows = _wrong_rows(basis, work.pattern, flips, word)
        if work.tries[0] >= _TRIES_BEFORE_TABLES:
            cost += cost_of_word(work.tables, word, rows)
        else:
            while rows:
                cost += basis.row_costs[64 * word + simd.lowest_one(rows)]
                rows &= rows - 1
        if cost > best:
            return
    if cost < best or _wins_tie(work, flips):
        work.best_cost[0], work.best_flips[0] = cost, flips
        for i in range(flips):
            work.best[i] = work.pattern[i]


@simd.lean_kernel
def _try_tails(work: Workspace, head: int, flips: int, first: int, at: int, passed: int) -> None:
    """`first` is the lowest flip that may follow the head."""
    starts = work.sieve.starts
    while passed:
        tail = at + simd.lowest_one(passed)
        passed &= passed - 1
        if tail < starts[first]:
            continue
        if flips - head == 1:
            work.pattern[head] = tail
        else:
            while starts[first + 1] <= tail:
                first += 1
            work.pattern[head], work.pattern[head + 1] = first, first + 1 + tail - starts[first]
        _try_pattern(work, flips)


@simd.lean_kernel
def _try_all(work: Workspace, head: int, flips: int, scale: float) -> int:
    """Try each pattern of this many flips that can win, and return how many were sifted."""
    sieve, pattern, levels = work.sieve, work.pattern, work.sieve.singles
    limit = sieves.highest_level(work.best_cost[0], scale)
    depth = following = sifted = spent = 0
    key = np.int64(sieve.keys[sieve.size])
    while True:
        left = flips - depth
        if depth == head:
            at, end = sieve.starts[following], sieves.end_of_tails(sieve, limit - spent)
            sifted += max(end - at, 0)
            at = at & -sieves.LANES if at < end else end  # aligned loads are quicker
            while at < end and spent <= limit:
                at, passed = sieves.sift(sieve, key, limit - spent, at, end)
                if passed:
                    _try_tails(work, head, flips, following, at, passed)
                    limit = sieves.highest_level(work.best_cost[0], scale)
                    at += sieves.LANES
        elif following + left <= sieve.size and spent + left * levels[following] <= limit:
            pattern[depth], work.spent[depth], work.keys[depth] = following, spent, key
            spent, key = spent + levels[following], key ^ sieve.keys[following]
            depth, following = depth + 1, following + 1
            continue
        if depth == 0:
            return sifted
        depth -= 1
        following, spent, key = pattern[depth] + 1, work.spent[depth], work.keys[depth]


@simd.inline
def _apply_best(work: Workspace) -> None:
    basis = work.basis
    for i in range(work.best_flips[0]):
        frames.flip(work.frame, basis.positions[work.best[i]])
    for word in range(basis.words):
        rows = _wrong_rows(basis, work.best, work.best_flips[0], word)
        while rows:
            frames.flip(work.frame, basis.row_positions[64 * word + simd.lowest_one(rows)])
            rows &= rows - 1


@simd.lean_kernel
def decode(work: Workspace, llrs: np.ndarray, payloads: np.ndarray, patterns: np.ndarray) -> None:
    frame, basis = work.frame, work.basis
    for index in range(len(llrs)):
        frames.load(frame, simd.pointer(llrs) + index * frame.n)
        patterns[index] = 1
        if not frames.is_codeword(frame):
            frames.sort(frame)
            find_basis(basis, frame)
            work.best_cost[0], work.best_flips[0], work.tries[0] = np.inf, 0, 0
            _try_pattern(work, np.int64(0))
            cheapest = scale = scaled_for = 0.0
            for flips in range(1, work.order + 1):
                best, cheapest = work.best_cost[0], cheapest + basis.costs[flips - 1]
                if cheapest > best or best == 0:
                    break
                if flips == 1:
                    sieves.find_keys(work.sieve, basis)
                if best != scaled_for:
                    scale, scaled_for = sieves.set_levels(work.sieve, basis, best), best
                head = sieves.list_tails(work.sieve, flips)
                patterns[index] += _try_all(work, head, flips, scale)
            _apply_best(work)
        frames.write_payload(frame, simd.pointer(payloads) + index * frame.k)
