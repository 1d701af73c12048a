"""Bounded-distance decoding of a BCH code, and Chase's search around it.

Bit i of a word has the power `length` - 1 - i. An extended code's last bit lies beyond `length`.

- E. R. Berlekamp, "Algebraic Coding Theory", 1968; J. L. Massey, "Shift-register synthesis and BCH
  decoding", IEEE Trans. Inf. Theory 15(1), 1969.
- R. T. Chien, "Cyclic decoding procedures for Bose-Chaudhuri-Hocquenghem codes", IEEE Trans. Inf.
  Theory 10(4), 1964.
"""

from __future__ import annotations

import math

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Workspace, inline
from polarbench_linear.bch.code import Bch
from polarbench_linear.frame import CERTAIN

_LANES = 32
_FAILED = -1


def _chien_tables(code: Bch) -> Workspace:
    """Term j of the locator takes the values α^(l - j·power), which are one run of its table.

    With g = gcd(j, order), the table has a cycle for each l mod g, and a vector more of it.
    """
    order, runs, terms = code.field.order, list[np.ndarray](), [(0, 1, 1, 0)]
    for j in range(1, code.t + 1):
        cycles = math.gcd(j, order)
        period = order // cycles
        terms.append((sum(map(len, runs)), cycles, period, pow(-j // cycles, -1, period)))
        exponents = np.subtract.outer(np.arange(cycles), j * np.arange(period + _LANES))
        runs.append(code.field.powers[exponents.ravel() % order])
    return Workspace(values=np.concatenate(runs), terms=np.array(terms).ravel())


def workspace(code: Bch, chase: int) -> Workspace:
    field, t, length = code.field, code.t, code.n - code.is_extended
    words = simd.word_count(code.n)
    checks = np.zeros((t, 16, words), np.int64)  # so that the product is a row of uint16
    for i in range(t):
        values = np.zeros(code.n, np.uint16)
        values[:length] = field.powers[(2 * i + 1) * np.arange(length)[::-1] % field.order]
        checks[i] = simd.packed((values >> np.arange(16)[:, None] & 1).astype(np.uint8))
    return Workspace(
        n=code.n,
        k=code.k,
        t=t,
        length=length,
        words=words,
        chase=chase,
        order=field.order,
        powers=field.powers,
        logs=field.logs,
        checks=simd.bit_matrix(checks.reshape(-1, words)),
        chien=_chien_tables(code),
        word=np.zeros(words + 1, np.int64),
        odd_syndromes=np.zeros(t + 4, np.uint16),
        syndrome_logs=np.zeros(2 * t + 1, np.int32),
        polynomials=np.zeros(3 * (t + 1), np.uint16),
        values=simd.rows(-(-length // _LANES), np.uint16, _LANES),
        errors=np.zeros(t + chase + _LANES, np.int64),
        best=np.zeros(t + chase + 1, np.int64),
        weakest=np.zeros(chase + 1, np.int64),
    )


@inline
def _decide(work: Workspace, llrs: Pointer) -> None:
    halves, whole = simd.as_scalars(work.word, np.uint32), work.n // _LANES
    for i in range(whole):
        halves[i] = simd.mask_to_bits(simd.as_rows(llrs, _LANES)[i] < 0)
    rest = 0
    for i in range(whole * _LANES, work.n):
        rest |= int(llrs[i] < 0) << (i % _LANES)
    halves[whole] = rest


@inline
def _find_locator(work: Workspace) -> int:
    """Leaves it first in `polynomials`, and returns its degree. Binary codes need t steps."""
    t, powers, logs, syndromes = work.t, work.powers, work.logs, work.syndrome_logs
    locator, earlier, copy = (
        work.polynomials,
        work.polynomials + (t + 1),
        work.polynomials + 2 * (t + 1),
    )
    for j in range(1, 2 * t):
        value = work.odd_syndromes[j >> 1] if j & 1 else powers[2 * syndromes[j >> 1]]
        syndromes[j] = logs[value]
    for i in range(t + 1):
        locator[i] = i == 0
    earlier[0], degree, earlier_degree, earlier_log, shift = 1, 0, 0, 0, 1
    for step in range(0, 2 * t, 2):
        discrepancy = 0
        for i in range(degree + 1):
            discrepancy ^= powers[logs[locator[i]] + syndromes[step + 1 - i]]
            copy[i] = locator[i]
        if discrepancy:
            new_degree = max(degree, step + 1 - degree)
            if new_degree > t:
                return _FAILED
            factor = logs[discrepancy] - earlier_log
            factor += work.order * (factor < 0)
            for i in range(earlier_degree + 1):
                locator[i + shift] ^= powers[logs[earlier[i]] + factor]
                simd.keep_rolled()
            if new_degree > degree:
                earlier, copy, earlier_degree, shift = copy, earlier, degree, 0
                degree, earlier_log = new_degree, logs[discrepancy]
        shift += 2
    return degree


@inline
def _find_errors(work: Workspace) -> int:
    """Lists their positions in `errors`, and returns their number."""
    degree, vectors = _find_locator(work), (work.length + _LANES - 1) // _LANES
    if degree <= 0:
        return degree
    for i in range(vectors):
        work.values[i] = simd.full(work.values, 1)
    for j in range(1, degree + 1):
        if work.polynomials[j]:
            term, log = work.chien.terms + 4 * j, work.logs[work.polynomials[j]]
            cycles, period = term[1], term[2]
            cycle = work.chien.values + (term[0] + log % cycles * (period + _LANES))
            place, stride = log // cycles * term[3] % period, _LANES % period
            for i in range(vectors):
                work.values[i] ^= simd.as_rows(cycle + place, _LANES)[0]
                place += stride - period * (place + stride >= period)
                simd.keep_rolled()
    count = 0
    for i in range(vectors):
        roots = simd.mask_to_bits(work.values[i] == 0)
        while roots:
            position = work.length - 1 - (i * _LANES + simd.lowest_one(roots))
            work.errors[count], count, roots = position, count + (position >= 0), roots & roots - 1
    return count if count == degree else _FAILED


@inline
def _find_weakest(work: Workspace, llrs: Pointer) -> None:
    """Of two equally strong LLRs, the later counts as the more reliable."""
    count = 0
    for position in range(work.length):
        place = count
        while place and abs(llrs[position]) < abs(llrs[work.weakest[place - 1]]):
            work.weakest[place], place = work.weakest[place - 1], place - 1
        work.weakest[place], count = position, min(count + 1, work.chase)


@inline
def _flip_in_syndromes(work: Workspace, position: int) -> None:
    exponent = work.length - 1 - position
    stride = 2 * exponent % work.order
    for i in range(work.t):
        work.odd_syndromes[i] ^= work.powers[exponent]
        exponent += stride - work.order * (exponent + stride >= work.order)


@inline
def _with_pattern(work: Workspace, count: int, pattern: int) -> int:
    """Adds the flips of a test pattern to `errors`, where a second flip of a bit undoes it."""
    while pattern:
        position, place = work.weakest[simd.lowest_one(pattern)], 0
        while place < count and work.errors[place] != position:
            place += 1
        work.errors[place] = work.errors[count - 1] if place < count else position
        count, pattern = count - 1 if place < count else count + 1, pattern & pattern - 1
    return count


@inline
def _correct(work: Workspace, llrs: Pointer, is_odd: int) -> int:
    """Lists the flips in `best`, and returns their number. Patterns come in Gray's order."""
    if work.chase:
        _find_weakest(work, llrs)
    least, flips = np.inf, _FAILED
    for turn in range(1 << work.chase):
        if turn:
            _flip_in_syndromes(work, work.weakest[simd.lowest_one(turn)])
        count = _find_errors(work)
        if count == _FAILED:
            continue
        count = _with_pattern(work, count, turn ^ turn >> 1)
        if work.n > work.length and count & 1 != is_odd:
            work.errors[count], count = work.length, count + 1
        cost = 0.0
        for i in range(count):
            cost += min(np.float64(abs(llrs[work.errors[i]])), CERTAIN)
        if cost < least and (work.chase or count <= work.t):
            least, flips = cost, count
            for i in range(count):
                work.best[i] = work.errors[i]
    return flips


@simd.lean_kernel
def decode(work: Workspace, llrs: np.ndarray, payloads: np.ndarray, outcomes: np.ndarray) -> None:
    """An outcome is the number of bits that were flipped, or -1 if no codeword was found."""
    for frame in range(len(llrs)):
        own = simd.pointer(llrs) + frame * work.n
        _decide(work, own)
        simd.multiply_bits(work.checks, work.word, work.odd_syndromes)
        is_odd = is_wrong = 0
        for i in range(work.words if work.n > work.length else 0):
            is_odd ^= simd.count_ones(work.word[i]) & 1
        for i in range(work.t):
            is_wrong |= work.odd_syndromes[i]
        outcomes[frame] = flips = _correct(work, own, is_odd) if is_wrong or is_odd else 0
        for i in range(flips):
            work.word[work.best[i] >> 6] ^= 1 << (work.best[i] & 63)
        simd.unpack_bits(work.word, work.k, simd.pointer(payloads) + frame * work.k)
