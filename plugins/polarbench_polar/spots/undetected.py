"""Minimum-weight codewords that pass the CRC, and so cause undetected errors.

Noise that is tilted towards random words of that weight would seldom meet one. Without the CRC,
those words are affine subspaces of the positions, and can be counted and drawn directly.

M. Bardet, V. Dragoi, A. Otmani and J.-P. Tillich, "Algebraic properties of polar codes from a new
polynomial formalism", IEEE ISIT, 2016.
"""

from __future__ import annotations

import math

import numpy as np

from polarbench import Crc, WeakSpots, simd
from polarbench_polar.words import crc_checks

# All by judgement. They trade the search's time and memory against the words that it misses.
WIDEST_CRC = 24  # hardly any try would pass a wider one
HEAVIEST = 32
_MOST_TRIES = 1 << 22
_MOST_WORDS = 1 << 15
_TRIES_PER_WORD = 5  # a word is then missed with the probability exp(-5)


def bit_syndromes(checks: np.ndarray, systematic: bool) -> np.ndarray:
    """Of up to 64 checks, for each bit of a codeword. A word passes if those of its ones cancel."""
    syndromes = simd.packed(checks.T)[:, 0].copy()
    for level in range(0 if systematic else len(syndromes).bit_length() - 1):
        halves = syndromes.reshape(-1, 2, 1 << level)
        halves[:, 1] ^= halves[:, 0]
    return syndromes


@simd.lean_kernel
def _sample_words(leaves: np.ndarray, syndromes: np.ndarray, words: np.ndarray) -> tuple[int, int]:
    """Make a random lightest word for each leaf, and keep those that pass until `words` is full.

    Such a word is an affine subspace of the positions. Returns how many were kept, and tried.
    """
    kept, state = 0, 0
    for tried in range(len(leaves)):
        if kept == len(words):
            return kept, tried
        word, weight, size = simd.pointer(words) + kept * words.shape[1], 1, 1
        word[0] = 0
        while size < len(syndromes):
            if leaves[tried] & size:
                for i in range(weight):
                    word[weight + i] = word[i] + size
                weight *= 2
            else:
                state = state * 6364136223846793005 + 1442695040888963407
                for i in range(weight):
                    word[i] += size * (simd.count_ones((state >> 56) & (2 * i + 1)) & 1)
            size *= 2
        syndrome = 0
        for i in range(weight):
            syndrome ^= syndromes[word[i]]
        kept += syndrome == 0
    return kept, len(leaves)


def _word_counts(leaves: np.ndarray, levels: int) -> np.ndarray:
    """How many lightest words each leaf has."""
    choices, dimensions = np.zeros(len(leaves)), np.zeros(len(leaves))
    for level in range(levels):
        is_right = leaves >> level & 1
        choices, dimensions = choices + (1 + dimensions) * (1 - is_right), dimensions + is_right
    return 2**choices


def undetected_words(
    frozen: np.ndarray, sent: slice, crc: Crc | None, systematic: bool
) -> list[WeakSpots]:
    """A family of those of the code's least weight, if any are found."""
    unfrozen = np.flatnonzero(~frozen)
    weights = 1 << np.bitwise_count(unfrozen).astype(np.int64)
    if crc is None or crc.width > WIDEST_CRC or weights.min() > HEAVIEST:
        return []
    leaves = unfrozen[weights == weights.min()]
    ends = np.cumsum(_word_counts(leaves, len(frozen).bit_length() - 1))
    # The golden ratio spreads any first part of the tries evenly over the leaves.
    quantiles = np.arange(int(min(_TRIES_PER_WORD * ends[-1], _MOST_TRIES))) * (5**0.5 - 1) / 2 % 1
    tries = leaves[np.searchsorted(ends[:-1], quantiles * ends[-1])]
    words = np.empty((_TRIES_PER_WORD * _MOST_WORDS, weights.min()), np.int64)
    syndromes = bit_syndromes(crc_checks(frozen, crc, None), systematic)
    kept, tried = _sample_words(tries, syndromes, words)
    words = np.unique(np.sort(words[:kept]), axis=0)
    words = words[(words < sent.stop).all(axis=1)]  # a shortened bit is never wrong
    return as_family(words, sent, -math.expm1(-tried / ends[-1]))


def as_family(words: np.ndarray, sent: slice, coverage: float) -> list[WeakSpots]:
    """Rows of positions, which are this share of their kind."""
    if not len(words):
        return []
    step = -(-len(words) // _MOST_WORDS)
    return [WeakSpots.listed([np.maximum(words[::step] - sent.start, -1)], coverage / step)]
