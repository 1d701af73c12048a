"""Trapping sets by class: (a, b) has a bits, which leave b checks unsatisfied when all are wrong.

With b = 0 they are codewords. A class is split by how many of its bits are sent, since a punctured
one goes wrong without noise. Each set that the search finds is multiplied by the symmetries.
"""

from __future__ import annotations

import dataclasses
import functools
import math
import threading

import numpy as np

from polarbench import WeakSpots, cached_array, simd
from polarbench_ldpc.matrix import ParityChecks
from polarbench_ldpc.spots import search
from polarbench_ldpc.spots.symmetry import Symmetry, symmetry_of

_ROUNDS = 4
_WORK = 25_000_000  # edges visited in a round
_FLOOR_EFFORT = 32
_NEARLY_ALL = 0.95
_SOUGHT_AT_ONCE = 4
_MOST_ENTRIES = 400_000
_MOST_IN_A_CLASS = 200_000
_KNOWN = 1 << 20  # the copies of a bit that the receiver knows, which no set survives

_searching = threading.Lock()


@dataclasses.dataclass(frozen=True)
class _Class:
    unsatisfied: int
    sent: int
    orbits: np.ndarray
    """One set of each."""
    sightings: np.ndarray

    @property
    def size(self) -> int:
        return self.orbits.shape[1]

    @property
    def safety(self) -> float:
        """Roughly the noise energy that it takes, if each unsatisfied check counts as a bit."""
        return (self.sent + self.unsatisfied) ** 2 / max(self.sent, 0.5)

    @property
    def coverage(self) -> float:
        """The share that was found, by Chao's estimate of the species not yet seen."""
        once, twice = ((self.sightings == count).sum() for count in (1, 2))
        return float(len(self.orbits) / (len(self.orbits) + once**2 / (2 * twice + 2)))


def _orbit_keys(sets: np.ndarray, symmetry: Symmetry, n: int) -> np.ndarray:
    labels = np.random.PCG64(0).random_raw(n)
    keys = (labels[symmetry.moved(sets, step)].sum(axis=1) for step in range(symmetry.size))
    return functools.reduce(np.minimum, keys)


def _classes(work: simd.Workspace, symmetry: Symmetry, copies: np.ndarray) -> list[_Class]:
    """Those found so far, the most harmful first. An orbit counts as its most harmful set."""
    rows, classes = search.found(work), []
    for unsatisfied, size in np.unique(rows[:, 1:3], axis=0).tolist():
        own = rows[(rows[:, 1] == unsatisfied) & (rows[:, 2] == size)]
        sets = own[:, 3 : 3 + size]
        _, firsts, orbits = np.unique(_orbit_keys(sets, symmetry, work.n), True, True)
        sets, sightings = sets[firsts], np.bincount(orbits, own[:, 0])
        weights = (copies[symmetry.moved(sets, step)].sum(axis=1) for step in range(symmetry.size))
        least = functools.reduce(np.minimum, weights)
        for sent in np.unique(least[least < _KNOWN]).tolist():
            classes.append(_Class(unsatisfied, sent, sets[least == sent], sightings[least == sent]))
    return sorted(classes, key=lambda each: each.safety)


def _searched(
    checks: ParityChecks, symmetry: Symmetry, copies: np.ndarray, effort: int
) -> list[_Class]:
    """Later rounds mostly seek the sizes of harmful classes that are not yet complete."""
    work, rng = search.workspace(checks, copies == 0, copies == _KNOWN), np.random.PCG64(0)
    degree, width = len(checks.bits) / checks.n + 1e-9, len(checks.bits) / max(checks.m, 1)
    sizes = sought = np.arange(4, int(min(max(96 / degree, 6), search.LARGEST)) + 1)
    cost = search.EPISODE * degree * (2 * width + sizes[-1])
    episodes, classes = int(min(effort * _WORK / cost, 40 * checks.n)) + 1, []
    for turn in range(_ROUNDS):
        picks, coins = (rng.random_raw((2, episodes)) >> np.uint64(1)).astype(np.int64)
        goals = np.where(coins & 6, sought[picks % len(sought)], sizes[picks % len(sizes)])
        search.walk(work, turn * episodes, goals, 256 << (coins & 1))
        classes = _classes(work, symmetry, copies)
        if wanting := [each for each in classes if each.coverage < _NEARLY_ALL][:_SOUGHT_AT_ONCE]:
            eagerness = [math.isqrt(int(each.sightings.sum())) for each in wanting]
            sought = np.repeat([each.size for each in wanting], eagerness)
    return classes


def _listing(n: int, starts: str, bits: str, sent: str, effort: int) -> np.ndarray:
    """For each class in turn: its sets' number and size, its coverage in thousandths, its sets."""
    *rows, copies = (np.frombuffer(bytes.fromhex(each), np.int32) for each in (starts, bits, sent))
    checks = ParityChecks(n, *rows)
    symmetry, parts, room = symmetry_of(checks), [np.empty(0, np.int64)], _MOST_ENTRIES
    for each in _searched(checks, symmetry, copies, effort):
        kept = min(room, _MOST_IN_A_CLASS) // (symmetry.size * each.size)
        orbits = each.orbits[np.argsort(-each.sightings, kind="stable")[:kept]]
        if not len(orbits):
            continue
        images = [symmetry.moved(orbits, step) for step in range(symmetry.size)]
        sets = np.unique(np.sort(np.concatenate(images)), axis=0)
        coverage = math.ceil(1000 * each.coverage * len(orbits) / len(each.orbits))
        weights = copies[sets].sum(axis=1)
        for own in sets[weights == each.sent], sets[(each.sent < weights) & (weights < _KNOWN)]:
            parts += [np.array([*own.shape, coverage]), own.ravel()] * bool(len(own))
            room -= own.size
    return np.concatenate(parts).astype(np.int32)


def trapping_sets(
    checks: ParityChecks, k: int, bhattacharyya: float, copies: np.ndarray
) -> WeakSpots:
    """A family for each class. The first bits are sent `copies` times, and the others never."""
    sent = len(copies)
    copies = np.pad(np.minimum(copies, _KNOWN), (0, checks.n - sent))
    # Far above the cut-off rate a floor is likely, and worth a longer search.
    rate = (k - (copies == _KNOWN).sum()) / max(copies[copies < _KNOWN].sum(), 1)
    effort = _FLOOR_EFFORT if bhattacharyya < 0.75 * (2 ** (1 - rate) - 1) else 1
    arrays = (
        each.astype(np.int32).tobytes().hex() for each in (checks.starts, checks.bits, copies)
    )
    with _searching:  # the other threads then find it on disk
        rest = cached_array(_listing, checks.n, *arrays, effort)
    families, coverages = [], []
    while len(rest):
        count, size, coverage = rest[:3].tolist()
        sets, rest = np.split(rest[3:], [count * size])
        families.append(np.where(sets < sent, sets, -1).reshape(count, size))
        coverages.append(coverage / 1000)
    return WeakSpots.listed(families, coverages)
