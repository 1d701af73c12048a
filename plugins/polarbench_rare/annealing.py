"""Annealed importance sampling, for failures from noise all over the frame.

The path has the densities p(x)·f(x)·exp(t·U(x)), where U = Σ log(1 + exp(-s·LLR)) is the potential
of `table`. The tilt t starts where failures are common, and falls to 0. A failure from a few bad
bits is rare among the first ones, so it is left to `mixture`.

R. M. Neal, "Annealed importance sampling", Statistics and Computing 11(2), 2001.
"""

from __future__ import annotations

import math

import numpy as np

from polarbench_rare import smc
from polarbench_rare.frames import Frames, Simulator
from polarbench_rare.tilts import GallagerTilt

_TILTS = 1e-3, 1e3  # the range that is searched
# The tilt is found within 1%, and where 6% of the frames fail. The pilot then corrects it.
_SEARCH_STEPS, _SEARCH_FRAMES, _SEARCH_FAILURES = 11, 64, 4
_LARGEST_LOG_NORM = 8.0  # of an axis. Beyond it, next to nothing is left of the channel.
# The path's length, in standard deviations of the log weights. A few bad symbols hardly spread the
# potential, and yet need many moves.
_LEAST_LENGTH = 3.0


class Annealing:
    """An `smc.Path` from `tilt` down to 0. A frame's score is its potential."""

    def __init__(self, simulator: Simulator, tilt: float, steps: int = 0) -> None:
        self._simulator, self._table, self._tilt = simulator, simulator.table, tilt
        self._start = GallagerTilt(self._table, tilt)
        self.steps = steps if tilt else 0
        self._tilts = self._schedule() if self.steps else np.array([tilt])

    def _schedule(self) -> np.ndarray:
        """Tilts at equal thermodynamic distances, so that each step spreads log weights alike."""
        tilts, every = np.linspace(0, self._tilt, 33), max(self._table.shape[2] // 256, 1)
        potential = self._table.potential[..., ::every].ravel()
        logs = np.log(self._table.probabilities[..., ::every]).ravel()
        spreads = []
        for tilt in tilts:
            probabilities = np.exp(logs + tilt * potential - (logs + tilt * potential).max())
            mean = np.average(potential, weights=probabilities)
            spreads.append(math.sqrt(np.average((potential - mean) ** 2, weights=probabilities)))
        distances = np.append(0, np.cumsum(np.add(spreads[1:], spreads[:-1]))) * tilts[1] / 2
        distances *= math.sqrt(self._simulator.labels[0].size)
        distances += np.linspace(0, max(_LEAST_LENGTH - distances[-1], 0), len(tilts))
        return np.interp(np.linspace(distances[-1], 0, self.steps + 1), distances, tilts)

    def first_failures(self, frames: int) -> smc.Sample:
        """Among frames whose word and noise are drawn under the first tilt."""
        simulator, rng = self._simulator, self._simulator.rng
        log_norms = self._start.log_norms(simulator.labels).sum(axis=1)
        word_weights = np.exp(log_norms - log_norms.max())
        # What is taken out of g keeps the weights in range. It is 0 at the end of the path.
        self._log_norm = log_norms.max() + math.log(word_weights.mean())
        parts = []
        for size in simulator.batches(frames):
            words = rng.choice(len(word_weights), size, p=word_weights / word_weights.sum())
            parts.append(simulator.failures(self._start.draw(simulator.labels[words], rng), words))
        found = Frames.joined(parts)
        scores = self._table.potentials(found.noise, simulator.labels[found.words]).sum(axis=1)
        return smc.Sample(found, np.full(len(found), 1 / frames), scores, np.arange(len(found)))

    def log_potential(self, scores: np.ndarray, step: int) -> np.ndarray:
        return self._tilts[step] * (scores - self._log_norm / self._tilt)

    def move(
        self, sample: smc.Sample, step: int, step_sizes: np.ndarray
    ) -> tuple[Frames, np.ndarray]:
        simulator, tilt = self._simulator, self._tilts[step]
        noise, potential_changes = self._start.moved(simulator, sample.frames, step_sizes, tilt)
        return simulator.decoded(noise, sample.frames.words), sample.scores + potential_changes


def _log_norm(simulator: Simulator, tilt: float) -> float:
    """The log of the normalising constant of one axis's tilted density."""
    logs = np.log(simulator.table.probabilities) + tilt * simulator.table.potential
    return float(logs.max() + np.log(np.exp(logs - logs.max()).sum()))


def first_tilt(simulator: Simulator) -> float | None:
    """A tilt under which a few frames in a hundred fail, by bisection. None if there is none."""

    def is_common(tilt: float) -> bool:
        sample = Annealing(simulator, tilt).first_failures(_SEARCH_FRAMES)
        return len(sample.frames) >= _SEARCH_FAILURES

    if is_common(0.0):
        return 0.0
    (low, high), found = _TILTS, None
    for _ in range(_SEARCH_STEPS):
        tilt = math.sqrt(low * high)
        if _log_norm(simulator, tilt) - tilt * simulator.table.potential.min() > _LARGEST_LOG_NORM:
            high = tilt
        elif is_common(tilt):
            high = found = tilt
        else:
            low = tilt
    return found


def log_ratio_per_bit(simulator: Simulator, tilt: float) -> float:
    """The mean log-likelihood ratio of a tilt, on one bit of a word that is taken for another.

    By Jensen's inequality, it understates how much likelier the tilt makes that noise.
    """
    table = simulator.table
    potential = table.mean(table.ratios(0.5) * table.potential[..., None])
    return tilt * potential - _log_norm(simulator, tilt)
