"""Automorphisms of a Tanner graph: permutations of the bits that keep the set of checks."""

from __future__ import annotations

import dataclasses

import numpy as np

from polarbench_ldpc.decoding.blocks import find_blocks
from polarbench_ldpc.matrix import ParityChecks

_LARGEST_BLOCK = 1024  # by judgement: it bounds the size of an orbit, and 5G's blocks end at 384


@dataclasses.dataclass(frozen=True)
class Automorphisms:
    """Within each block of `size` bits, the places may be rotated, or else XORed, by any step."""

    size: int
    is_xor: bool = False

    def moved(self, bits: np.ndarray, step: int) -> np.ndarray:
        return bits ^ step if self.is_xor else bits - bits % self.size + (bits + step) % self.size


@dataclasses.dataclass(frozen=True)
class _OfAccumulator(Automorphisms):
    """In DVB's form, the `m` parity bits after the first `k` turn as one circle.

    That holds but for one missing edge, so the few images across it are a little stronger.
    """

    k: int = 0
    m: int = 0

    def moved(self, bits: np.ndarray, step: int) -> np.ndarray:
        parity = self.k + (bits - self.k + step * (self.m // self.size)) % self.m
        return np.where(bits < self.k, super().moved(bits, step), parity)


def automorphisms_of(checks: ParityChecks) -> Automorphisms:
    """The group with the largest blocks."""
    n, blocks = checks.n, find_blocks(checks)
    if blocks and blocks.is_accumulated and blocks.size <= _LARGEST_BLOCK:
        return _OfAccumulator(blocks.size, k=n - checks.m, m=checks.m)
    labels = np.random.PCG64(0).random_raw(n)

    def signature(bits: np.ndarray) -> np.ndarray:
        sums = np.append(np.uint64(0), np.cumsum(labels[bits]))
        return np.sort(np.diff(sums[checks.starts]))

    def holds(automorphisms: Automorphisms, step: int) -> bool:
        return np.array_equal(signature(automorphisms.moved(checks.bits, step)), own)

    own = signature(checks.bits)
    for size in (size for size in range(min(n, _LARGEST_BLOCK), 1, -1) if n % size == 0):
        if holds(Automorphisms(size), 1):
            return Automorphisms(size)
        steps = (1 << i for i in range(size.bit_length() - 1))
        if size.bit_count() == 1 and all(holds(Automorphisms(size, True), step) for step in steps):
            return Automorphisms(size, True)
    return Automorphisms(1)
