"""A lower bound for every decoder: the probability that a listed word beats the one sent.

Let A_j be the event that word j is at least as likely as the one sent, and S(x) the number of such
events that hold. Then P(∪ A_j) = Σ_j E[1(A_j) / S]. So each frame is drawn with its noise tilted
towards one word, and its weight is divided by S. No decoder is run.

A. B. Owen, Y. Maximov and M. Chertkov, "Importance sampling the union of rare events with an
application to power systems analysis", Electronic Journal of Statistics 13(1), 2019.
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
# Below the mean. The weights are bounded, so the normal approximation holds, and the bound fails
# once in 4,000.
_STANDARD_ERRORS = 3.5


def _competitor_metrics(
    simulator: Simulator, noise: np.ndarray, words: np.ndarray
) -> np.ndarray | None:
    """The log-likelihood ratio of each way to change each axis: (changes · axes, frames)."""
    bits, table, metrics = simulator.bits[words], simulator.table, []
    for change in table.label_bits[1:].astype(np.uint8):
        competitors = bits ^ np.tile(change.repeat(table.axes), noise.shape[1])
        if (ratios := simulator.link.noise.log_likelihood_ratios(bits, competitors, noise)) is None:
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
    probabilities = table.bhattacharyya ** (weights - weights.min())
    probabilities /= probabilities.sum()

    frames = min(max(_WORK // (len(ones) + 32 * shape[1]), _FEWEST_FRAMES), _MOST_FRAMES)
    terms = []
    for size in simulator.batches(frames):
        offered = rng.choice(len(marks), size * sets_tried(table), p=probabilities)
        drawn = tilted(simulator, marks[offered], np.full(size, 0.5))
        if (metrics := _competitor_metrics(simulator, drawn.noise, drawn.words)) is None:
            return 0.0
        own, margins = offered[drawn.sets], summing @ metrics
        competitors, is_beaten = (margins >= 0).sum(axis=0), (margins > 0).any(axis=0)
        error_shares = np.where(is_beaten, 1 / np.maximum(competitors, 1), 1 / (competitors + 1))
        logs = np.log(
            table.ratios(0.5).take(simulator.bit_places(drawn.noise, drawn.words)) + 1e-300
        )
        logs = drawn.log_norms - logs.sum(axis=0, where=marks[own].T) - np.log(probabilities[own])
        own_word_competes = margins[own, np.arange(size)] >= 0
        terms.append(error_shares * np.exp(np.where(own_word_competes, logs, -np.inf)))
    values = np.concatenate(terms)
    if not (mean := float(values.mean())):
        return 0.0
    error = float((values / mean).std()) / math.sqrt(frames)
    return mean * max(1 - _STANDARD_ERRORS * error - ROUNDING, 0)
