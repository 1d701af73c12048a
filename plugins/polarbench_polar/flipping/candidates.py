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
def _insert(metrics: Pointer, positions: Pointer, count: int, metric: float, position: int) -> None:
    """After all with a metric that is no larger. The last drops out."""
    place = count - 1
    while place and metrics[place - 1] > metric:
        metrics[place], positions[place] = metrics[place - 1], positions[place - 1]
        place -= 1
    metrics[place], positions[place] = metric, position


@inline
def _merge(sets: np.ndarray, metrics: np.ndarray, tried: int, size: int, offers: tuple) -> None:
    """Each offer is the tried set of `size` inputs and one more. It loses a tie to an older set."""
    new_metrics, positions = offers
    old, new = tried + 1, 0
    for _ in range(tried + 1, len(metrics)):
        is_new = new_metrics[new] < metrics[old]
        old, new = old + (not is_new), new + is_new
    for place in range(len(metrics) - 1, tried, -1):
        if new and (old == tried + 1 or new_metrics[new - 1] >= metrics[old - 1]):
            new -= 1
            metrics[place] = new_metrics[new]
            for i in range(sets.shape[1]):
                sets[place, i] = sets[tried, i] if i < size else positions[new] if i == size else -1
        else:
            old -= 1
            metrics[place] = metrics[old]
            for i in range(sets.shape[1]):
                sets[place, i] = sets[old, i]


@simd.lean_kernel
def _extend(
    sets: np.ndarray,
    metrics: np.ndarray,
    frames: np.ndarray,
    tried: int,
    margins: np.ndarray,
    alpha: float,
    room: tuple,
) -> None:
    penalties, offers = simd.pointer(room[0]), (simd.pointer(room[1]), simd.pointer(room[2]))
    count = metrics.shape[1] - tried - 1
    for row, frame in enumerate(frames):
        own = simd.pointer(margins) + row * margins.shape[1]
        size, last, total = 0, -1, 0.0
        while size < sets.shape[2] and sets[frame, tried, size] >= 0:
            last = sets[frame, tried, size]
            size, total = size + 1, total + own[last]
        if size == sets.shape[2] or metrics[frame, tried] == np.inf:
            continue
        if alpha:
            _penalties(margins[row], alpha, penalties)
        worst = metrics[frame, -1]
        for i in range(count):
            offers[0][i] = np.inf
        for position in range(margins.shape[1]):
            if alpha:
                total += penalties[position]
            metric = total + own[position]
            if metric < worst and position > last:
                _insert(offers[0], offers[1], count, metric, position)
                worst = min(worst, offers[0][count - 1])
        _merge(sets[frame], metrics[frame], tried, size, offers)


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
        room = penalties, np.empty(self.sets.shape[1]), np.empty(self.sets.shape[1], np.int64)
        _extend(self.sets, self._metrics, frames, tried, margins, self._alpha, room)
