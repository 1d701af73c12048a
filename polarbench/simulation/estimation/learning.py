"""Which aims explain the failures that matter: the cross-entropy method, on a mixture's shares."""

from __future__ import annotations

import numpy as np

from polarbench.simulation.estimation.catalogue import Catalogue
from polarbench.simulation.estimation.lessons import KEPT_AIMS
from polarbench.simulation.estimation.mixture import Mixture, mixed
from polarbench.simulation.estimation.population import Population
from polarbench.simulation.estimation.rig import Failures, Rig
from polarbench.simulation.estimation.tempering import covered, last_cap
from polarbench.weak_spots import WeakSpots

Sample = tuple[Failures, np.ndarray]  # with their weights

_MOST_RATIOS = 1 << 22
_WITNESSES = 48
_SURVEY_ROUNDS = 3
_HEAVIEST = 12  # a survey's weights are cut down to that of this one, lest one failure rule
_REFITS = 3


def compile_aims(rig: Rig, catalogue: Catalogue) -> None:
    WeakSpots.listed([[[0]]]).mean_products(np.ones((1, 4)), np.zeros(1, np.int64))
    if len(aims := catalogue.aims):
        one_per_source = aims[np.unique(aims.source_numbers, return_index=True)[1]]
        mixture = Mixture(one_per_source, np.full(len(one_per_source), 1 / len(one_per_source)))
        mixture.ratios(rig, mixture.draw(rig, 1))


def founders(population: Population | None) -> Failures | None:
    """One member of each lineage, the heaviest lineage first."""
    if population is None:
        return None
    lineages, rows = np.unique(population.lineages, return_index=True)
    return population.members[rows[np.argsort(-population.by_lineage()[lineages], kind="stable")]]


def _fitted(prior: np.ndarray, ratios: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weight that each aim explains. Few refits, since the failures are few."""
    masses = prior
    for _ in range(_REFITS):
        shares = masses / max(masses.sum(), 1e-300)
        together = mixed(shares, ratios)
        masses = shares * np.einsum("af,f->a", ratios, weights / np.maximum(together, 1e-100))
    return masses


def _largest(masses: np.ndarray) -> dict[int, float]:
    kept = np.argsort(-masses, kind="stable")[:KEPT_AIMS]
    return {int(aim): float(masses[aim]) for aim in kept if masses[aim] > 1e-4 * masses.max()}


def explained(
    rig: Rig, catalogue: Catalogue, samples: list[Sample], fer: float
) -> dict[int, float]:
    """From a trial's weighted failures. An aim gets no credit for one that it barely touches."""
    weights = np.concatenate([[], *(each for _, each in samples)])
    if not len(catalogue.aims) or not weights.sum():
        return {}
    marks = (np.arange(_WITNESSES) + rig.rng.random()) / _WITNESSES * weights.sum()
    rows, copies = np.unique(np.searchsorted(np.cumsum(weights)[:-1], marks), return_counts=True)
    witnesses = Failures.joined([failures for failures, _ in samples])[rows]
    ratios = catalogue.aims.ratios(rig, witnesses)
    reach = covered(ratios.max(axis=0) / min(len(ratios), 100), last_cap(fer))
    return _largest(_fitted(catalogue.prior, ratios, reach * copies * weights.sum() / _WITNESSES))


def survey(rig: Rig, catalogue: Catalogue, frames: int, fer: float) -> dict[int, float]:
    """Try all aims alike, and then mostly those that failed with the largest weights."""
    aims = catalogue.aims
    if not len(aims):
        return {}
    affordable = min(_MOST_RATIOS // len(aims), 128 + 4 * len(aims), 2048)
    most = max(affordable // _SURVEY_ROUNDS, 2 * _HEAVIEST)
    shares = catalogue.prior
    tried, factors = np.zeros(len(aims)), np.empty(0)
    ratios, masses = np.empty((len(aims), 0)), np.zeros(len(aims))
    for _ in range(_SURVEY_ROUNDS):
        mixture, parts, drawn = Mixture(aims, shares), [ratios], 0
        while drawn < frames // _SURVEY_ROUNDS and sum(p.shape[1] for p in parts[1:]) < most:
            size = min(rig.batch, most, frames // _SURVEY_ROUNDS)
            failures, own = mixture.failures(rig, size)
            parts.append(aims.ratios(rig, failures))
            factors, drawn = np.append(factors, own), drawn + size
        ratios, tried = np.hstack(parts), tried + drawn * shares
        if ratios.shape[1]:
            weights = factors / np.maximum(mixed(tried, ratios), 1e-100)
            top = np.sort(weights)[-max(min(_HEAVIEST, len(weights) // 4), 1)]
            weights = np.minimum(weights, max(top, fer / _HEAVIEST))
            matters = weights > weights.max() / 1000
            masses = _fitted(catalogue.prior, ratios[:, matters], weights[matters])
            flat = np.sqrt(masses)
            shares = 0.7 * flat / flat.sum() + 0.3 * catalogue.prior
    return _largest(masses)
