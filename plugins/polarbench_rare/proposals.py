"""The proposal components that a mixture may draw from, by their source of sets of bits.

The sources are the code's own weak spots, random sets, light (low-weight) codewords, subsets of
spots and of words, and error patterns. A stored design names them by their place in `sources`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from polarbench import Code, WeakSpots
from polarbench_rare.codewords import light_codewords
from polarbench_rare.mixture import Components, RandomSets, Subsets
from polarbench_rare.table import NoiseTable

# Up to this length, random sets meet a trapping set by chance. Beyond it they mostly find what
# annealing finds, with more variance.
SHORT = 128
# Each is the s of a tilt exp(-s·LLR). 1/2 makes a bit as likely wrong as right, which suits a
# codeword. A trapping set needs more.
_STRENGTHS = 0.5, 0.65, 0.85, 1.1
_WORD_STRENGTHS = _STRENGTHS[:2]  # the second is for decoders that miss a word at an even chance
_SUBSET_SHARE = 0.8  # of a spot's bits, as in the failures of a short code of degree 3
_NEGLIGIBLE = 1e-4  # of the largest term of the union bound
_LEAST_UNION_BOUND = 1e-45  # smaller terms lie beyond the range of the deviates
_EFFORT_WITHOUT_SPOTS = 16  # times the usual, as the search is then all that is known of the code


class Proposals:
    def __init__(self, code: Code, table: NoiseTable) -> None:
        """Runs the search for light codewords, which is cached on disk."""
        self._n, self._table = code.n, table
        self.named = [each for each in code.weak_spots(table.bhattacharyya) if each.count]
        self.search = light_codewords(code, 1 if self.named else _EFFORT_WITHOUT_SPOTS)
        self.all_words = {} if isinstance(self.search, str) else self.search.tables
        self.words: Mapping[int, np.ndarray] = {}
        """The words that matter under maximum likelihood (ML), by weight."""
        self.usual = [_components(each, _STRENGTHS) for each in self.named]
        # Min-sum can oscillate on most bits of a trapping set, and yet correct all of them.
        self.subsets_of_spots = [
            _components(Subsets(each, _SUBSET_SHARE), _STRENGTHS[1:3]) for each in self.named
        ]
        if code.n <= SHORT or not self.named:
            self.usual.append(_components(RandomSets(code.n, table.axes * table.depth), _STRENGTHS))
        if not isinstance(self.search, str):
            tables, unlisted = self.all_words, self.search.unlisted
            unions = {w: len(rows) * self._pairwise_error(w) for w, rows in tables.items()}
            least = max(_NEGLIGIBLE * max(unions.values(), default=0), _LEAST_UNION_BOUND)
            self.words = {w: rows for w, rows in tables.items() if unions[w] > least}
            coverages = [len(rows) / (len(rows) + unlisted[w]) for w, rows in self.words.items()]
            listed = WeakSpots.listed(list(self.words.values()), coverages)
            if self.words:
                # A decoder that falls short of maximum likelihood also fails on a part of a word.
                parts = Subsets(listed, 1 - 1 / (min(self.words) + 1))
                self.usual += [
                    _components(listed, _WORD_STRENGTHS),
                    _components(parts, _STRENGTHS),
                ]

    def _pairwise_error(self, weight: int | np.ndarray) -> np.ndarray:
        """The pairwise error probability at this Hamming distance, by the saddlepoint method."""
        spread = math.sqrt(self._table.mean(self._table.ratios(0.5) * self._table.llrs**2))
        prefactor = np.maximum(np.sqrt(np.pi * weight / 2) * spread, 2)
        return min(self._table.bhattacharyya, 1.0) ** weight / prefactor

    def unlisted_union_bound(self, below: float) -> float:
        """The union bound on the words lighter than `below` that the search may have missed."""
        if self.named or isinstance(self.search, str):
            return 0.0
        weights = np.arange(1, min(math.ceil(below), self._n + 1))
        counts = self.search.unseen + self.search.unlisted
        counts[list(self.words)] = 0  # their coverage already allows for those missed
        return float((counts[weights] * self._pairwise_error(weights)).sum())

    def sources(self, patterns: Sequence[Any] = ()) -> list[Components]:
        """The patterns come last, if there are any."""
        fixed = self.usual + self.subsets_of_spots
        if not patterns:
            return fixed
        positions, strengths, is_isolated = zip(*patterns, strict=True)
        # A pattern that is not isolated stands for n like it, or 2 if the code names its kind.
        is_named = bool(self.named) & (np.array(strengths) >= 0)
        coverages = np.where(is_isolated, 1.0, np.where(is_named, 0.5, 1 / self._n))
        listed = WeakSpots.listed([[each] for each in positions], coverages)
        return [*fixed, Components(listed, np.arange(len(patterns)), np.array(strengths))]


def _components(source: WeakSpots, strengths: Sequence[float]) -> Components:
    families = np.tile(np.arange(source.count), len(strengths))
    return Components(source, families, np.repeat(strengths, source.count))
