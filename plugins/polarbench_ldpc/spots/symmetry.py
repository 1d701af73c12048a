"""Permutations of the bits that leave a parity-check matrix as it is."""

from __future__ import annotations

import numpy as np

from polarbench_ldpc.matrix import ParityChecks

_LARGEST_BLOCK = 1024


def symmetries(checks: ParityChecks) -> np.ndarray:
    """The largest group that rotates, or XORs, the places within equal blocks: a row for each."""
    n = checks.n
    labels = np.random.PCG64(0).random_raw(n)

    def signature(moved: np.ndarray) -> np.ndarray:
        sums = np.append(np.uint64(0), np.cumsum(labels[moved[checks.bits]]))
        return np.sort(np.diff(sums[checks.starts]))

    bits = np.arange(n)
    own = signature(bits)
    for size in (size for size in range(min(n, _LARGEST_BLOCK), 1, -1) if n % size == 0):
        starts, steps = bits - bits % size, np.arange(size)[:, None]
        if np.array_equal(signature(starts + (bits + 1) % size), own):
            return starts + (bits + steps) % size
        flips = (bits ^ (1 << i) for i in range(size.bit_length() - 1))
        if size.bit_count() == 1 and all(np.array_equal(signature(each), own) for each in flips):
            return bits ^ steps
    return bits[None]
