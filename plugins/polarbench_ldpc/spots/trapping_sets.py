"""Trapping sets by class: (a, b) has a bits, which leave b checks unsatisfied when all are wrong.

With b = 0 they are codewords. A class is split by how many of its bits are sent, since a punctured
one goes wrong without noise. The automorphisms of H turn each set that is found into an orbit.

- T. Richardson, "Error floors of LDPC codes", Allerton Conference, 2003.
- A. Chao, "Nonparametric estimation of the number of classes in a population", Scandinavian Journal
  of Statistics 11(4), 1984.
"""

from __future__ import annotations

import dataclasses
import functools
import math
import threading

import numpy as np

from polarbench import WeakSpots, cached_array, simd
from polarbench_ldpc.matrix import ParityChecks
from polarbench_ldpc.spots import tabu_search
from polarbench_ldpc.spots.automorphisms import Automorphisms, automorphisms_of

# All by judgement. They trade the search's time, and that of weighing a frame, against coverage.
_ROUNDS = 4
_WORK = 25_000_000  # edges visited in a round
_FLOOR_EFFORT = 32  # times that work, where an error floor is likely
_NEARLY_ALL = 0.95  # a class with this coverage is sought no further
_SOUGHT_AT_ONCE = 4  # classes, in a round
_MOST_ENTRIES = 400_000  # positions in all listed sets
_MOST_IN_A_CLASS = 200_000
_KNOWN = 1 << 20  # the copies of a bit that the receiver knows, which no set survives

_searching = threading.Lock()


@dataclasses.dataclass(frozen=True)
class _Class:
    unsatisfied: int
    sent: int
    orbits: np.ndarray
    """One set of each."""
    hits: np.ndarray
    """For each orbit, how often the search met it."""

    @property
    def size(self) -> int:
        return self.orbits.shape[1]

    @property
    def effective_distance(self) -> float:
        """(a + b)² / a: roughly the noise energy that it takes, with a for the bits sent."""
        return (self.sent + self.unsatisfied) ** 2 / max(self.sent, 0.5)

    @property
    def coverage(self) -> float:
        """The share that was found, by Chao's estimate of the orbits not yet seen."""
        once, twice = ((self.hits == count).sum() for count in (1, 2))
        return float(len(self.orbits) / (len(self.orbits) + once**2 / (2 * twice + 2)))


def _orbit_keys(sets: np.ndarray, group: Automorphisms, n: int) -> np.ndarray:
    labels = np.random.PCG64(0).random_raw(n)
    keys = (labels[group.moved(sets, step)].sum(axis=1) for step in range(group.size))
    return functools.reduce(np.minimum, keys)


def _classes(work: simd.Workspace, group: Automorphisms, copies: np.ndarray) -> list[_Class]:
    """Those found so far, by rising effective distance. An orbit counts as its weakest set."""
    rows, classes = tabu_search.found(work), []
    for unsatisfied, size in np.unique(rows[:, 1:3], axis=0).tolist():
        own = rows[(rows[:, 1] == unsatisfied) & (rows[:, 2] == size)]
        sets = own[:, 3 : 3 + size]
        _, firsts, orbits = np.unique(_orbit_keys(sets, group, work.n), True, True)
        sets, hits = sets[firsts], np.bincount(orbits, own[:, 0])
        weights = (copies[group.moved(sets, step)].sum(axis=1) for step in range(group.size))
        least = functools.reduce(np.minimum, weights)
        for sent in np.unique(least[least < _KNOWN]).tolist():
            classes.append(_Class(unsatisfied, sent, sets[least == sent], hits[least == sent]))
    return sorted(classes, key=lambda each: each.effective_distance)


def _searched(
    checks: ParityChecks, group: Automorphisms, copies: np.ndarray, effort: int
) -> list[_Class]:
    """Later rounds mostly seek the sizes of the weakest classes that are not yet complete."""
    work, rng = tabu_search.workspace(checks, copies == 0, copies == _KNOWN), np.random.PCG64(0)
    degree, width = len(checks.bits) / checks.n + 1e-9, len(checks.bits) / max(checks.m, 1)
    sizes = sought = np.arange(4, int(min(max(96 / degree, 6), tabu_search.LARGEST)) + 1)
    cost = tabu_search.SWAPS * degree * (2 * width + sizes[-1])
    restarts, classes = int(min(effort * _WORK / cost, 40 * checks.n)) + 1, []
    for turn in range(_ROUNDS):
        picks, coins = (rng.random_raw((2, restarts)) >> np.uint64(1)).astype(np.int64)
        target_sizes = np.where(coins & 6, sought[picks % len(sought)], sizes[picks % len(sizes)])
        tabu_search.run(work, turn * restarts, target_sizes, 256 << (coins & 1))
        classes = _classes(work, group, copies)
        incomplete = [each for each in classes if each.coverage < _NEARLY_ALL][:_SOUGHT_AT_ONCE]
        if incomplete:
            repeats = [math.isqrt(int(each.hits.sum())) for each in incomplete]
            sought = np.repeat([each.size for each in incomplete], repeats)
    return classes


def _listing(n: int, starts: str, bits: str, sent: str, effort: int) -> np.ndarray:
    """For each class in turn: its sets' number and size, its coverage in thousandths, its sets."""
    *rows, copies = (np.frombuffer(bytes.fromhex(each), np.int32) for each in (starts, bits, sent))
    checks = ParityChecks(n, *rows)
    group, parts, room = automorphisms_of(checks), [np.empty(0, np.int64)], _MOST_ENTRIES
    for each in _searched(checks, group, copies, effort):
        kept = min(room, _MOST_IN_A_CLASS) // (group.size * each.size)
        orbits = each.orbits[np.argsort(-each.hits, kind="stable")[:kept]]
        if not len(orbits):
            continue
        images = [group.moved(orbits, step) for step in range(group.size)]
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
