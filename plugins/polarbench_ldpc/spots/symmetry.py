"""Permutations of the bits that leave a parity-check matrix as it is."""

from __future__ import annotations

import dataclasses

import numpy as np

from polarbench_ldpc.matrix import ParityChecks

_LARGEST_BLOCK = 1024


@dataclasses.dataclass(frozen=True)
class Symmetry:
    """Within each block of `size` bits, the places may be rotated, or else XORed, by any step."""

    size: int
    is_xor: bool = False

    def moved(self, bits: np.ndarray, step: int) -> np.ndarray:
        return bits ^ step if self.is_xor else bits - bits % self.size + (bits + step) % self.size


def symmetry_of(checks: ParityChecks) -> Symmetry:
    """The one with the largest blocks."""
    n = checks.n
    labels = np.random.PCG64(0).random_raw(n)

    def signature(bits: np.ndarray) -> np.ndarray:
        sums = np.append(np.uint64(0), np.cumsum(labels[bits]))
        return np.sort(np.diff(sums[checks.starts]))

    def holds(symmetry: Symmetry, step: int) -> bool:
        return np.array_equal(signature(symmetry.moved(checks.bits, step)), own)

    own = signature(checks.bits)
    for size in (size for size in range(min(n, _LARGEST_BLOCK), 1, -1) if n % size == 0):
        if holds(Symmetry(size), 1):
            return Symmetry(size)
        steps = (1 << i for i in range(size.bit_length() - 1))
        if size.bit_count() == 1 and all(holds(Symmetry(size, True), step) for step in steps):
            return Symmetry(size, True)
    return Symmetry(1)
