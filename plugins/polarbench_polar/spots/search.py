"""Light words of a short code whose checks leave none as light as a row of the transform.

Lee and Brickell's search: with the generator reduced on k random positions, a word that has one or
two ones among them is a row, or the sum of two.
"""

from __future__ import annotations

import math

import numpy as np

from polarbench import Code, WeakSpots, simd
from polarbench.simd import Pointer, inline

_LONGEST = 1024
_WORK = 1 << 28  # operations on 64 bits
_ROUNDS = 256, 8192  # fewer would find next to nothing
_HEAVIEST = 1.5  # times the least weight
_MOST_POSITIONS = 1 << 18


@inline
def _reduce(rows: Pointer, k: int, width: int, order: np.ndarray) -> None:
    rank = 0
    for position in order:
        word, shift, pivot = np.int64(position) >> 6, np.int64(position) & 63, rank
        while pivot < k and not rows[pivot * width + word] >> shift & 1:
            pivot += 1
        if pivot == k:
            continue
        own, found = rows + rank * width, rows + pivot * width
        for i in range(width):
            own[i], found[i] = found[i], own[i]
        for row in range(k):
            mask = -(rows[row * width + word] >> shift & (row != rank))
            for i in range(width):
                rows[row * width + i] ^= own[i] & mask
        rank += 1
        if rank == k:
            return


@simd.lean_kernel
def _search(rows: np.ndarray, orders: np.ndarray, limit: int, found: np.ndarray) -> tuple[int, int]:
    """The last row is 0. Returns the words found, and the orders that there was room for."""
    k, width, count = len(rows) - 1, rows.shape[1], 0
    for done in range(len(orders)):
        if count + k * (k + 1) // 2 > len(found):
            return count, done
        _reduce(simd.pointer(rows), k, width, orders[done])
        for first in range(k):
            for second in range(first + 1, k + 1):
                weight = 0
                for i in range(width):
                    found[count, i] = word = rows[first, i] ^ rows[second, i]
                    weight += simd.count_ones(word)
                count += weight <= limit
    return count, len(orders)


def _light_words(generator: np.ndarray, rounds: int) -> tuple[np.ndarray, np.ndarray]:
    """Packed words, and their weights. Each weight has all that were met."""
    k, n = generator.shape
    rows = simd.packed(np.pad(generator, [(0, 1), (0, 0)]))
    orders = np.random.default_rng(0).permuted(
        np.tile(np.arange(n, dtype=np.int16), (rounds, 1)), axis=1
    )
    words, limit = rows[:0], n
    found = np.empty((k * (k + 1) // 2 + (1 << 14), rows.shape[1]), np.int64)
    while len(orders):
        count, done = _search(rows, orders, limit, found)
        words, orders = np.unique(np.vstack([words, found[:count]]), axis=0), orders[done:]
        weights = np.bitwise_count(words.view(np.uint64)).sum(axis=1, dtype=np.int64)
        fits = np.cumsum(np.bincount(weights, weights, n + 1)) <= _MOST_POSITIONS
        least, last_fitting = int(weights.min()), int(fits.sum()) - 1
        limit = min(limit, int(_HEAVIEST * least), max(last_fitting, least))
        words, weights = words[weights <= limit], weights[weights <= limit]
    return words, weights


def _chance(n: int, k: int, weight: int) -> float:
    """That one round finds a given word."""
    sets = sum(math.comb(weight, ones) * math.comb(n - weight, k - ones) for ones in (1, 2)[:k])
    return sets / math.comb(n, k)


def searched_words(code: Code) -> list[WeakSpots]:
    """A family for each of the lowest weights, if the code is short enough."""
    rounds = min(_WORK // (code.k**2 * simd.word_count(code.n)), _ROUNDS[1])
    if rounds < _ROUNDS[0] or code.n > _LONGEST:
        return []
    generator = code.generator_matrix()
    words, weights = _light_words(generator, rounds)
    used = int(np.count_nonzero(generator.any(axis=0)))
    families, coverages = [], []
    for weight in np.unique(weights).tolist():
        own = words[weights == weight]
        step = -(-len(own) * weight // _MOST_POSITIONS)
        bits = np.unpackbits(own[::step].copy().view(np.uint8), axis=1, bitorder="little")
        families.append(np.nonzero(bits)[1].reshape(-1, weight))
        coverages.append((1 - (1 - _chance(used, code.k, weight)) ** rounds) / step)
    return [WeakSpots.listed(families, coverages)]
