"""Parity-check matrices that need no file: 802.3an, and progressive edge growth."""

from __future__ import annotations

import numpy as np

from polarbench import cached_array, simd
from polarbench_ldpc.matrix import ParityChecks
from polarbench_ldpc.reduction import reduce


def _gf64() -> tuple[np.ndarray, np.ndarray]:
    """The powers of α, where α⁶ = α + 1, and the field's table of products."""
    powers = np.ones(63, np.int64)
    for exponent in range(1, 63):
        doubled = powers[exponent - 1] << 1
        powers[exponent] = doubled ^ 0b1000011 if doubled & 64 else doubled
    times, exponents = np.zeros((64, 64), np.int64), np.arange(63)
    times[np.ix_(powers, powers)] = powers[np.add.outer(exponents, exponents) % 63]
    return powers, times


def _ieee_points(powers: np.ndarray, times: np.ndarray) -> np.ndarray:
    """gⱼ / (gⱼ + α·gⱼ₋₁), for the coefficients of g(X) = (X − α)…(X − α³⁰)."""
    g = np.eye(1, 32, dtype=np.int64)[0]
    for root in powers[1:31]:
        g = times[root, g] ^ np.roll(g, 1)
    inverse = (times == 1).argmax(axis=1)
    return times[g, inverse[g ^ times[powers[1], np.roll(g, 1)]]]


def ethernet(is_ieee: bool) -> ParityChecks:
    """A (6, 32)-regular matrix from a Reed-Solomon code over GF(64).

    With the slopes s = (0, 1, α, α², α³, α⁴) and 32 points x, H has a one in row 64·i + b and
    column 64·j + (b XOR sᵢ·xⱼ). The points are the powers of α, or else `_ieee_points`.

    I. Djurdjevic, J. Xu, K. Abdel-Ghaffar and S. Lin, "A class of low-density parity-check codes
    constructed based on Reed-Solomon codes with two information symbols", IEEE Communications
    Letters 7(7), 2003.
    """
    powers, times = _gf64()
    slopes = np.append(0, powers[:5])
    points = _ieee_points(powers, times) if is_ieee else powers[:32]
    i, j, b = np.indices((6, 32, 64))
    return ParityChecks.from_ones(384, 2048, 64 * i + b, 64 * j + (b ^ times[slopes[i], points[j]]))


@simd.kernel
def _grow_edges(checks_of: np.ndarray, bits_of: np.ndarray, tie_breaks: np.ndarray) -> None:
    """Give each bit its checks, one at a time: the farthest from it, and of those the emptiest.

    X.-Y. Hu, E. Eleftheriou and D. M. Arnold, "Regular and irregular progressive edge-growth Tanner
    graphs", IEEE Trans. Inf. Theory 51(1), 2005.
    """
    (n, degree), (m, capacity) = checks_of.shape, bits_of.shape
    load, queue = np.zeros(m, np.int64), np.zeros(m, np.int64)
    distance, seen = np.zeros(m, np.int64), np.full(n, -1)
    for edge in range(n * degree):
        bit, known = edge // degree, edge % degree
        for check in range(m):
            distance[check] = m
        for i in range(known):
            queue[i] = checks_of[bit, i]
            distance[queue[i]] = 0
        seen[bit] = edge
        head, tail = 0, known
        while head < tail < m:
            check = queue[head]
            head += 1
            for i in range(load[check]):
                neighbour = bits_of[check, i]
                if seen[neighbour] != edge:
                    seen[neighbour] = edge
                    for j in range(degree):
                        reached = checks_of[neighbour, j]
                        if distance[reached] == m:
                            distance[reached] = distance[check] + 1
                            queue[tail] = reached
                            tail += 1

        best = best_score = -1
        for offset in range(m):
            check = tie_breaks[edge] + offset
            check -= m if check >= m else 0
            score = distance[check] * capacity + capacity - load[check]
            if load[check] < capacity and score > best_score:
                best, best_score = check, score
        checks_of[bit, known] = best
        bits_of[best, load[best]] = bit
        load[best] += 1


def _edge_growth_ones(n: int, m: int, degree: int, seed: int) -> np.ndarray:
    checks_of = np.zeros((n, degree), np.int32)
    bits_of = np.zeros((m, min(n, 2 * n * degree // m + 2)), np.int32)
    tie_breaks = (np.random.PCG64(seed).random_raw(n * degree) % np.uint64(m)).astype(np.int64)
    _grow_edges(checks_of, bits_of, tie_breaks)
    rows, columns = checks_of.ravel(), np.repeat(np.arange(n), degree)

    # Toggling the entry of a dependent row in a free column raises the rank by one.
    pivots = reduce(ParityChecks.from_ones(m, n, rows, columns)).pivots
    dependent = np.flatnonzero(pivots < 0)
    free = np.setdiff1d(np.arange(n), pivots)[: len(dependent)]
    return np.array([np.append(rows, dependent), np.append(columns, free)], np.int32)


def edge_growth(n: int, k: int, degree: int, seed: int) -> ParityChecks:
    """A matrix of n - k independent checks, with `degree` of them on (nearly) every bit."""
    rows, columns = cached_array(_edge_growth_ones, n, n - k, degree, seed)
    return ParityChecks.from_ones(n - k, n, rows, columns)
