"""The light codewords of a linear code, and how many a list of them lacks."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numba
import numpy as np
from scipy import stats

import polarbench

_MOST_WORDS = 1 << 17
_PAIRS = 1e8  # of rows, in a whole search


class LightWords(NamedTuple):
    words: np.ndarray
    unlisted: np.ndarray
    """Roughly, how many more there are of each weight."""


def packed(bits: np.ndarray) -> np.ndarray:
    padded = np.pad(bits, ((0, 0), (0, -bits.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view(np.int64)


@numba.njit(cache=True)
def eliminate(rows: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Make packed rows systematic on the first independent positions, and return those."""
    pivots, rank = np.empty(len(rows), np.int64), 0
    for position in order:
        word, bit, row = position >> 6, position & 63, rank
        while row < len(rows) and not rows[row, word] >> bit & 1:
            row += 1
        if row == len(rows):
            continue
        for i in range(rows.shape[1]):
            rows[rank, i], rows[row, i] = rows[row, i], rows[rank, i]
        for other in range(len(rows)):
            if other != rank and rows[other, word] >> bit & 1:
                for i in range(rows.shape[1]):
                    rows[other, i] ^= rows[rank, i]
        pivots[rank] = position
        rank += 1
    return pivots


def _lee_brickell(
    generator: np.ndarray, rounds: int, heaviest: int
) -> tuple[np.ndarray, np.ndarray]:
    """Sums of one or two rows on random information sets (Lee and Brickell, 1988).

    Gives those up to a weight, with repeats, and the spectrum that all of them suggest.
    """
    (k, n), rng = generator.shape, np.random.default_rng(0)
    rows = np.vstack([packed(generator), packed(0 * generator[:1])])
    first, second = np.triu_indices(k + 1, 1)
    found, hits = [], np.zeros(n + 1)
    for _ in range(rounds):
        eliminate(rows[:k], rng.permutation(n))
        ones = sum(np.bitwise_count((w[first] ^ w[second]).view(np.uint64)) for w in rows.T)
        weights = np.asarray(ones, np.int64)
        hits += np.bincount(weights, minlength=n + 1)
        light = np.flatnonzero(weights <= heaviest)
        found.append(rows[first[light]] ^ rows[second[light]])
    chances = sum(stats.hypergeom.pmf(inside, n, k, np.arange(n + 1)) for inside in (1, 2))
    return np.concatenate(found), hits / rounds / np.maximum(chances, 1e-300)


@functools.lru_cache(1)
def light_words(code: polarbench.Code) -> LightWords:
    generator = code.generator_matrix()
    k, n = generator.shape
    if 1 << k <= _MOST_WORDS:
        payloads = (np.arange(1, 1 << k)[:, None] >> np.arange(k) & 1).astype(np.uint8)
        return LightWords(payloads @ generator % 2, np.zeros(n + 1))
    rounds = int(min(2 * _PAIRS / k**2, 10_000))
    _, spectrum = _lee_brickell(generator, rounds // 10, 0)
    heaviest = max(np.searchsorted(spectrum.cumsum(), _MOST_WORDS) - 1, spectrum.nonzero()[0][0])
    found, spectrum = _lee_brickell(generator, rounds, int(heaviest))
    whole_rows = found.view(f"V{found.shape[1] * 8}").ravel()
    distinct, times = np.unique(whole_rows, return_counts=True)
    as_bytes = distinct.view(np.uint8).reshape(len(distinct), -1)
    words = np.unpackbits(as_bytes, axis=1, count=n, bitorder="little")
    weights = words.sum(axis=1, dtype=np.int64)
    once, twice = (np.bincount(weights[times == t], minlength=n + 1) for t in (1, 2))
    unseen = once**2 / (2 * twice + 2)  # Chao, 1984
    return LightWords(words, np.where(np.arange(n + 1) <= heaviest, unseen, spectrum))
