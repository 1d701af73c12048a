"""Polar BP and an ensemble of SC decoders as one would first write them in Numba.

They take one frame at a time, on the whole graph, and return the transform's inputs. They are no
straw men: nothing is allocated for a frame, min-sum has no branch, and the inner loops run over
neighbouring float32 values, for LLVM to vectorise.
"""

from __future__ import annotations

import numba
import numpy as np


@numba.njit(inline="always")
def _min_sum(a: np.float32, b: np.float32) -> np.float32:
    return max(min(a, b), -max(a, b))


@numba.njit
def _transform(bits: np.ndarray) -> None:
    half = 1
    while half < len(bits):
        for start in range(0, len(bits), 2 * half):
            for i in range(start, start + half):
                bits[i] ^= bits[i + half]
        half *= 2


@numba.njit
def _sweep(
    left: np.ndarray, right: np.ndarray, target: np.ndarray, half: int, scale: np.float32
) -> None:
    """One stage of butterflies. The messages of `left` pass it, and meet those of `right`."""
    for start in range(0, len(left), 2 * half):
        for upper in range(np.uint64(start), np.uint64(start + half)):
            lower = upper + np.uint64(half)
            a, b = left[upper], left[lower]
            target[upper] = scale * _min_sum(a, b + right[lower])
            target[lower] = b + scale * _min_sum(a, right[upper])


@numba.njit
def belief_propagation(
    frozen: np.ndarray, llrs: np.ndarray, iterations: int, scale: np.float32, early_stop: bool
) -> np.ndarray:
    n, stages = len(frozen), int(np.log2(len(frozen)))
    left, right = np.zeros((stages + 1, n), np.float32), np.zeros((stages + 1, n), np.float32)
    priors, word = np.zeros_like(right), np.empty(n, np.uint8)
    for stage in range(stages):
        for start in range(0, n, 1 << stage):
            if frozen[start : start + (1 << stage)].all():
                priors[stage, start : start + (1 << stage)] = np.inf
    inputs = np.empty(llrs.shape, np.uint8)
    for frame in range(len(llrs)):
        for i in range(right.size):
            right.flat[i] = priors.flat[i]
        for i in range(n):
            left[stages, i] = llrs[frame, i]
        for iteration in range(1, iterations + 1):
            for stage in range(stages - 1, -1, -1):
                _sweep(left[stage + 1], right[stage], left[stage], 1 << stage, scale)
            for stage in range(stages):
                _sweep(right[stage], left[stage + 1], right[stage + 1], 1 << stage, scale)
            if early_stop or iteration == iterations:
                for i in range(n):
                    inputs[frame, i] = word[i] = left[0, i] + right[0, i] < 0
                _transform(word)
                differing = 0
                for i in range(n):
                    differing |= word[i] ^ (left[stages, i] + right[stages, i] < 0)
                if not differing:
                    break
    return inputs


@numba.njit
def _sc(frozen: np.ndarray, llrs: np.ndarray, word: np.ndarray) -> None:
    """A node of s bits has its LLRs at `llrs[s:2 * s]`. The codeword grows in `word`."""
    n, one = np.uint64(len(frozen)), np.uint64(1)
    for bit in range(n):
        half = bit & -bit if bit else n
        for i in range(half if bit else np.uint64(0)):
            a, b = llrs[half + half + i], llrs[half + half + half + i]
            llrs[half + i] = b - a if word[bit - half + i] else b + a
        while half > one:
            half >>= one
            for i in range(half):
                llrs[half + i] = _min_sum(llrs[half + half + i], llrs[half + half + half + i])
        word[bit] = (llrs[1] < 0) & (not frozen[bit])
        while bit & half:
            for i in range(bit + one - half, bit + one):
                word[i - half] ^= word[i]
            half <<= one


@numba.njit
def ensemble(frozen: np.ndarray, llrs: np.ndarray, permutations: np.ndarray) -> np.ndarray:
    n, inputs = len(frozen), np.empty(llrs.shape, np.uint8)
    tree, word = np.empty(2 * n, np.float32), np.empty(n, np.uint8)
    for frame in range(len(llrs)):
        best = -np.inf
        for permutation in permutations:
            for i in range(n):
                tree[n + i] = llrs[frame, permutation[i]]
            _sc(frozen, tree, word)
            correlation = 0.0
            for i in range(n):
                correlation += tree[n + i] * (1 - 2.0 * word[i])
            if correlation > best:
                best = correlation
                for i in range(n):
                    inputs[frame, permutation[i]] = word[i]
        _transform(inputs[frame])
    return inputs
