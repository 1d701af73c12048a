"""Sequential Monte Carlo: weighted failures follow a path of densities, p(x)·g_step(x).

At each step a weight is multiplied by g_step / g_(step - 1), and the frame makes a Metropolis move
that keeps it a failure. The final weights add up to an unbiased estimate, because the path and the
moves are fixed beforehand. R. Neal, "Annealed importance sampling", 2001; P. Del Moral, A. Doucet
and A. Jasra, "Sequential Monte Carlo samplers", 2006.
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
_STRIDE_RANGE = 2.0  # each way, since kinds of failure differ in the stride that suits them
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

    def move(self, sample: Sample, step: int, strides: np.ndarray) -> tuple[Frames, np.ndarray]:
        """Proposals and their scores. One without bit errors is refused."""


def follow(
    simulator: Simulator, path: Path, sample: Sample, size: int, stride: float
) -> tuple[Sample, float]:
    """The sample at the end of the path, and a better stride: from 0, no move, to 1, new noise."""
    rng, jumps, jumped = simulator.rng, 0.0, 0.0
    for step in range(1, path.steps + 1):
        if not sample.mass:
            break
        shares = sample.weights / sample.mass
        if len(shares) != size or (shares**2).sum() * size * _LEAST_EFFECTIVE_SHARE > 1:
            sample = sample.resampled(size, rng)
        strides = np.minimum(stride * _STRIDE_RANGE ** rng.uniform(-1, 1, size), 1)
        proposed, scores = path.move(sample, step - 1, strides)
        rows = sample.frames.take(proposed)
        sample.scores[rows] = scores[rows]
        before, after = (path.log_potential(sample.scores, each) for each in (step - 1, step))
        sample = sample.times(np.exp(after - before))
        squares = strides[rows] ** 2
        jumps += squares.sum()
        jumped += (squares * np.log(strides[rows] / stride)).sum()
    # Towards the strides that went the furthest, by Pasarica and Gelman's squared jump distance.
    return sample, min(stride * math.exp(2 * jumped / jumps if jumps else -1), 1.0)


def wrong_among_near_misses(
    simulator: Simulator, sample: Sample, frames: float, stride: float
) -> Sample:
    """The wrong frames that a walk meets. Its steps keep the channel's law, so each has a share."""
    if not sample.mass:
        return sample
    size, channel = math.ceil(frames * _WALK_FRAMES / _WALK_STEPS), GallagerTilt(simulator.table, 0)
    sample, met = sample.resampled(size, simulator.rng).times(1 / _WALK_STEPS), []
    for _ in range(_WALK_STEPS):
        noise, _ = channel.moved(simulator, sample.frames, np.full(size, stride), 0.0)
        sample.frames.take(simulator.decoded(noise, sample.frames.words))
        met.append(sample[sample.frames.bit_errors > 0])
    return functools.reduce(Sample.joined, met)
