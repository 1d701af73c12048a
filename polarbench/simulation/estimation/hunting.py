"""Finds weak spots that no code names, such as a decoder's own, from the outside.

Suspect failures are stripped to the bits that cause them. Where that is a few bits with freak
noise, their accomplices are sought, since together they need less.
"""

from __future__ import annotations

import numpy as np

from polarbench.simulation.estimation.law import DEVIATES, Law
from polarbench.simulation.estimation.lessons import Find
from polarbench.simulation.estimation.rig import Failures, Rig

_LARGEST_FIND = 24
_STRIP_STEPS = 48
_BISECTIONS = 8
_PROBES = 512
_SUSPECTS = 8
_FREAK = 20.0
_WITNESSES = 192
_SIGNIFICANT = 4.2


def _least_failing(
    rig: Rig, noise: np.ndarray, words: np.ndarray, steps: int = _BISECTIONS
) -> np.ndarray:
    """The smallest share of each frame's noise that still fails it. 1 if even all does not."""
    low, high = np.zeros(len(noise)), np.ones(len(noise))
    for _ in range(steps):
        middle = (low + high) / 2
        fails = rig.bursts(noise * middle[:, None].astype(np.float32), words) > 0
        low, high = np.where(fails, low, middle), np.where(fails, middle, high)
    return high


def _stripped(rig: Rig, suspects: Failures) -> np.ndarray:
    """Silence the mildest noise, then random parts of the rest, while the frames still fail."""
    noise, words = suspects.noise.copy(), suspects.words
    ranks = np.argsort(np.argsort(-np.abs(noise), kind="stable"))
    low, high = np.zeros(len(noise), int), np.full(len(noise), rig.n)
    for _ in range(_BISECTIONS):
        middle = np.sqrt((low + 1) * high).astype(int)
        fails = rig.bursts(noise * (ranks < middle[:, None]), words) > 0
        low, high = np.where(fails, low, middle), np.where(fails, middle, high)
    noise *= ranks < high[:, None]

    shares = np.full(len(noise), 0.3)
    for _ in range(_STRIP_STEPS):
        rows, columns = np.nonzero(noise)
        sizes = np.maximum(np.bincount(rows, minlength=len(noise)), 1)
        is_dropped = rig.rng.random(len(rows)) < np.maximum(shares, 1 / sizes)[rows]
        fewer = noise.copy()
        fewer[rows[is_dropped], columns[is_dropped]] = 0
        fails = rig.bursts(fewer, words) > 0
        noise[fails] = fewer[fails]
        shares = np.minimum(shares * np.where(fails, 1.3, 0.85), 0.5)
    return noise


def _impulses(rig: Rig, sign: int, first: int) -> Failures:
    """The probes that fail under the weakest impulses, each on a few bits."""
    places = (first + np.arange(min(rig.n, 4 * _PROBES))) % rig.n
    probes = min(len(places), _PROBES, rig.batch * 2)
    noise = np.zeros((probes, rig.n), np.float32)
    noise[rig.rng.permutation(len(places)) % probes, places] = sign * _FREAK
    found = rig.failures(noise)
    for _ in range(_BISECTIONS):
        if len(found) <= _SUSPECTS:
            break
        milder = rig.failures(found.noise * np.float32(0.8))
        if not len(milder):
            break
        found = milder
    return found[rig.rng.permutation(len(found))[:_SUSPECTS]]


def _with_accomplices(rig: Rig, core: np.ndarray, word: int) -> np.ndarray:
    """At the edge of failure, noise decides. The bits whose noise matters join the core."""
    words = np.array([word])
    for _ in range(2):
        edge = core * _least_failing(rig, core[None], words)[0]
        noise = rig.normal(_WITNESSES)
        fails = rig.bursts(noise + edge.astype(np.float32), words.repeat(_WITNESSES)) > 0
        if min(fails.sum(), (~fails).sum()) < _WITNESSES / 16:
            break
        lean = noise[fails].mean(axis=0) - noise[~fails].mean(axis=0)
        lean /= np.sqrt(1 / fails.sum() + 1 / (~fails).sum())
        joins = (np.abs(lean) > _SIGNIFICANT) & (core == 0)
        wider = np.sign(core + lean * joins).astype(np.float32)
        wider *= np.linalg.norm(edge) / np.linalg.norm(
            wider
        )  # as likely as the edge, or it is no use
        if not joins.any() or not rig.bursts(wider[None], words)[0]:
            break
        core = wider
    return core


def _find(law: Law, core: np.ndarray) -> Find:
    is_main = core * core.sum() > 0  # a push goes one way
    mean = np.interp(core[is_main], DEVIATES, law.finite_llrs).mean()
    rungs = (rung for rung in law.rung_llrs if (rung > 0) == (core.sum() < 0))
    nearest = min(rungs, key=lambda rung: abs(law.rung_llrs[rung] - mean))
    return Find(tuple(np.flatnonzero(is_main).tolist()), nearest)


def _finds(rig: Rig, suspects: Failures, depth: float, widened: int) -> list[Find]:
    if not len(suspects):
        return []
    cores = _stripped(rig, suspects)
    cores *= _least_failing(rig, cores, suspects.words)[:, None].astype(np.float32)
    sizes, found = np.count_nonzero(cores, axis=1), []
    for rank, row in enumerate(np.argsort((cores**2).sum(axis=1), kind="stable")):
        core, words = cores[row], suspects.words[row : row + 1]
        if not 0 < sizes[row] <= _LARGEST_FIND or not core.sum():
            continue
        if rank < widened:
            core = _with_accomplices(rig, core, words[0])
            core = core * _least_failing(rig, core[None], words)[0]
        if np.linalg.norm(core) < depth:
            found.append(_find(rig.law, core))
    return found


def hunt(rig: Rig, suspects: Failures | None, turn: int, fer: float) -> tuple[Find, ...]:
    """Weak spots among some independent failures, and among the bits whose turn it is."""
    # A spot that needs more noise than this adds less than a millionth of the FER.
    depth = np.sqrt(-2 * np.log(max(fer, 1e-100) * 1e-6))
    found = _finds(rig, suspects[:_SUSPECTS], depth, 0) if suspects else []
    for sign in (-1, 1):
        found += _finds(rig, _impulses(rig, sign, turn * 4 * _PROBES), depth, 2)
    return tuple(found)
