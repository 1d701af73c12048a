"""Every source of sets that a mixture may draw from. A design names them by their place here."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from polarbench import Code, WeakSpots
from polarbench_rare.codewords import light_codewords
from polarbench_rare.mixture import Components, Scatter, Subsets
from polarbench_rare.table import NoiseTable

# Up to this length, scattered bits meet a trapping set by chance. Beyond it they mostly find what
# annealing finds, with more variance.
SHORT = 128
# 1/2 makes a bit as likely wrong as right, which suits a codeword. A trapping set needs more.
_STRENGTHS = 0.5, 0.65, 0.85, 1.1
_WORD_STRENGTHS = _STRENGTHS[:2]  # the second is for decoders that miss a word at an even chance
_MOST_OF_A_SPOT = 0.8  # of its bits, as in the failures of a short code of degree 3
_NEGLIGIBLE = 1e-4  # of the worst weight's union bound
_NEVER = 1e-45  # a union bound below the reach of the deviates
_EFFORT_UNNAMED = 16  # the search must vouch for a code that names nothing


class Catalogue:
    def __init__(self, code: Code, table: NoiseTable) -> None:
        self._n, self._table = code.n, table
        self.named = [each for each in code.weak_spots(table.bhattacharyya) if each.count]
        self.search = light_codewords(code, 1 if self.named else _EFFORT_UNNAMED)
        self.all_words = {} if isinstance(self.search, str) else self.search.tables
        self.words: Mapping[int, np.ndarray] = {}
        """Those that matter under maximum likelihood."""
        self.usual = [_components(each, _STRENGTHS) for each in self.named]
        # Min-sum can oscillate on most bits of a trapping set, and yet correct all of them.
        self.parts_of_spots = [
            _components(Subsets(each, _MOST_OF_A_SPOT), _STRENGTHS[1:3]) for each in self.named
        ]
        if code.n <= SHORT or not self.named:
            self.usual.append(_components(Scatter(code.n, table.axes * table.depth), _STRENGTHS))
        if not isinstance(self.search, str):
            tables, unlisted = self.all_words, self.search.unlisted
            unions = {w: len(rows) * self._pairwise(w) for w, rows in tables.items()}
            least = max(_NEGLIGIBLE * max(unions.values(), default=0), _NEVER)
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

    def _pairwise(self, weight: int | np.ndarray) -> np.ndarray:
        """The chance of taking a word for one at this distance, by the saddlepoint method."""
        spread = math.sqrt(self._table.mean(self._table.ratios(0.5) * self._table.llrs**2))
        slack = np.maximum(np.sqrt(np.pi * weight / 2) * spread, 2)
        return min(self._table.bhattacharyya, 1.0) ** weight / slack

    def unvouched(self, below: float) -> float:
        """What words lighter than `below` could add, that the search has not listed."""
        if self.named or isinstance(self.search, str):
            return 0.0
        weights = np.arange(1, min(math.ceil(below), self._n + 1))
        counts = self.search.unseen + self.search.unlisted
        counts[list(self.words)] = 0  # their coverage speaks for them
        return float((counts[weights] * self._pairwise(weights)).sum())

    def sources(self, patterns: Sequence[Any] = ()) -> list[Components]:
        """The patterns come last, if there are any."""
        fixed = self.usual + self.parts_of_spots
        if not patterns:
            return fixed
        positions, strengths, is_alone = zip(*patterns, strict=True)
        # One of many is taken to have a like at each bit, or one more if the code names its kind.
        is_named = bool(self.named) & (np.array(strengths) >= 0)
        coverages = np.where(is_alone, 1.0, np.where(is_named, 0.5, 1 / self._n))
        listed = WeakSpots.listed([[each] for each in positions], coverages)
        return [*fixed, Components(listed, np.arange(len(patterns)), np.array(strengths))]


def _components(source: WeakSpots, strengths: Sequence[float]) -> Components:
    families = np.tile(np.arange(source.count), len(strengths))
    return Components(source, families, np.repeat(strengths, source.count))
