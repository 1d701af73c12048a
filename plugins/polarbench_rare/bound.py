"""A lower bound for every decoder: the chance that a listed word is likelier than the one sent.

It is A. Owen, Y. Maximov and M. Chertkov's sampler for a union of rare events (2019): draw noise
under which one word wins, and divide its weight by the number of words that win.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from polarbench_rare.frames import Simulator
from polarbench_rare.mixture import sets_tried, tilted
from polarbench_rare.table import ROUNDING

_WORK = 1 << 28  # additions: about a fifth of a second
_FEWEST_FRAMES, _MOST_FRAMES = 1024, 16384  # the margin below is then about 20% and 5%
_STANDARD_ERRORS = 3.5  # below the mean. The weights are bounded, so it fails once in 4,000.


def _rival_metrics(simulator: Simulator, noise: np.ndarray, words: np.ndarray) -> np.ndarray | None:
    """The log-likelihood ratio of each way to change each axis: (changes · axes, frames)."""
    bits, table, metrics = simulator.bits[words], simulator.table, []
    for change in table.label_bits[1:].astype(np.uint8):
        rivals = bits ^ np.tile(change.repeat(table.axes), noise.shape[1])
        if (ratios := simulator.link.noise.log_likelihood_ratios(bits, rivals, noise)) is None:
            return None
        metrics.append(ratios.reshape(len(bits), -1))
    return np.hstack(metrics).T.astype(float, order="C")


def fer_at_least(simulator: Simulator, tables: Mapping[int, np.ndarray]) -> float:
    """`tables` has the positions of codewords, by weight. A tie is lost in proportion."""
    from scipy.sparse import csr_array

    if not tables:
        return 0.0
    table, rng = simulator.table, simulator.rng
    weights = np.concatenate([np.full(len(rows), weight) for weight, rows in tables.items()])
    marks = np.zeros((len(weights), simulator.n), bool)
    ones = np.concatenate([rows.ravel() for rows in tables.values()])
    marks[np.arange(len(weights)).repeat(weights), ones] = True
    changes = table.labels(marks).reshape(len(marks), -1)
    rows, axes = np.nonzero(changes)
    columns = (changes[rows, axes].astype(np.intp) - 1) * changes.shape[1] + axes
    shape = len(marks), (table.shape[0] - 1) * changes.shape[1]
    summing = csr_array((np.ones(len(rows)), (rows, columns)), shape)
    chances = table.bhattacharyya ** (weights - weights.min())
    chances /= chances.sum()

    frames = min(max(_WORK // (len(ones) + 32 * shape[1]), _FEWEST_FRAMES), _MOST_FRAMES)
    terms = []
    for size in simulator.batches(frames):
        offered = rng.choice(len(marks), size * sets_tried(table), p=chances)
        drawn = tilted(simulator, marks[offered], np.full(size, 0.5))
        if (metrics := _rival_metrics(simulator, drawn.noise, drawn.words)) is None:
            return 0.0
        own, margins = offered[drawn.sets], summing @ metrics
        rivals, is_beaten = (margins >= 0).sum(axis=0), (margins > 0).any(axis=0)
        lost = np.where(is_beaten, 1 / np.maximum(rivals, 1), 1 / (rivals + 1))
        logs = np.log(
            table.ratios(0.5).take(simulator.bit_places(drawn.noise, drawn.words)) + 1e-300
        )
        logs = drawn.log_norms - logs.sum(axis=0, where=marks[own].T) - np.log(chances[own])
        terms.append(lost * np.exp(np.where(margins[own, np.arange(size)] >= 0, logs, -np.inf)))
    values = np.concatenate(terms)
    if not (mean := float(values.mean())):
        return 0.0
    error = float((values / mean).std()) / math.sqrt(frames)
    return mean * max(1 - _STANDARD_ERRORS * error - ROUNDING, 0)
