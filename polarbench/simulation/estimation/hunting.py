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
_HOPED = 1.06  # a core that shrinks by less in a step will not get small
_BISECTIONS = 8
_PROBES = 512
_SUSPECTS = 8
_FREAK = 20.0
_FAR_AHEAD = 0.8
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
    for left in range(_STRIP_STEPS, 0, -1):
        sizes = np.count_nonzero(noise, axis=1)
        rows = np.flatnonzero((sizes > _LARGEST_FIND) & (sizes < _LARGEST_FIND * _HOPED**left))
        fewer = noise[rows] * (rig.rng.random((len(rows), rig.n)) >= shares[rows, None])
        fails = rig.bursts(fewer, words[rows]) > 0
        noise[rows[fails]] = fewer[fails]
        shares[rows] = np.clip(shares[rows] * np.where(fails, 1.3, 0.8), 1 / sizes[rows], 0.5)

    sizes, members = np.count_nonzero(noise, axis=1), np.argsort(noise == 0, kind="stable")
    for place in range(_LARGEST_FIND):  # each bit of a small core in turn
        rows = np.flatnonzero((place < sizes) & (sizes <= _LARGEST_FIND))
        fewer = noise[rows]
        fewer[np.arange(len(rows)), members[rows, min(place, rig.n - 1)]] = 0
        fails = rig.bursts(fewer, words[rows]) > 0
        noise[rows[fails]] = fewer[fails]
    return noise


def _impulses(rig: Rig, turn: int) -> np.ndarray:
    """Probes that share out the bits whose turn it is, a few to each."""
    probes = min(rig.n, _PROBES, 2 * rig.batch)
    places = (turn * 4 * probes + np.arange(min(rig.n, 4 * probes))) % rig.n
    marks = np.zeros((probes, rig.n), np.float32)
    marks[rig.rng.permutation(len(places)) % probes, places] = 1
    return marks


def _dents(rig: Rig) -> np.ndarray:
    """Probes on a quarter of the bits, for a spot that needs all of its own to be weak."""
    return (rig.rng.random((min(_PROBES, 2 * rig.batch), rig.n)) < 0.25).astype(np.float32)


def _probed(rig: Rig, probes: np.ndarray) -> tuple[Failures, np.ndarray]:
    """The probes that fail the soonest, and whether each stands alone, far ahead of the rest."""
    low, high = 0.0, 2 * _FREAK
    for _ in range(_BISECTIONS):
        middle = min((low + high) / 2, _FREAK)
        sample = probes[rig.rng.integers(len(probes), size=32)] * np.float32(middle)
        low, high = (low, middle) if len(rig.failures(sample)) > 3 else (middle, high)
        if low == _FREAK:
            break
    found = rig.failures(probes * np.float32(low))
    found = found[rig.rng.permutation(len(found))[: 4 * _SUSPECTS]]
    edges = _least_failing(rig, found.noise, found.words)
    first = np.argsort(edges, kind="stable")
    rest = edges[first[_SUSPECTS]] if len(first) > _SUSPECTS else 1.0 if low < _FREAK else np.inf
    return found[first[:_SUSPECTS]], edges[first[:_SUSPECTS]] < _FAR_AHEAD * rest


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


def _find(law: Law, core: np.ndarray, sightings: int) -> Find:
    is_main = core * core.sum() > 0  # a push goes one way
    mean = np.interp(core[is_main], DEVIATES, law.finite_llrs).mean()
    rungs = (rung for rung in law.rung_llrs if (rung > 0) == (core.sum() < 0))
    nearest = min(rungs, key=lambda rung: abs(law.rung_llrs[rung] - mean))
    return Find(tuple(np.flatnonzero(is_main).tolist()), nearest, sightings)


def _finds(
    rig: Rig, suspects: Failures, sightings: np.ndarray, depth: float, widened: int
) -> list[Find]:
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
            found.append(_find(rig.law, core, int(sightings[row])))
    return found


def hunt(rig: Rig, suspects: Failures | None, turn: int, fer: float) -> tuple[Find, ...]:
    """Weak spots among some independent failures, and among the bits whose turn it is."""
    if not rig.can_hunt:
        return ()
    # A spot that needs more noise than this adds less than a millionth of the FER.
    depth = np.sqrt(-2 * np.log(max(fer, 1e-100) * 1e-6))
    found = _finds(rig, suspects[:_SUSPECTS], np.ones(_SUSPECTS), depth, 0) if suspects else []
    impulses = _impulses(rig, turn)
    for probes, widened in (-impulses, 2), (impulses, 2), (-_dents(rig), 0):
        # Probes meet the same spots every time, so that says nothing of how many there are.
        failures, is_alone = _probed(rig, probes)
        found += _finds(rig, failures, 2 * is_alone, depth, widened)
    return tuple(found)
