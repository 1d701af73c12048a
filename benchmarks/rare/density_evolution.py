"""Min-sum SC on AWGN or Rayleigh fading, in floating point and without a CRC.

Density evolution (Mori and Tanaka, 2009) gives each input's error rate, given the earlier inputs.
Their sum counts a frame once for each such error. So frames are drawn given one error, and weighed
by one over their number of errors, as by Owen, Maximov and Chertkov (2019).
"""

from __future__ import annotations

import math

import numba
import numpy as np
from scipy import stats

from benchmarks.rare.link import Effort, Link
from benchmarks.rare.records import Truth

_STEP = 0.1
_TOP = 600  # steps: an LLR of 60 is wrong too seldom to matter
_LATTICE_ERROR = 0.005


def _channel_density(link: Link) -> np.ndarray:
    mean = 4 * link.esn0
    if link.channel == "awgn":
        llr = stats.norm(mean, math.sqrt(2 * mean))
    else:
        decay = (math.sqrt(1 + 4 / mean) - 1) / 2
        llr = stats.laplace_asymmetric((decay / (1 + decay)) ** 0.5, scale=mean**0.5)
    return np.diff(llr.cdf((np.arange(-_TOP, _TOP) + 0.5) * _STEP), prepend=0, append=1)


def _of_minimum(density: np.ndarray) -> np.ndarray:
    right, wrong = density[_TOP + 1 :], density[_TOP - 1 :: -1]
    # Twice the chance of a larger magnitude, plus that of an equal one.
    more_right, more_wrong = (2 * side[::-1].cumsum()[::-1] - side for side in (right, wrong))
    negative = right * more_wrong + wrong * more_right
    zero = density[_TOP] * (2 - density[_TOP])
    return np.r_[negative[::-1], zero, right * more_right + wrong * more_wrong]


def _of_sum(density: np.ndarray) -> np.ndarray:
    sums = np.convolve(density, density)
    return np.r_[sums[: _TOP + 1].sum(), sums[_TOP + 1 : 3 * _TOP], sums[3 * _TOP :].sum()]


@numba.njit(cache=True)
def _pick(chances: np.ndarray, uniform: float) -> int:
    left = uniform * chances.sum()
    for index in range(len(chances)):
        left -= chances[index]
        if left < 0:
            return index
    return len(chances) - 1


@numba.njit(cache=True)
def _operands(
    results: np.ndarray, density: np.ndarray, is_sum: bool, uniforms: np.ndarray
) -> np.ndarray:
    """For each result, two LLRs with this density that are drawn given that they yield it."""
    pairs, chances = np.empty((2, len(results)), np.int64), np.empty(len(density))
    at_least = np.cumsum(density[::-1])[::-1]
    for i, result in enumerate(results):
        for first in range(-_TOP, _TOP + 1):
            if is_sum:
                second = result - first
                other = density[second + _TOP] if abs(second) <= _TOP else 0.0
                if result == _TOP and second <= _TOP:
                    other = at_least[second + _TOP]
            else:  # the first is the larger, and the pair is swapped at random below
                second = -result if first < 0 else result
                other = density[second + _TOP] * (1 + np.sign(abs(first) - abs(result)))
            chances[first + _TOP] = density[first + _TOP] * other
        first = _pick(chances, uniforms[0, i]) - _TOP
        second = result - first if is_sum else -result if first < 0 else result
        if is_sum and result == _TOP:
            second += _pick(density[second + _TOP :], uniforms[1, i])
        side = int(uniforms[2, i] < 0.5)
        pairs[side, i], pairs[1 - side, i] = first, second
    return pairs.ravel()


def _input_llrs(llrs: np.ndarray) -> np.ndarray:
    nodes = llrs[None]
    while nodes.shape[1] > 1:
        a, b = np.hsplit(nodes, 2)
        minimum = np.sign(a) * np.sign(b) * np.minimum(abs(a), abs(b))
        nodes = np.hstack([minimum, a + b]).reshape(2 * len(nodes), -1)
    return nodes.ravel()


def density_evolution(link: Link, effort: Effort) -> Truth:
    n, rng = link.code.n, np.random.default_rng(0)
    tree = {1: _channel_density(link)}
    for node in range(2, 2 * n):
        tree[node] = (_of_sum if node % 2 else _of_minimum)(tree[node // 2])
    unfrozen = np.flatnonzero(~link.code.frozen)  # type: ignore[attr-defined]
    wrong = np.array([tree[n + leaf][: _TOP + 1] for leaf in unfrozen.tolist()])
    wrong[:, _TOP] /= 2
    shares = []
    for draw in rng.choice(wrong.size, int(0.2 / effort.error**2), p=wrong.ravel() / wrong.sum()):
        index, value = divmod(draw, _TOP + 1)
        node, llrs = n + unfrozen[index], np.array([value - _TOP])
        while node > 1:
            llrs = _operands(llrs, tree[node // 2], node % 2 == 1, rng.random((3, len(llrs))))
            node //= 2
        is_wrong = _input_llrs(llrs)[unfrozen] < rng.integers(0, 2, len(unfrozen))
        is_wrong[index] = True
        shares.append(1 / is_wrong.sum())
    error = 1.96 * stats.sem(shares) / np.mean(shares) + _LATTICE_ERROR
    return Truth(wrong.sum() * np.mean(shares), error, "density evolution, less the overlap")
