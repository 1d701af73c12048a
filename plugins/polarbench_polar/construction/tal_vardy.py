"""Upper bounds on the bit channels' error probabilities, by degrading merges.

I. Tal and A. Vardy, "How to Construct Polar Codes", IEEE Trans. Inf. Theory 59(10), 2013.

A symmetric channel is an array of output pairs (p, q): the probabilities of an output and of its
mirror image, p ≥ q. The greedy merge minimises the rise of the Bhattacharyya parameter, not the
loss of capacity: that keeps its relative accuracy for very good channels, and needs no logarithm.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Workspace
from polarbench_polar.construction.fitting import Fit, next_runs

_FINE_BINS = 2000  # of the AWGN output before any merge; by judgement, far more than are kept
_LONGEST_INSERTED = 15  # outputs that are sorted by insertion


def _quantised_awgn(sigma: float) -> np.ndarray:
    edges = np.append(np.linspace(0, 1 + 6 * sigma, _FINE_BINS), math.inf)
    tails = [[math.erfc((y - x) / (sigma * math.sqrt(2))) / 2 for x in (1, -1)] for y in edges]
    return -np.diff(tails, axis=0)


@simd.inline
def _in_order(keys: Pointer, order: Pointer, i: int, j: int) -> None:
    if keys[order[j]] < keys[order[i]]:
        order[i], order[j] = order[j], order[i]


@simd.inline
def _partition(keys: Pointer, order: Pointer, low: int, high: int) -> int:
    """Around the median of the first, the middle and the last. Returns where that ends up."""
    middle = (low + high) >> 1
    for step in range(3):
        _in_order(keys, order, middle if step == 1 else low, high if step == 1 else middle)
    order[middle], order[high] = order[high], order[middle]
    pivot, up, down = keys[order[high]], low, high - 1
    while True:
        while keys[order[up]] < pivot:
            up += 1
        while down >= low and keys[order[down]] > pivot:
            down -= 1
        other = down if up < down else high
        order[up], order[other] = order[other], order[up]
        if up >= down:
            return up
        up, down = up + 1, down - 1


@simd.inline
def _sort(work: Workspace, count: int) -> None:
    """Quicksort (Hoare, 1962). Its order of ties affects rounding, and so is part of the codes."""
    keys, order, ends = work.ratios, work.order, work.after
    low, depth, ends[0] = 0, 0, count
    while low < count:
        if ends[depth] - low > _LONGEST_INSERTED:
            ends[depth + 1] = _partition(keys, order, low, ends[depth] - 1)
            depth += 1
            continue
        for i in range(low + 1, ends[depth]):
            moved, place = order[i], i
            while place > low and keys[moved] < keys[order[place - 1]]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = moved
        low, depth = ends[depth] + 1, depth - 1


@simd.inline
def _set_cost(work: Workspace, count: int, i: int) -> None:
    """What merging output i with the next adds to the Bhattacharyya parameter.

    The form is free of cancellation. The root of a tournament tree names the cheapest merge.
    """
    costs, cheapest, j = work.costs, work.cheapest, work.after[i]
    costs[i] = np.inf
    if j < count:
        p, q, r, s = work.p[i], work.q[i], work.p[j], work.q[j]
        total = math.sqrt((p + r) * (q + s)) + math.sqrt(p * q) + math.sqrt(r * s)
        gap = math.sqrt(p * s) - math.sqrt(r * q)
        costs[i] = gap * gap / total if total > 0 else 0.0
    node = (count + i) >> 1
    while node:
        left, right = cheapest[2 * node], cheapest[2 * node + 1]
        cheapest[node] = left if costs[left] <= costs[right] else right
        node >>= 1


@simd.lean_kernel
def _degrade(work: Workspace, count: int, pairs: int) -> None:
    """Merge neighbours in likelihood ratio, until `pairs` of the `count` outputs are left."""
    cells, before, after = work.outputs, work.before, work.after
    for i in range(count):
        work.ratios[i] = cells[2 * i + 1] / cells[2 * i] if cells[2 * i] > 0 else 0.0
        work.order[i] = i
        simd.keep_rolled()
    _sort(work, count)
    for i in range(count):
        work.p[i], work.q[i] = cells[2 * work.order[i]], cells[2 * work.order[i] + 1]
        before[i], after[i], work.costs[i] = i - 1, i + 1, np.inf
        work.cheapest[i], work.cheapest[count + i] = count - 1, i
        simd.keep_rolled()
    for i in range(count - 1):
        _set_cost(work, count, i)
    for _ in range(count - pairs):
        kept = work.cheapest[1]
        gone = after[kept]
        work.p[kept] += work.p[gone]
        work.q[kept] += work.q[gone]
        after[kept], after[gone] = after[gone], count
        before[after[kept]] = kept
        for changed in (gone, kept, before[kept]):
            if changed >= 0:
                _set_cost(work, count, changed)

    survivor = 0
    for i in range(pairs):
        cells[2 * i], cells[2 * i + 1] = work.p[survivor], work.q[survivor]
        survivor = after[survivor]


def _workspace(outputs: int) -> Workspace:
    numbers = {name: np.zeros(outputs) for name in ("ratios", "p", "q", "costs")}
    places = {name: np.zeros(outputs + 1, np.int64) for name in ("order", "before", "after")}
    cheapest = np.zeros(2 * outputs, np.int64)
    return Workspace(**numbers, **places, cheapest=cheapest, outputs=np.zeros(2 * outputs))


@simd.lean_kernel
def _combine(
    work: Workspace, first: np.ndarray, second: np.ndarray, same: bool, better: bool
) -> int:
    """Arıkan's worse or better channel. If the two are the `same`, half the pairs suffice.

    Returns the number of pairs, which are in `work.outputs`.
    """
    a, b, outputs, filled = simd.pointer(first), simd.pointer(second), work.outputs, 0
    for i in range(len(first)):
        for j in range(i + 1 if same else len(second)):
            weight = 2.0 if same and i != j else 1.0
            p, q, r, s = weight * a[2 * i], weight * a[2 * i + 1], b[2 * j], b[2 * j + 1]
            if better:
                low, high = (p * s, q * r) if p * s < q * r else (q * r, p * s)
                outputs[filled], outputs[filled + 1] = p * r, q * s
                outputs[filled + 2], outputs[filled + 3] = high, low
            else:
                outputs[filled], outputs[filled + 1] = p * r + q * s, p * s + q * r
            filled += 4 if better else 2
            simd.keep_rolled()
    return filled >> 1


def error_bounds(n: int, punctures: bool, sigma: float) -> np.ndarray:
    """For BPSK over AWGN, a bound on each bit's error probability given the earlier bits."""
    fit = Fit(n, punctures)
    pairs = 32 if n <= 4096 else 16 if n <= 65536 else 8  # by judgement: accuracy against time
    bounds: list[float] = []
    work = _workspace(max(2 * (2 * pairs) ** 2, _FINE_BINS))
    outputs = work.outputs.reshape(-1, 2)

    def degraded(count: int, kept: int) -> np.ndarray:
        _degrade(work, count, min(kept, count))
        return outputs[: min(kept, count)].copy()

    def child(size: int, better: bool, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        count = _combine(work, a, b, a is b, better)
        return degraded(count, pairs) if size > 1 else outputs[:count].copy()

    def descend(size: int, first: np.ndarray, rest: np.ndarray, count: int) -> None:
        if size == 1:
            bounds.append((first if count else rest)[:, 1].sum())
            return
        for better in (False, True):
            combine = functools.partial(child, size // 2, better)
            descend(size // 2, *next_runs(first, rest, count, size // 2, combine))

    outputs[:_FINE_BINS] = _quantised_awgn(sigma)
    awgn = degraded(_FINE_BINS, 2 * pairs)
    descend(fit.length, *fit.runs(awgn, np.array([[0.5, 0.5]]), np.array([[1.0, 0.0]])))
    return np.array(bounds)
