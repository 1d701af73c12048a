"""An inner code's weak spots, as sets of transmitted bits: a bit stands for all its copies."""

from __future__ import annotations

import numpy as np

from polarbench.components.listed_spots import ListedSpots
from polarbench.components.weak_spots import WeakSpots

_MOST_LISTED = 1 << 22  # 16 MB of positions


def as_sent(
    spots: WeakSpots, sent: np.ndarray, shortened: np.ndarray, blocks: int, inner_n: int
) -> WeakSpots:
    sent = np.where(np.isin(sent, shortened), -1, sent)  # noise cannot change a known bit
    if isinstance(spots, ListedSpots):
        repeats = np.bincount(sent[sent >= 0]).max()
        size = max(sum(table.size for table in spots.tables(inner_n)), inner_n)
        if size * blocks * repeats <= _MOST_LISTED:
            return _relisted(spots, sent, shortened, blocks, inner_n)
    return _SentSpots(spots, sent, blocks, inner_n)


def _copies(sent: np.ndarray, length: int) -> np.ndarray:
    """For each inner bit, a row of the places where it is sent, padded with -1. Row -1 has none."""
    places = np.flatnonzero(sent >= 0)
    places = places[np.argsort(sent[places], kind="stable")]
    laps = np.arange(len(places)) - np.searchsorted(sent[places], sent[places])
    copies = np.full((length + 1, laps.max() + 1), -1, np.int32)
    copies[sent[places], laps] = places
    return copies


def _relisted(
    spots: ListedSpots, sent: np.ndarray, shortened: np.ndarray, blocks: int, inner_n: int
) -> WeakSpots:
    """Without the sets that hold a known bit, which cannot go wrong as a whole."""
    copies, families, coverages = _copies(sent, blocks * inner_n), [], []
    shares = np.broadcast_to(spots.coverage, spots.count)
    for table, share in zip(spots.tables(inner_n), shares, strict=True):
        sets = np.vstack([np.where(table < 0, -1, table + i * inner_n) for i in range(blocks)])
        sets = sets[~np.isin(sets, shortened).any(axis=1)]
        if len(sets):
            families.append(copies[sets].reshape(len(sets), -1))
            coverages.append(share)
    return ListedSpots(families, coverages)


class _SentSpots(WeakSpots):
    """A set lies in one block, which is chosen at random."""

    def __init__(self, inner: WeakSpots, sent: np.ndarray, blocks: int, inner_n: int) -> None:
        self.count, self.coverage = inner.count, inner.coverage
        self._inner, self._shape = inner, (blocks, inner_n)
        self._blocks, self._bits = np.divmod(sent, inner_n)  # a -1 is in no block
        places = np.flatnonzero(sent >= 0)
        self._places = places[np.argsort(sent[places], kind="stable")]
        self._sent_bits, self._starts = np.unique(sent[self._places], return_index=True)

    def draw(self, families: np.ndarray, marks: np.ndarray, rng: np.random.Generator) -> None:
        blocks, inner_n = self._shape
        inner_marks = np.zeros((len(families), inner_n), bool)
        self._inner.draw(families, inner_marks, rng)
        chosen = rng.integers(blocks, size=(len(families), 1))
        marks[:] = inner_marks[:, self._bits] & (self._blocks == chosen)

    def mean_products(self, gains: np.ndarray, families: np.ndarray) -> np.ndarray:
        products = gains[self._places]
        if len(self._starts) < len(products):
            products = np.multiply.reduceat(products, self._starts)
        inner_gains = np.ones((*self._shape, gains.shape[1]))
        inner_gains.reshape(-1, gains.shape[1])[self._sent_bits] = products
        return np.mean(
            [np.asarray(self._inner.mean_products(each, families)) for each in inner_gains], axis=0
        )
