"""Annealing: start where the noise makes failures common, and relax it to the true channel.

The laws are Gallager's: each bit's chance is weighed by exp(tilt·harm), where harm is
log(1 + exp(-0.7·LLR)). This finds failures that come from noise all over the frame. One that
comes from a few bad bits is rare among the first failures, and is easily missed.
"""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from polarbench import simd
from polarbench.simulation.estimation.law import (
    Law,
    Sampler,
    cell_of,
    cells_of,
    deviate_of,
    drawn_cell,
    kernel_seed,
    next_uniform,
)
from polarbench.simulation.estimation.population import Population
from polarbench.simulation.estimation.rig import Failures, Rig

START_FER = 0.025  # a higher one would bury rare kinds of failure under common ones
_SEARCH_FER = 0.1
_SEARCH_FRAMES = 64
_SEARCH_STEPS = 12
_TILTS = 1e-3, 1e3
_LARGEST_LOG_NORM = 6.0  # moves draw by rejection, at a cost of up to its exponential


@simd.lean_kernel
def _redraw(
    noise: np.ndarray,
    scores: np.ndarray,
    harm: np.ndarray,
    below: np.ndarray,
    guides: np.ndarray,
    relief: float,
    count: int,
    seed: int,
) -> None:
    """Redraw `count` random bits of each frame, for a tilt that is `relief` below the sampler's."""
    state = np.uint64(seed)
    for frame in range(len(noise)):
        for _ in range(count):
            while True:
                uniform, state = next_uniform(state)
                cell = drawn_cell(below, guides, uniform)
                uniform, state = next_uniform(state)
                excess = relief * harm[cell]
                if uniform < 1 - excess or uniform < math.exp(-excess):
                    break
            uniform, state = next_uniform(state)
            i = int(uniform * noise.shape[1])
            scores[frame] += harm[cell] - harm[cell_of(noise[frame, i])]
            noise[frame, i] = deviate_of(cell)


# Redraws a share of each frame's noise in place, for a tilt that is lower by a relief, and
# updates the scores: (frames, scores, relief, share).
Redraw: TypeAlias = Callable[[Failures, np.ndarray, float, float], None]


@dataclasses.dataclass(frozen=True)
class Start:
    """The failures among frames drawn under a tilt, with their harms and the log of its norm."""

    members: Failures
    scores: np.ndarray
    log_norm: float
    redraw: Redraw


class Annealer(ABC):
    """A frame has `n` sites, each with these `chances` of these harms."""

    _least_length = 0.0
    """Of a schedule, in spreads of the log weights."""

    def __init__(self, harm: np.ndarray, chances: np.ndarray, n: int) -> None:
        self._harm = harm - harm.min()
        self._log_chances = np.log(chances)
        self._n = n

    @abstractmethod
    def compile(self) -> None: ...

    @abstractmethod
    def _start(self, rig: Rig, tilt: float, frames: int) -> Start: ...

    def _tilted(self, tilt: float, every: int = 1) -> tuple[np.ndarray, float]:
        """The cells' chances, and the log of their norm."""
        logs = self._log_chances[::every] + tilt * self._harm[::every]
        weights = np.exp(logs - logs.max())
        return weights / weights.sum(), logs.max() + math.log(weights.sum())

    def _is_common(self, rig: Rig, tilt: float, frames: int) -> bool:
        return len(self._start(rig, tilt, frames).members) > _SEARCH_FER * _SEARCH_FRAMES

    def first_tilt(self, rig: Rig) -> float | None:
        """A tilt near that for `START_FER`. None if no tilt makes failures common."""
        if self._is_common(rig, 0.0, 2 * _SEARCH_FRAMES):
            return 0.0
        (low, high), found = _TILTS, None
        for _ in range(_SEARCH_STEPS):
            tilt = math.sqrt(low * high)
            if self._tilted(tilt)[1] > _LARGEST_LOG_NORM:
                high = tilt
            elif self._is_common(rig, tilt, _SEARCH_FRAMES):
                high = found = tilt
            else:
                low = tilt
        return found and 0.85 * found

    def schedule(self, tilt: float, pace: float, most: int) -> np.ndarray:
        """Tilts down to 0. Each step spreads the log weights by `pace`, if `most` steps allow."""
        tilts, harm = np.linspace(0, tilt, 65), self._harm[::32]
        laws = (self._tilted(each, 32)[0] for each in tilts)
        spreads = [math.sqrt(self._n * (q * (harm - (q * harm).sum()) ** 2).sum()) for q in laws]
        lengths = np.append(0, np.cumsum(np.add(spreads[1:], spreads[:-1]))) * tilts[1] / 2
        lengths += np.linspace(0, max(self._least_length * (tilt > 0) - lengths[-1], 0), 65)
        steps = min(math.ceil(lengths[-1] / pace), most)
        return np.interp(np.linspace(lengths[-1], 0, steps + 1), lengths, tilts)

    def run(
        self, rig: Rig, tilts: np.ndarray, frames: int, size: int
    ) -> tuple[Population | None, float]:
        """Failures under the true channel, if any were met; and the FER under the first tilt."""
        start = self._start(rig, tilts[0], frames)
        if not (found := len(start.members)):
            return None, 0.0
        population = Population(start.members, np.full(found, 1 / frames), start.scores)
        population.stride, log_scale = 0.5, start.log_norm
        for step in range(1, len(tilts)):
            # What is taken out here keeps the weights in range, and is put back at the end.
            centre, fall = population.scores.mean(), tilts[step - 1] - tilts[step]
            population.weights *= np.exp(-fall * (population.scores - centre))
            log_scale -= fall * centre
            if step + 1 < len(tilts):
                _move(rig, population, size, start.redraw, tilts[0] - tilts[step])
        population.weights *= math.exp(log_scale)
        return population, found / frames


def _move(rig: Rig, population: Population, size: int, redraw: Redraw, relief: float) -> None:
    population.resample(size, rig.rng)
    proposal = dataclasses.replace(population.members, noise=population.members.noise.copy())
    scores = population.scores.copy()
    redraw(proposal, scores, float(relief), population.stride**2 / 2)
    bursts = rig.bursts(proposal.noise, proposal.words)
    rows = np.flatnonzero(bursts)
    population.move(rows, proposal.noise, bursts, scores[rows])


class BitAnnealer(Annealer):
    """For a channel whose bits are independent."""

    def __init__(self, law: Law, n: int) -> None:
        super().__init__(np.logaddexp(0, -0.7 * law.finite_llrs), law.chances, n)

    def compile(self) -> None:
        noise, scores, sampler = np.zeros((1, 1), np.float32), np.zeros(1), Sampler(np.ones(1))
        _redraw(noise, scores, self._harm, sampler.below, sampler.guides, 0.0, 0, 0)

    def _start(self, rig: Rig, tilt: float, frames: int) -> Start:
        # Most bits are as they would be without the tilt, and those are far quicker to draw.
        chances, log_norm = self._tilted(tilt)
        extra = Sampler(chances * -np.expm1(-tilt * self._harm) + 1e-300)
        share = -math.expm1(-max(log_norm, 0.0))
        parts = []
        for size in rig.batches(frames):
            noise = rig.normal(size)
            count = rig.rng.binomial(noise.size, share)
            places = rig.rng.choice(noise.size, count, replace=False, shuffle=False)
            noise.ravel()[places] = extra.draw(count, rig.rng)
            parts.append(rig.failures(noise))
        members, sampler = Failures.joined(parts), Sampler(chances)

        def redraw(proposal: Failures, scores: np.ndarray, relief: float, share: float) -> None:
            tables, count = (self._harm, sampler.below, sampler.guides), round(self._n * share)
            _redraw(proposal.noise, scores, *tables, relief, max(1, count), kernel_seed(rig.rng))

        scores = self._harm[cells_of(members.noise)].sum(axis=1)
        return Start(members, scores, self._n * log_norm, redraw)
