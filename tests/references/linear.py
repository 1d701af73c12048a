"""OSD, maximum likelihood and ORBGRAND from their definitions, on Python's integers."""

import itertools
import math

import numpy as np


def _ranked(code, llrs):
    """The costs, the hard word and the rows of G, with the weakest bit as bit 0; and that order."""
    order = np.argsort(abs(llrs), kind="stable")

    def number(bits):
        return sum(int(bit) << i for i, bit in enumerate(bits[order]))

    offset = code.encode(np.zeros(code.k))
    rows = [number(word ^ offset) for word in code.encode(np.eye(code.k))]
    return abs(llrs[order]).astype(float).tolist(), number((llrs < 0) ^ offset), rows, order


def _basis(rows):
    """By its highest bit, each row of the reduced form."""
    basis = {}
    for row in rows:
        if row := _reduced(row, basis):
            top = row.bit_length() - 1
            basis = {at: each ^ row if each >> top & 1 else each for at, each in basis.items()}
            basis[top] = row
    return basis


def _reduced(word, basis):
    for top, row in basis.items():
        if word >> top & 1:
            word ^= row
    return word


def _corrected(llrs, order, errors):
    word = (llrs < 0).astype(np.uint8)
    word[order] ^= np.array([errors >> i & 1 for i in range(len(order))], np.uint8)
    return word


def osd(code, llrs, most_flips):
    """The codeword. A tie goes to the one that spares the most reliable bit."""
    costs, hard, rows, order = _ranked(code, llrs)
    basis = _basis(rows)
    start, candidates = _reduced(hard, basis), []
    for flips in range(most_flips + 1):
        for pattern in itertools.combinations(basis.values(), flips):
            errors = start
            for row in pattern:
                errors ^= row
            cost = math.fsum(cost for i, cost in enumerate(costs) if errors >> i & 1)
            candidates.append((cost, errors))
    return _corrected(llrs, order, min(candidates)[1])


def _partitions(total, highest):
    """Into distinct parts, in falling order."""
    if not total:
        yield ()
    for part in range(1, min(total, highest) + 1):
        yield from ((part, *rest) for rest in _partitions(total - part, part - 1))


def orbgrand(code, llrs, cap):
    """The codeword or None, and the queries made."""
    costs, hard, rows, order = _ranked(code, llrs)
    basis, totals = _basis(rows), range(code.n * (code.n + 1) // 2 + 1)
    guesses = (each for total in totals for each in sorted(_partitions(total, code.n), key=len))
    for queries, ranks in enumerate(itertools.islice(guesses, cap), 1):
        errors = sum(1 << rank - 1 for rank in ranks)
        if not _reduced(hard ^ errors, basis) and all(costs[rank - 1] < np.inf for rank in ranks):
            return _corrected(llrs, order, errors), queries
    return None, min(cap, 2**code.n)
