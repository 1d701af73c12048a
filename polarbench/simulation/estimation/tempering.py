"""Tempering: importance sampling at weak spots, with the heavy tail of its weights walked in.

A failure drawn from the mixture weighs 1 / ratio. The few with a low ratio would make or break a
plain average. So weights start under a cap, which counts only the part `covered` of each failure.
Then the cap rises, while the failures move under the true channel.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from polarbench.simulation.estimation.mixture import Mixture
from polarbench.simulation.estimation.population import Population
from polarbench.simulation.estimation.rig import Failures, Rig

# Caps on a weight, in units of the FER.
_FIRST_CAP, _LAST_CAP = 30.0, 3e4
# Beyond this weight, any noisy frame would seem to touch a weak spot.
_LARGEST_WEIGHT = 0.01


def covered(ratios: np.ndarray, cap: float) -> np.ndarray:
    return ratios / (ratios + 1 / cap)


def last_cap(fer: float) -> float:
    return min(_LAST_CAP * fer, _LARGEST_WEIGHT)


def aimed_failures(
    rig: Rig, mixture: Mixture, frames: int
) -> tuple[Failures, np.ndarray, np.ndarray]:
    """The failures among frames drawn from a mixture, with their factors and ratios."""
    parts, factors = zip(
        *(mixture.failures(rig, size) for size in rig.batches(frames)), strict=True
    )
    ratios = np.concatenate([mixture.ratios(rig, part) for part in parts])
    return Failures.joined(list(parts)), np.concatenate(factors), np.maximum(ratios, 1e-200)


def rough_fer(weights: np.ndarray, frames: int) -> float:
    """The plain estimate, with no weight above the third largest. It errs low."""
    weights = np.sort(weights)
    return float(np.minimum(weights, weights[-3:][0]).sum() / frames) if len(weights) else 0.0


def temper(
    rig: Rig, mixture: Mixture, frames: int, size: int, steps: int, guess: float
) -> tuple[Population | None, float]:
    """Weighted failures that add up to the covered part of the FER, and the cap that defines it."""
    members, factors, ratios = aimed_failures(rig, mixture, frames)
    guess = max(guess, rough_fer(factors / ratios, frames), 1e-150)
    last = last_cap(guess)
    if not len(members):
        return None, last
    first = min(_FIRST_CAP * guess, last)
    steps = math.ceil(steps * math.log(last / first) / math.log(_LAST_CAP / _FIRST_CAP))
    caps = np.geomspace(first, last, steps + 1)
    population = Population(members, factors / (ratios + 1 / first) / frames, ratios)
    for cap, higher in itertools.pairwise(caps):
        population.resample(size, rig.rng)
        _move(rig, mixture, population, cap)
        population.weights *= (population.scores + 1 / cap) / (population.scores + 1 / higher)
    return population, last


def _move(rig: Rig, mixture: Mixture, population: Population, cap: float) -> None:
    """A Crank-Nicolson step, which leaves the channel's law as it is, and Metropolis's rule."""
    noise, stride = rig.normal(len(population)), population.stride
    noise *= np.float32(stride)
    noise += np.float32(math.sqrt(1 - stride**2)) * population.members.noise
    bursts = rig.bursts(noise, population.members.words)
    rows = np.flatnonzero(bursts)
    ratios = mixture.ratios(rig, Failures(noise, population.members.words, bursts)[rows])
    before = covered(population.scores[rows], cap)
    is_taken = rig.rng.random(len(rows)) * before < covered(ratios, cap)
    population.move(rows[is_taken], noise, bursts, ratios[is_taken])
