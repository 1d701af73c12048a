"""Basic ORBGRAND: guess the noise until a codeword is left.

A guess flips the bits of some ranks, where the weakest has rank 1. Guesses come by the sum of their
ranks (the logistic weight), then by their number (the Hamming weight), then by the highest, the
next highest, and so on.

Those that agree in sum, number and highest rank make a block. Without that rank they are the first
guesses of an earlier sum and number. So a block's syndromes are a run of earlier ones plus one
column of H, which suits vectors. They are hashed to 16 bits, and a match is checked in full.

K. R. Duffy, W. An and M. Médard, "Ordered reliability bits guessing random additive noise
decoding", IEEE Trans. Signal Processing 70, 2022.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import numpy as np

from polarbench import simd
from polarbench.simd import Workspace
from polarbench_linear import frame as frames
from polarbench_linear.systematic import Systematic

_HASH_BITS = 16  # one query in 65,536 then needs the full check
_LANES = 16  # hashed syndromes in 256 bits


def _all_blocks(n: int) -> Iterator[tuple[int, int, int, int]]:
    """Each block's sum, number, highest rank and length, in order."""
    # For each sum and number, how many guesses have no rank above 0, 1, 2, ...
    up_to = {(0, 0): [1]}
    for total in range(1, n * (n + 1) // 2 + 1):
        for number in range(1, math.isqrt(2 * total) + 1):
            counts = up_to[total, number] = [0]
            for highest in range(1, min(total, n) + 1):
                earlier = up_to.get((total - highest, number - 1), [0])
                length = earlier[min(highest, len(earlier)) - 1]
                counts.append(counts[-1] + length)
                if length:
                    yield total, number, highest, length


@functools.lru_cache(4)
def _blocks(n: int, queries: int) -> np.ndarray:
    """For each block within the cap: its highest rank less 1, length, source and target.

    The first query is the empty guess, whose syndrome is at 0. A block that no later one builds on
    is overwritten by the next.
    """
    listed, left = [], queries - 1
    for total, number, highest, length in _all_blocks(n):
        if not left:
            break
        listed.append((total, number, highest, min(length, left)))
        left -= min(length, left)
    blocks, starts, target = [], {(0, 0): 0}, 1
    for total, number, highest, length in listed:
        starts.setdefault((total, number), target)
        blocks.append((highest - 1, length, starts[total - highest, number - 1], target))
        if total + highest < listed[-1][0]:
            target += length
    return np.array(blocks, np.int32).reshape(-1, 4)


def workspace(form: Systematic, queries: int) -> Workspace:
    checks = form.checks()
    if len(checks) > _HASH_BITS:
        mixes = np.random.default_rng(0).integers(0, 2, (_HASH_BITS, len(checks)), bool)
        checks = np.array([np.bitwise_xor.reduce(checks[mix]) for mix in mixes])
    n = checks.shape[1]
    ranks, lengths, sources, targets = _blocks(n, queries).T.copy()
    return Workspace(
        frame=frames.frame_workspace(form),
        hashing=simd.bit_matrix(simd.packed(checks)),
        columns=((1 << np.arange(len(checks))) @ checks).astype(np.uint16),
        ranked_columns=np.zeros(n, np.uint16),
        used_ranks=int(ranks.max(initial=-1)) + 1,
        blocks=len(ranks),
        ranks=ranks,
        lengths=lengths,
        sources=sources,
        targets=targets,
        syndromes=np.zeros((targets + lengths).max(initial=1) + _LANES, np.uint16),
    )


@simd.inline
def _flip_guess(work: Workspace, block: int, offset: int) -> bool:
    """Flip a guess's bits. Return whether that is possible: none of them is certain."""
    frame, is_possible = work.frame, True
    while True:
        position = frame.order[work.ranks[block]]
        frames.flip(frame, position)
        is_possible &= frames.cost_of(frame, position) < frames.CERTAIN
        source = work.sources[block] + offset
        if source == 0:
            return is_possible
        low = 0  # the rest of the guess is in the last block that starts by `source`
        while block - low > 1:
            middle = (low + block) >> 1
            low, block = (middle, block) if work.targets[middle] <= source else (low, middle)
        block, offset = low, source - work.targets[low]


@simd.inline
def _guess(work: Workspace) -> tuple[int, bool]:
    """The number of queries, and whether the last one found a codeword."""
    frame, queries = work.frame, 1
    simd.multiply_bits(work.hashing, frame.word, frame.syndrome)
    work.syndromes[0] = frame.syndrome[0]
    for rank in range(work.used_ranks):
        work.ranked_columns[rank] = work.columns[frame.order[rank]]
    for block in range(work.blocks):
        column, length = work.ranked_columns[work.ranks[block]], work.lengths[block]
        source, target = work.syndromes + work.sources[block], work.syndromes + work.targets[block]
        done = 0
        while done < length:
            syndromes = simd.as_rows(source + done, _LANES)[0] ^ column
            simd.as_rows(target + done, _LANES)[0] = syndromes
            if simd.any_set(syndromes == 0):
                for offset in range(done, min(done + _LANES, length)):
                    if target[offset] == 0:
                        if _flip_guess(work, block, offset) and frames.is_codeword(frame):
                            return queries + offset + 1, True
                        _flip_guess(work, block, offset)
            done += _LANES
        queries += length
    return queries, False


@simd.lean_kernel
def decode(
    work: Workspace, llrs: np.ndarray, payloads: np.ndarray, queries: np.ndarray, valid: np.ndarray
) -> None:
    frame = work.frame
    for index in range(len(llrs)):
        frames.load(frame, simd.pointer(llrs) + index * frame.n)
        queries[index], valid[index] = 1, True
        if not frames.is_codeword(frame):
            frames.sort(frame)
            queries[index], valid[index] = _guess(work)
        frames.write_payload(frame, simd.pointer(payloads) + index * frame.k)
