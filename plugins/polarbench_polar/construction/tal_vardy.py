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
from polarbench_polar.construction.fitting import Fit, next_runs

_FINE_BINS = 2000  # of the AWGN output before any merge; by judgement, far more than are kept


def _quantised_awgn(sigma: float) -> np.ndarray:
    edges = np.append(np.linspace(0, 1 + 6 * sigma, _FINE_BINS), math.inf)
    tails = [[math.erfc((y - x) / (sigma * math.sqrt(2))) / 2 for x in (1, -1)] for y in edges]
    return -np.diff(tails, axis=0)


@simd.inline
def _merge_cost(channel: np.ndarray, i: int, j: int) -> float:
    """The rise of the Bhattacharyya parameter, in a form free of cancellation."""
    p, q, r, s = channel[i, 0], channel[i, 1], channel[j, 0], channel[j, 1]
    total = math.sqrt((p + r) * (q + s)) + math.sqrt(p * q) + math.sqrt(r * s)
    return (math.sqrt(p * s) - math.sqrt(r * q)) ** 2 / total if total > 0 else 0.0


@simd.inline
def _set_cost(costs: np.ndarray, cheapest: np.ndarray, i: int, cost: float) -> None:
    """Update a tournament tree, whose root names the cheapest merge."""
    costs[i] = cost
    node = (len(costs) + i) >> 1
    while node:
        left, right = cheapest[2 * node], cheapest[2 * node + 1]
        cheapest[node] = left if costs[left] <= costs[right] else right
        node >>= 1


@simd.kernel
def _degrade(outputs: np.ndarray, pairs: int) -> np.ndarray:
    """Merge neighbours in likelihood ratio until at most `pairs` are left."""
    count = len(outputs)
    likelihood_ratios = np.empty(count)
    for i in range(count):
        likelihood_ratios[i] = outputs[i, 1] / outputs[i, 0] if outputs[i, 0] > 0 else 0.0
    channel = np.empty((count, 2))
    for i, source in enumerate(np.argsort(likelihood_ratios)):
        channel[i, 0], channel[i, 1] = outputs[source, 0], outputs[source, 1]

    before, after = np.arange(-1, count - 1), np.arange(1, count + 1)
    costs, cheapest = np.full(count, np.inf), np.arange(-count, count)
    for node in range(count):
        cheapest[node] = count - 1
    for i in range(count - 1):
        _set_cost(costs, cheapest, i, _merge_cost(channel, i, i + 1))
    for _ in range(count - pairs):
        kept = cheapest[1]
        gone = after[kept]
        channel[kept, 0] += channel[gone, 0]
        channel[kept, 1] += channel[gone, 1]
        after[kept] = after[gone]
        _set_cost(costs, cheapest, gone, np.inf)
        if after[kept] < count:
            before[after[kept]] = kept
            _set_cost(costs, cheapest, kept, _merge_cost(channel, kept, after[kept]))
        else:
            _set_cost(costs, cheapest, kept, np.inf)
        if kept:
            _set_cost(costs, cheapest, before[kept], _merge_cost(channel, before[kept], kept))

    survivor = 0
    for i in range(min(count, pairs)):
        channel[i, 0], channel[i, 1] = channel[survivor, 0], channel[survivor, 1]
        survivor = after[survivor]
    return channel[: min(count, pairs)]


@simd.kernel
def _combine(first: np.ndarray, second: np.ndarray, same: bool, better: bool) -> np.ndarray:
    """Arıkan's worse or better channel. If the two are the `same`, half the pairs suffice."""
    outputs = np.empty((2 * len(first) * len(second), 2))
    filled = 0
    for i in range(len(first)):
        for j in range(i + 1 if same else len(second)):
            weight = 2.0 if same and i != j else 1.0
            p, q = weight * first[i, 0], weight * first[i, 1]
            r, s = second[j, 0], second[j, 1]
            if better:
                outputs[filled, 0], outputs[filled, 1] = p * r, q * s
                filled += 1
                outputs[filled, 0], outputs[filled, 1] = max(p * s, q * r), min(p * s, q * r)
            else:
                outputs[filled, 0], outputs[filled, 1] = p * r + q * s, p * s + q * r
            filled += 1
    return outputs[:filled]


def error_bounds(n: int, punctures: bool, sigma: float) -> np.ndarray:
    """For BPSK over AWGN, a bound on each bit's error probability given the earlier bits."""
    fit = Fit(n, punctures)
    pairs = 32 if n <= 4096 else 16 if n <= 65536 else 8  # by judgement: accuracy against time
    bounds: list[float] = []

    def child(size: int, better: bool, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        outputs = _combine(a, b, a is b, better)
        return _degrade(outputs, pairs) if size > 1 else outputs

    def descend(size: int, first: np.ndarray, rest: np.ndarray, count: int) -> None:
        if size == 1:
            bounds.append((first if count else rest)[:, 1].sum())
            return
        for better in (False, True):
            combine = functools.partial(child, size // 2, better)
            descend(size // 2, *next_runs(first, rest, count, size // 2, combine))

    awgn = _degrade(_quantised_awgn(sigma), 2 * pairs)
    descend(fit.length, *fit.runs(awgn, np.array([[0.5, 0.5]]), np.array([[1.0, 0.0]])))
    return np.array(bounds)
