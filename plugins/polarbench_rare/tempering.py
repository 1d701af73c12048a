"""The SMC path for failures that the mixture draws too seldom: a rising cap on their weights.

A failure drawn from the mixture weighs 1 / r, and the few with a low ratio r would dominate a plain
average. So direct draws measure only the part c·r / (1 + c·r) of each failure, whose weight stays
below the cap c. This path measures the rest, as c rises geometrically to a far higher cap.
"""

from __future__ import annotations

import math

import numpy as np

from polarbench_rare import smc
from polarbench_rare.frames import Frames, Simulator
from polarbench_rare.mixture import Mixture
from polarbench_rare.tilts import GallagerTilt

# The last cap lies halfway, on a log scale, between the first and this many times the FER: 50,000
# times the FER where the sets cause most failures, and less where annealing measures them better.
_LAST_CAP_SCALE = 3e8
_LARGEST_CAP = 0.01  # beyond it, any noisy frame would seem to touch a set


def caps(first: float, fer: float, cap_factor: float) -> tuple[float, float]:
    """The first and the last."""
    last = max(math.sqrt(first * _LAST_CAP_SCALE * fer), first)
    return min(first, _LARGEST_CAP), min(last, _LARGEST_CAP) * cap_factor


def below_cap(ratios: np.ndarray, cap: float) -> np.ndarray:
    """The part of each failure that is measured under this cap."""
    return ratios * cap / (1 + ratios * cap)


def above_cap(ratios: np.ndarray, cap: float) -> np.ndarray:
    """The rest."""
    return 1 / (1 + ratios * cap)


class Tempering:
    """An `smc.Path` with g = above_cap(first cap)·below_cap(cap). A frame's score is its ratio."""

    def __init__(
        self, simulator: Simulator, mixture: Mixture, caps: tuple[float, float], steps: int
    ) -> None:
        self._simulator, self._mixture, self.steps = simulator, mixture, steps
        self._caps, self._channel = np.geomspace(*caps, steps + 1), GallagerTilt(simulator.table, 0)

    def log_potential(self, scores: np.ndarray, step: int) -> np.ndarray:
        return -np.log1p(scores * self._caps[0]) - np.log1p(1 / scores / self._caps[step])

    def move(
        self, sample: smc.Sample, step: int, step_sizes: np.ndarray
    ) -> tuple[Frames, np.ndarray]:
        simulator, scores = self._simulator, sample.scores.copy()
        noise, _ = self._channel.moved(simulator, sample.frames, step_sizes, 0.0)
        new = simulator.decoded(noise, sample.frames.words)
        rows = np.flatnonzero(new.bit_errors)
        scores[rows] = self._mixture.ratios(simulator, new[rows])
        log_drop = self.log_potential(sample.scores, step) - self.log_potential(scores, step)
        new.bit_errors *= simulator.rng.standard_exponential(len(new)) > log_drop
        return new, scores
