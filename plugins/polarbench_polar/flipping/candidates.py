"""For each frame, the sets of decisions to invert, in the order in which they are tried.

L. Chandesris, V. Savin and D. Declercq, "Dynamic-SCFlip decoding of polar codes", IEEE Trans.
Commun. 66(6), 2018.
"""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, inline

_LANES = 8
_NEGLIGIBLE = 30.0  # exp(-30) is lost beside 1


@inline
def _penalties(margins: np.ndarray, alpha: float, room: Pointer) -> None:
    """ln(1 + exp(-alpha·margin)) / alpha: what it costs to take a decision for right."""
    for i in range(len(margins)):
        room[i] = margins[i]
    rows = simd.as_rows(room, _LANES)
    for i in range((len(margins) + _LANES - 1) // _LANES):
        rows[i] = simd.log(1.0 + simd.exp(-simd.minimum(abs(rows[i]) * alpha, _NEGLIGIBLE))) / alpha


@inline
def _insert(sets: np.ndarray, metrics: np.ndarray, tried: int, size: int, new: tuple) -> None:
    """The tried set of `size` inputs and a new one, after all with a metric that is no larger."""
    position, metric = new
    place = len(metrics) - 1
    while place > tried + 1 and metrics[place - 1] > metric:
        metrics[place] = metrics[place - 1]
        for i in range(sets.shape[1]):
            sets[place, i] = sets[place - 1, i]
        place -= 1
    metrics[place] = metric
    for i in range(sets.shape[1]):
        sets[place, i] = sets[tried, i] if i < size else position if i == size else -1


@simd.lean_kernel
def _extend(
    sets: np.ndarray,
    metrics: np.ndarray,
    frames: np.ndarray,
    tried: int,
    margins: np.ndarray,
    alpha: float,
    penalties: np.ndarray,
) -> None:
    for row, frame in enumerate(frames):
        own_sets, own_metrics, own = sets[frame], metrics[frame], margins[row]
        size, last, total = 0, -1, 0.0
        while size < sets.shape[2] and own_sets[tried, size] >= 0:
            last = own_sets[tried, size]
            size, total = size + 1, total + own[last]
        if size == sets.shape[2] or own_metrics[tried] == np.inf:
            continue
        if alpha:
            _penalties(own, alpha, simd.pointer(penalties))
        worst = own_metrics[-1]
        for position in range(len(own)):
            if alpha:
                total += penalties[position]
            metric = total + own[position]
            if metric < worst and position > last:
                _insert(own_sets, own_metrics, tried, size, (position, metric))
                worst = own_metrics[-1]


class Candidates:
    """Try 0 is the first pass. A set is padded with -1, and is empty where no more are known."""

    def __init__(self, frames: int, flips: int, depth: int, alpha: float) -> None:
        """An `alpha` of 0 gives the plain order."""
        self.sets = np.full((frames, flips + 1, depth), -1, np.int64)
        self._metrics = np.full((frames, flips + 1), np.inf)
        self._metrics[:, 0] = 0
        self._alpha = alpha

    def extend(self, frames: np.ndarray, tried: int, margins: np.ndarray) -> None:
        """Offer each later input beside a set that has failed. `tried` is not the last try."""
        penalties = np.zeros(margins.shape[1] + _LANES, np.float32)
        _extend(self.sets, self._metrics, frames, tried, margins, self._alpha, penalties)
