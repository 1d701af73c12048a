"""OSD and ORBGRAND as one would first write them in Numba: a byte for each bit, and no shortcuts.

They are no straw men. Nothing is allocated for a pattern, each of OSD's words comes from the one
before it, and the inner loops are left for LLVM to vectorise.
"""

from __future__ import annotations

import numba
import numpy as np


@numba.njit
def _reduce(rows: np.ndarray) -> np.ndarray:
    """Gauss-Jordan from the left, in place. It returns the pivots."""
    k, n = rows.shape
    pivots, found = np.empty(k, np.int64), 0
    for column in range(n):
        row = found
        while row < k and not rows[row, column]:
            row += 1
        if row == k:
            continue
        source = rows[row].copy()
        rows[row] = rows[found]
        for other in range(k):
            if rows[other, column]:
                for i in range(n):
                    rows[other, i] ^= source[i]
        rows[found], pivots[found] = source, column
        found += 1
    return pivots


@numba.njit(fastmath=True)
def osd(generator: np.ndarray, llrs: np.ndarray, order: int) -> np.ndarray:
    """The codeword for each frame."""
    k, n = generator.shape
    codewords = np.empty(llrs.shape, np.uint8)
    errors, pattern = np.empty((order + 1, n), np.uint8), np.empty(order + 1, np.int64)
    for frame in range(len(llrs)):
        ranking = np.argsort(-np.abs(llrs[frame]))
        costs, hard = np.abs(llrs[frame][ranking]), (llrs[frame][ranking] < 0).astype(np.uint8)
        rows = np.ascontiguousarray(generator[:, ranking])
        pivots = _reduce(rows)
        errors[0] = hard
        for row in range(k):
            if hard[pivots[row]]:
                errors[0] ^= rows[row]
        best, best_cost = errors[0].copy(), (errors[0] * costs).sum()
        depth = row = 0
        while depth or (order and row < k):
            if depth == order or row == k:
                depth -= 1
                row = pattern[depth] + 1
                continue
            cost, before, after, added = np.float32(0), errors[depth], errors[depth + 1], rows[row]
            for i in range(n):
                after[i] = before[i] ^ added[i]
                cost += costs[i] * np.float32(after[i])
            if cost < best_cost:
                best[:], best_cost = after, cost
            pattern[depth] = row
            depth, row = depth + 1, row + 1
        codewords[frame][ranking] = best ^ hard
    return codewords


@numba.njit
def _lowest_guess(ranks: np.ndarray, number: int, total: int, ceiling: int) -> bool:
    """The first guess of `number` rising ranks up to `ceiling` with this sum, if there is one."""
    spare = total - number * (number + 1) // 2
    if spare < 0 or spare > number * (ceiling - number):
        return False
    each, left = divmod(spare, number)
    for i in range(number):
        ranks[i] = i + 1 + each + (i >= number - left)
    return True


@numba.njit
def _next_guess(ranks: np.ndarray, number: int, n: int) -> bool:
    """Step to the next guess of the same sum and number, if there is one."""
    below = ranks[0]
    for i in range(1, number):
        has_room = ranks[i] + 1 < (ranks[i + 1] if i + 1 < number else n + 1)
        if has_room and _lowest_guess(ranks, i, below - 1, ranks[i]):
            ranks[i] += 1
            return True
        below += ranks[i]
    return False


@numba.njit
def _guess(columns: np.ndarray, syndrome: np.ndarray, ranks: np.ndarray, cap: int) -> tuple:
    """The queries made, and the number of ranks in the guess that fits."""
    n, queries = len(columns), 1
    for total in range(1, n * (n + 1) // 2 + 1):
        for number in range(1, int((2 * total) ** 0.5) + 1):
            exists = _lowest_guess(ranks, number, total, n)
            while exists:
                if queries == cap:
                    return queries, 0
                queries += 1
                for check in range(len(syndrome)):
                    parity = syndrome[check]
                    for i in range(number):
                        parity ^= columns[ranks[i] - 1, check]
                    if parity:
                        break
                else:
                    return queries, number
                exists = _next_guess(ranks, number, n)
    return queries, 0


@numba.njit
def orbgrand(checks: np.ndarray, llrs: np.ndarray, cap: int) -> tuple[np.ndarray, np.ndarray]:
    """The word for each frame, and its queries. A guess is dropped at its first failed check."""
    m, n = checks.shape
    words, queries = (llrs < 0).astype(np.uint8), np.ones(len(llrs), np.int64)
    columns, ranks = np.ascontiguousarray(checks.T), np.empty(n, np.int64)
    for frame in range(len(llrs)):
        word, syndrome = words[frame], np.zeros(m, np.uint8)
        for check in range(m):
            parity = 0
            for i in range(n):
                parity ^= checks[check, i] & word[i]
            syndrome[check] = parity
        if syndrome.any():
            ranking = np.argsort(np.abs(llrs[frame]), kind="mergesort")
            queries[frame], number = _guess(columns[ranking], syndrome, ranks, cap)
            for i in range(number):
                word[ranking[ranks[i] - 1]] ^= 1
    return words, queries
