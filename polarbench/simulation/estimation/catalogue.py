"""Every aim that a trial may take: the code's weak spots, scattered bits, and the finds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from polarbench.link.qam import Qam
from polarbench.simulation.estimation.law import EVEN_RUNG
from polarbench.simulation.estimation.lessons import Find, Lesson
from polarbench.simulation.estimation.mixture import Aims, Mixture
from polarbench.simulation.estimation.symbol_spots import Damped
from polarbench.weak_spots import WeakSpots
from polarbench.weak_spots.listed import ListedSpots

_RUNGS = EVEN_RUNG, EVEN_RUNG + 2, EVEN_RUNG + 4
_RUNG_FOR_LISTS = EVEN_RUNG + 6  # a small trapping set needs every bit well beyond doubt
_SHORT = 128  # in a longer frame, bits chosen by chance do not make a weak spot
_FINDS_SHARE = 0.25
_FLATTENING = 0.7
_LEAST_COVERAGE = 0.05  # sets of a rarely found kind overlap, and do not add up


class Scatter(WeakSpots):
    """Each bit by itself, with a chance that depends on the family."""

    def __init__(self, n: int) -> None:
        self._chances = np.minimum(1.5 ** np.arange(9) / n, 1.0)
        self.count = len(self._chances)

    def draw(self, families: np.ndarray, marks: np.ndarray, rng: np.random.Generator) -> None:
        marks[:] = rng.random(marks.shape) < self._chances[families, None]

    def mean_products(self, gains: np.ndarray, families: np.ndarray) -> np.ndarray:
        chances = self._chances[families]
        return np.array([(1 - chance + chance * gains).prod(axis=0) for chance in chances])


class SymbolScatter(Scatter):
    """One bit of each symbol that is drawn. Two would count a fade that they share twice."""

    def __init__(self, n: int, width: int) -> None:
        self._starts = np.arange(0, n, width)
        self._widths = np.minimum(n - self._starts, width)
        super().__init__(len(self._starts))

    def draw(self, families: np.ndarray, marks: np.ndarray, rng: np.random.Generator) -> None:
        is_drawn = np.empty((len(marks), len(self._starts)), bool)
        super().draw(families, is_drawn, rng)
        rows, symbols = np.nonzero(is_drawn)
        marks[rows, self._starts[symbols] + rng.integers(self._widths[symbols])] = True

    def mean_products(self, gains: np.ndarray, families: np.ndarray) -> np.ndarray:
        means = np.add.reduceat(gains, self._starts) / self._widths[:, None]
        return super().mean_products(means, families)


def _sources(offered: Sequence[WeakSpots], n: int, qam: Qam | None) -> list[WeakSpots]:
    if qam is None:
        return [*offered, *([Scatter(n)] if n <= _SHORT else [])]
    width = qam.bits_per_symbol
    sources = [Damped(each, width, qam.is_fading) for each in offered]
    # There is no hunt among symbols, so a long code without spots has nothing else.
    return [*sources, *([SymbolScatter(n, width)] if n <= _SHORT or not offered else [])]


class Catalogue:
    """The aims that are known before any trial. Lessons name them by their place here."""

    def __init__(self, offered: Sequence[WeakSpots], n: int, qam: Qam | None = None) -> None:
        sources = _sources(offered, n, qam)
        rows = [
            (rung, number, family)
            for rung in (*_RUNGS, _RUNG_FOR_LISTS)
            for number, source in enumerate(sources)
            if rung in _RUNGS or isinstance(source, ListedSpots)
            for family in range(source.count)
        ]
        self.aims = Aims(sources, *np.array(rows, np.int64).reshape(-1, 3).T)
        # Each source counts alike, however finely it is split.
        sizes = np.bincount(self.aims.source_numbers)
        self.prior = 1 / sizes[self.aims.source_numbers] / np.count_nonzero(sizes)
        coverages = [np.broadcast_to(source.coverage, source.count) for source in sources]
        shares = [coverages[number][family] for _, number, family in rows]
        self._unseen = 1 / np.clip(np.array(shares, float), _LEAST_COVERAGE, 1) - 1

    def mixture(self, lesson: Lesson) -> tuple[Mixture, np.ndarray] | None:
        """What a lesson advises, and for each aim how many more like it are thought to exist."""
        numbers = np.array(sorted(aim for aim, mass in lesson.aims.items() if mass > 0), np.int64)
        known, finds = self.aims[numbers], lesson.finds
        if not len(known) + len(finds):
            return None
        masses = np.array([lesson.aims[number] for number in numbers.tolist()]) ** _FLATTENING
        shares = np.append(masses / masses.sum() * (1 - _FINDS_SHARE), _shares_of(finds))
        unseen = np.append(self._unseen[numbers], [find.sightings < 2 for find in finds])
        aims = Aims(
            [*known.sources, WeakSpots.listed([[find.positions] for find in finds])],
            np.array([*known.rungs, *(find.rung for find in finds)]),
            np.append(known.source_numbers, np.full(len(finds), len(known.sources))),
            np.append(known.families, np.arange(len(finds))),
        )
        order = np.argsort(aims.rungs, kind="stable")
        return Mixture(aims[order], shares[order] / shares.sum()), unseen[order]


def _shares_of(finds: Sequence[Find]) -> np.ndarray:
    by_rank = 1 / np.arange(1, len(finds) + 1)
    return _FINDS_SHARE * by_rank / by_rank.sum()
