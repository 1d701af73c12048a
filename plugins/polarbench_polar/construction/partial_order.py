"""Codes with many automorphisms, from generating indices and the universal partial order.

An index lies above another if it comes from that by setting bits, or by moving ones to higher
places. Its input is then the more reliable on any channel.

- M. Bardet, V. Dragoi, A. Otmani and J.-P. Tillich, "Algebraic properties of polar codes from a new
  polynomial formalism", IEEE International Symposium on Information Theory, 2016.
- M. Geiselhart, A. Elkelesh, M. Ebada, S. Cammerer and S. ten Brink, "On the automorphism group of
  polar codes", IEEE International Symposium on Information Theory, 2021.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

SYMMETRIC = "symmetric"
MAX_SEARCHED_LENGTH = 4096  # by judgement: the search's time is quadratic in n
# A block of two bits gives SC only three classes of permutations, and one of three gives it 21.
_SMALLEST_BLOCK, _LARGEST_BLOCK = 3, 5
# By judgement, from ensembles of 8: times the errors of the best set, and up to which n.
_TOLERATED, _LONGEST_TOLERANT = 10, 512
_MOST_MISSES = 4  # by judgement: each leads further from the most reliable set


def unfrozen_by(generators: Iterable[int], n: int) -> np.ndarray:
    """A mask of the generators and all indices above them."""
    indices, unfrozen = np.arange(n), np.zeros(n, bool)
    ones_from = [np.bitwise_count(indices >> bit) for bit in range(n.bit_length() - 1)]
    for generator in generators:
        unfrozen |= np.all([ones >= ones[generator] for ones in ones_from], axis=0)
    return unfrozen


def _neighbours_above(n: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Pairs of indices that are one step apart: bit 0 is set, or a one moves up by a place."""
    indices = np.arange(n)
    yield indices[::2], indices[1::2]
    for bit in range(n.bit_length() - 2):
        lower = indices[indices >> bit & 3 == 1]
        yield lower, lower + (1 << bit)


def _generators_of(unfrozen: np.ndarray) -> list[int]:
    is_lowest = unfrozen.copy()
    for lower, upper in _neighbours_above(len(unfrozen)):
        is_lowest[upper[unfrozen[lower]]] = False
    return np.flatnonzero(is_lowest).tolist()


def _symmetric_set(
    errors: np.ndarray, blocks: Sequence[int], count: int, overshoots: int
) -> np.ndarray:
    """A mask of up to `count` inputs that stays the same when bits move within their blocks.

    `blocks` are the sizes of runs of an index's bits, from the lowest. The inputs that such moves
    join are an orbit. Of the orbits with all above them unfrozen, the one with the least mean of
    `errors` is unfrozen next. It may overshoot `overshoots` times, and later only if none fits. The
    worst orbits are then frozen again.
    """
    n, orbits, start = len(errors), np.zeros(len(errors), np.int64), 0
    for size in blocks:
        orbits = orbits * (size + 1) + np.bitwise_count(np.arange(n) >> start & (1 << size) - 1)
        start += size
    sizes = np.bincount(orbits)
    means = np.bincount(orbits, errors) / sizes
    pairs = np.hstack([orbits[np.stack(pair)] for pair in _neighbours_above(n)])
    lower, upper = np.unique(pairs[:, pairs[0] != pairs[1]], axis=1)
    is_taken, misses = np.zeros(len(sizes), bool), 0
    has_overshot, nearest = is_taken.copy(), is_taken.copy()
    while (wanted := count - sizes[is_taken].sum()) and misses < _MOST_MISSES:
        is_free = is_taken != (wanted > 0)
        is_free[lower[~is_taken[upper]] if wanted > 0 else upper[is_taken[lower]]] = False
        if not len(free := np.flatnonzero(is_free & ~has_overshot)):
            break
        is_unfit = (sizes[free] > abs(wanted)) & (misses >= overshoots)
        best = free[np.lexsort((means[free] * wanted, is_unfit))[0]]
        is_taken[best], has_overshot[best] = wanted > 0, sizes[best] > abs(wanted)
        misses += has_overshot[best]
        if sizes[nearest].sum() < sizes[is_taken].sum() <= count:
            nearest = is_taken.copy()
    return nearest[orbits]


def found_generators(errors: np.ndarray, count: int) -> list[int]:
    """For `count` inputs, or where no such code is found, for the most below that.

    `errors` are SC's error probabilities. A larger block of high bits gives an ensemble more to
    gain and SC more errors, so a short code takes the largest whose errors are tolerable.
    """
    bits, sets = len(errors).bit_length() - 1, []
    for top in range(min(_LARGEST_BLOCK, bits), min(_SMALLEST_BLOCK, bits) - 1, -1):
        for low in [1] * (bits - top), [bits - top]:
            found = [_symmetric_set(errors, [*low, top], count, each) for each in range(3)]
            sets += sorted(found, key=lambda each: errors[each].sum())
    most = max(each.sum() for each in sets)
    sets = [each for each in sets if each.sum() == most]
    tolerated = _TOLERATED * np.sort(errors)[:count].sum() * (len(errors) <= _LONGEST_TOLERANT)
    tolerable = (each for each in sets if errors[each].sum() <= tolerated)
    return _generators_of(next(tolerable, min(sets, key=lambda each: errors[each].sum())))
