"""Any decoder on the BSC or the BEC: each weight's chance, times its failing share.

No sample could show that a likely weight never fails, so light patterns are all decoded. That
confines the method to codes that first fail at a weight of 5 or so.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import stats

from benchmarks.rare.link import Effort, Link
from benchmarks.rare.records import Truth

_BATCH = 4096
_RETRIES = 64


def _fails(link: Link, patterns: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    payloads, words = link.random_frames(len(patterns), rng)
    if link.channel == "bsc":
        size = np.float32(np.log1p(-link.level) - np.log(link.level))
        return link.fails(payloads, size - 2 * size * (words ^ patterns))
    llrs = np.float32(np.inf) * (1 - 2 * words.view(np.int8))
    llrs[patterns] = 0
    return link.fails(payloads, llrs)


def _unranked(ranks: np.ndarray, n: int, weight: int) -> np.ndarray:
    """The patterns with these numbers in the combinatorial number system."""
    patterns = np.zeros((len(ranks), n), bool)
    for size in range(weight, 0, -1):
        table = np.array([math.comb(place, size) for place in range(n)])
        places = np.searchsorted(table, ranks, side="right") - 1
        patterns[np.arange(len(ranks)), places] = True
        ranks = ranks - table[places]
    return patterns


def _enumerated(
    link: Link, weight: int, passes: int, rng: np.random.Generator
) -> tuple[float, float]:
    """The failing share and its variance.

    A pattern may fail for some payloads only. Each that does is retried, and stands also for those
    like it that every pass missed (Horvitz and Thompson, 1952).
    """
    n, count = link.code.n, math.comb(link.code.n, weight)

    def failing(ranks: np.ndarray) -> np.ndarray:
        batches = np.array_split(ranks, len(ranks) // _BATCH + 1)
        return np.concatenate([_fails(link, _unranked(each, n, weight), rng) for each in batches])

    found = np.flatnonzero(sum(failing(np.arange(count)) for _ in range(passes)))
    if not len(found):
        return 0.0, 0.0
    rates = np.mean([failing(found) for _ in range(_RETRIES)], axis=0).clip(1e-6)
    seen = 1 - (1 - rates) ** passes
    variance = (1 - seen) * (rates / seen) ** 2 + rates * (1 - rates) / _RETRIES
    return (rates / seen).sum() / count, variance.sum() / count**2


def weight_sum(link: Link, effort: Effort) -> Truth:
    n, rng = link.code.n, np.random.default_rng(0)
    budget = int(effort.bits / n)
    chances = stats.binom.pmf(np.arange(n + 1), n, link.level)
    shares, variances, frames = np.zeros((3, n + 1))

    def sample(weight: int) -> None:
        patterns = rng.permuted(np.tile(np.arange(n) < weight, (_BATCH, 1)), axis=1)
        failures = shares[weight] * frames[weight] + _fails(link, patterns, rng).sum()
        frames[weight] += _BATCH
        shares[weight] = failures / frames[weight]
        # The two added failures give a weight without any about the rule of three.
        variances[weight] = (failures * (1 - shares[weight]) + 2) / frames[weight] ** 2

    left, weight = budget, 0
    while (rest := chances[weight:].sum()) > 1e-4 * (chances @ shares):
        sample(weight)
        count = math.comb(n, weight)
        matters = chances[weight] > 1e-3 * budget * effort.error * (chances @ shares)
        if matters and count <= left / 2 and shares[weight] * count < 2000:
            passes = int(np.clip(left / 4 / count, 1, 10))
            shares[weight], variances[weight] = _enumerated(link, weight, passes, rng)
            frames[weight], left = math.inf, left - passes * count
        weight += 1

    def error() -> float:
        return (1.96 * math.sqrt(chances**2 @ variances) + rest) / (chances @ shares)

    for batch in range(left // _BATCH):
        gains = chances[:weight] ** 2 * variances[:weight] / frames[:weight]
        is_hopeless = batch * _BATCH > left / 8 and error() > 15 * effort.error
        if error() < effort.error or is_hopeless or not gains.any():
            break
        sample(int(gains.argmax()))
    return Truth(chances @ shares, error(), f"sum over weights, from {np.flatnonzero(shares)[0]}")
