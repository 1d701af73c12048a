"""Sequential Monte Carlo (SMC): weighted failures follow a path of densities p(x)·f(x)·g_step(x).

The failures are the particles. At each step, each makes a Metropolis move that keeps it a failure,
and its weight is multiplied by g_step / g_(step - 1). They are resampled when their effective
sample size (ESS) falls. The final weights add up to an unbiased estimate of ∫ p·f·g, because the
path and the moves are fixed beforehand.

- P. Del Moral, A. Doucet and A. Jasra, "Sequential Monte Carlo samplers", Journal of the Royal
  Statistical Society B 68(3), 2006.
- C. Pasarica and A. Gelman, "Adaptively scaling the Metropolis algorithm using expected squared
  jumped distance", Statistica Sinica 20(1), 2010.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from typing import Protocol

import numpy as np

from polarbench_rare.frames import Frames, Simulator
from polarbench_rare.tilts import GallagerTilt

_LEAST_EFFECTIVE_SHARE = 0.8  # systematic resampling adds little noise, so it can be frequent
_STEP_SIZE_RANGE = 2.0  # each way, since kinds of failure differ in the step size that suits them
# For each of a stratum's frames, and for each walker. Only one step in hundreds is a wrong frame.
_WALK_FRAMES, _WALK_STEPS = 2, 16


@dataclasses.dataclass
class Sample:
    """Weighted failures. Those that descend from one first failure are a lineage."""

    frames: Frames
    weights: np.ndarray
    scores: np.ndarray
    """What g depends on."""
    lineages: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> Sample:
        return Sample(*(each[rows] for each in vars(self).values()))

    @property
    def mass(self) -> float:
        return float(self.weights.sum())

    def times(self, factors: np.ndarray | float) -> Sample:
        return dataclasses.replace(self, weights=self.weights * factors)

    def joined(self, other: Sample) -> Sample:
        arrays = zip(list(vars(self).values())[1:], list(vars(other).values())[1:], strict=True)
        return Sample(Frames.joined([self.frames, other.frames]), *map(np.concatenate, arrays))

    def thinned(self, size: int, rng: np.random.Generator) -> Sample:
        """Russian roulette: of those below 1 / size of the total weight, a few take it for all."""
        least = self.mass / size
        rows = np.flatnonzero(self.weights > least * rng.random(len(self.weights)))
        return dataclasses.replace(self[rows], weights=np.maximum(self.weights[rows], least))

    def resampled(self, size: int, rng: np.random.Generator) -> Sample:
        """Systematically. The expected weight of each frame's copies is its own."""
        sums = np.cumsum(self.weights)
        rows = np.searchsorted(sums[:-1], (np.arange(size) + rng.random()) / size * sums[-1])
        return dataclasses.replace(self[rows], weights=np.full(size, sums[-1] / size))


class Path(Protocol):
    steps: int

    def log_potential(self, scores: np.ndarray, step: int) -> np.ndarray:
        """log g."""

    def move(self, sample: Sample, step: int, step_sizes: np.ndarray) -> tuple[Frames, np.ndarray]:
        """Proposals and their scores. One without bit errors is refused."""


def follow(
    simulator: Simulator, path: Path, sample: Sample, size: int, step_size: float
) -> tuple[Sample, float]:
    """The sample at the end of the path, and a better step size for the next trial.

    A step size runs from 0, for no move, to 1, for a move of every symbol.
    """
    rng, jumps, log_jumps = simulator.rng, 0.0, 0.0
    for step in range(1, path.steps + 1):
        if not sample.mass:
            break
        shares = sample.weights / sample.mass
        if len(shares) != size or (shares**2).sum() * size * _LEAST_EFFECTIVE_SHARE > 1:
            sample = sample.resampled(size, rng)
        step_sizes = np.minimum(step_size * _STEP_SIZE_RANGE ** rng.uniform(-1, 1, size), 1)
        proposed, scores = path.move(sample, step - 1, step_sizes)
        rows = sample.frames.take(proposed)
        sample.scores[rows] = scores[rows]
        before, after = (path.log_potential(sample.scores, each) for each in (step - 1, step))
        sample = sample.times(np.exp(after - before))
        squares = step_sizes[rows] ** 2
        jumps += squares.sum()
        log_jumps += (squares * np.log(step_sizes[rows] / step_size)).sum()
    # Towards the step sizes with the largest expected squared jump distance.
    return sample, min(step_size * math.exp(2 * log_jumps / jumps if jumps else -1), 1.0)


def frame_errors_among(
    simulator: Simulator, sample: Sample, frames: float, step_size: float
) -> Sample:
    """From failures of an adaptive decoder's first stage to those that end as frame errors.

    A Metropolis walk leaves the channel's density invariant, so each of its steps is a fair sample.
    """
    if not sample.mass:
        return sample
    size, channel = math.ceil(frames * _WALK_FRAMES / _WALK_STEPS), GallagerTilt(simulator.table, 0)
    sample, met = sample.resampled(size, simulator.rng).times(1 / _WALK_STEPS), []
    for _ in range(_WALK_STEPS):
        noise, _ = channel.moved(simulator, sample.frames, np.full(size, step_size), 0.0)
        sample.frames.take(simulator.decoded(noise, sample.frames.words))
        met.append(sample[sample.frames.bit_errors > 0])
    return functools.reduce(Sample.joined, met)
