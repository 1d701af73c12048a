"""The lightest words of a precoded code, which need not be the affine subspaces of a plain one.

A word whose first input is a given leaf is at least as heavy as that leaf's row. It stays that
light up the tree only if each right sibling's word lies within the ones of its left one. Which
such words pass the checks that end in the sibling is a small linear system.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from polarbench import gf2
from polarbench_polar.spots.undetected import HEAVIEST, bit_syndromes

_MOST_WORDS = 1 << 17  # at any level, for all leaves together; by judgement, to bound the memory
_MIXED_CHECKS = 64  # random sums of the checks, too many for a wrong word to pass


def _solve(columns: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row, which of its columns add up to its target, as bit masks.

    Returns whether any do, one answer, and a basis of the answers' differences, padded with 0.
    Each row is a tiny system of its own, and there are too many for a call of `gf2` on each.
    """
    count = columns.shape[1]
    values = np.column_stack([columns, targets])
    masks = np.tile(np.append(1 << np.arange(count), 0), (len(values), 1))
    for i in range(count):
        pivot = values[:, i, None]
        has_pivot = values[:, i + 1 :] & (pivot & -pivot) != 0
        values[:, i + 1 :] ^= pivot * has_pivot
        masks[:, i + 1 :] ^= masks[:, i, None] * has_pivot
    return values[:, -1] == 0, masks[:, -1], (masks * (values == 0))[:, :-1]


def _words_from(
    leaf: int, n: int, syndromes: Callable[[int, int], np.ndarray], most: int
) -> tuple[np.ndarray, float]:
    """Rows of positions, and the probability that each such word had to be among them."""
    rng, words, probability = np.random.default_rng(leaf), np.zeros((1, 1), np.int64), 1.0
    for size in 1 << np.arange(n.bit_length() - 1):
        if leaf & size:
            words = np.hstack([words, words + size])
            continue
        left, right = np.split(syndromes(leaf & -size, size), 2)
        has_any, moved, basis = _solve((left ^ right)[words], np.bitwise_xor.reduce(left[words], 1))
        rows = np.flatnonzero(has_any)
        moved = moved[rows]
        for step in basis.T:
            has_second = step[rows] != 0
            moved = np.append(moved, (moved ^ step[rows])[has_second])
            rows = np.append(rows, rows[has_second])
            if len(rows) > most:
                is_kept = rng.random(len(rows)) < 0.5
                rows, moved, probability = rows[is_kept], moved[is_kept], probability / 2
        words = words[rows] + size * (moved[:, None] >> np.arange(words.shape[1]) & 1)
    return words, probability


def minimum_weight_words(checks: np.ndarray) -> tuple[np.ndarray, float]:
    """Words as light as the lightest row that may start one, and their share of all such words.

    `checks` are on the transform's inputs.
    """
    n = checks.shape[1]
    ends = n - 1 - checks[:, ::-1].argmax(axis=1)

    @functools.cache
    def syndromes(start: int, half: int) -> np.ndarray:
        own = checks[(ends >= start + half) & (ends < start + 2 * half), start : start + 2 * half]
        mixing = np.random.default_rng(0).integers(0, 2, (_MIXED_CHECKS, len(own)))
        return bit_syndromes(gf2.multiply(mixing, own), systematic=False)

    leaves = np.setdiff1d(np.arange(n), ends)
    weights = 1 << np.bitwise_count(leaves).astype(np.int64)
    if weights.min() > HEAVIEST:
        return np.empty((0, 0), np.int64), 1.0
    leaves = leaves[weights == weights.min()].tolist()
    found = [_words_from(leaf, n, syndromes, _MOST_WORDS // len(leaves)) for leaf in leaves]
    words = np.vstack([words for words, _ in found])
    return words, len(words) / max(sum(len(words) / probability for words, probability in found), 1)
