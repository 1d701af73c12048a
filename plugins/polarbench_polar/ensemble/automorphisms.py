"""A polar code's affine automorphisms, drawn at random.

Row r of the transform is a monomial in the complemented bits y of a position: the product of those
in which r has a 0. So yᵢ → yᵢ + yⱼ keeps the code if each unfrozen monomial with yᵢ stays unfrozen
with yⱼ in its place. On a code that follows the partial order, these maps generate the linear part
of its block lower-triangular affine group. Translations are left out, since SC absorbs them.

M. Geiselhart, A. Elkelesh, M. Ebada, S. Cammerer and S. ten Brink, "On the automorphism group of
polar codes", IEEE International Symposium on Information Theory, 2021.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator

import numpy as np

_PROBES = 64
_FEWEST_DIFFERING = 4  # probes; rounding alone could change one
_DRAWS_FOR_EACH = 16  # in a row without a new one; the last class is then missed once in e^16


def generating_maps(frozen: np.ndarray) -> list[tuple[int, int]]:
    """The pairs (i, j) for which yᵢ → yᵢ + yⱼ keeps the code."""
    unfrozen = np.flatnonzero(~frozen)

    def keeps_code(i: int, j: int) -> bool:
        with_factor = unfrozen[unfrozen >> i & 1 == 0]
        return not frozen[(with_factor | 1 << i) & ~(1 << j)].any()

    pairs = itertools.permutations(range(len(frozen).bit_length() - 1), 2)
    return [pair for pair in pairs if keeps_code(*pair)]


def random_automorphisms(frozen: np.ndarray, source: np.random.PCG64) -> Iterator[np.ndarray]:
    """The identity, and then random ones without end. Each takes a word x to x[permutation]."""
    n, maps = len(frozen), generating_maps(frozen)
    matrix = [1 << i for i in range(n.bit_length() - 1)]
    complements = n - 1 - np.arange(n)
    while True:
        bits = np.bitwise_count(complements[:, None] & matrix) & 1
        yield n - 1 - bits @ (1 << np.arange(len(matrix)))
        # A random walk in the group, which sometimes rests, lest it keep to the even products.
        for step in (source.random_raw(8 * len(matrix) ** 2) % (len(maps) + 1)).tolist():
            if step < len(maps):
                matrix[maps[step][0]] ^= matrix[maps[step][1]]


def distinct_automorphisms(
    frozen: np.ndarray, codewords: Callable[[np.ndarray], np.ndarray], count: int, seed: int
) -> np.ndarray:
    """Up to `count`, under which `codewords` decodes pure noise in different ways."""
    source = np.random.PCG64(seed)  # whose raw output is the same in every NumPy
    uniform = source.random_raw((_PROBES, len(frozen))) / 2.0**64
    probes, weights = (8 * uniform - 4).astype(np.float32), source.random_raw(len(frozen))
    kept: list[np.ndarray] = []
    hashes, misses = np.empty((0, _PROBES), np.uint64), 0
    for permutation in random_automorphisms(frozen, source):
        own = codewords(probes.take(permutation, axis=1)) @ weights[permutation]
        misses += 1
        if ((hashes != own).sum(axis=1) >= _FEWEST_DIFFERING).all():
            kept.append(permutation)
            hashes, misses = np.vstack([hashes, own]), 0
        if len(kept) == count or misses > _DRAWS_FOR_EACH * (len(kept) + 1):
            break
    return np.array(kept, np.int32)
