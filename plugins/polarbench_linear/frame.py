"""The steps that the decoders share: hard decisions, their order, and the payload of a word.

A decoder flips bits of `frame.word` until it is a codeword. Of two positions with equally strong
LLRs, the later counts as the more reliable.
"""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Workspace
from polarbench_linear.systematic import Systematic

CERTAIN = 1e50  # for an infinite LLR: above any sum of finite ones, and safe to add up
_LANES = 32  # the signs of one vector then fill half a packed word


def frame_workspace(form: Systematic) -> Workspace:
    k, n = form.to_payload.shape
    words = simd.word_count(n)
    return Workspace(
        n=n,
        k=k,
        words=words,
        offset=simd.packed(form.offset),
        to_payload=simd.bit_matrix(simd.packed(form.to_payload)),
        checks=simd.bit_matrix(simd.packed(form.checks())),
        check_words=simd.word_count(len(form.non_pivots)),
        magnitudes=simd.rows(2 * words, np.float32, _LANES).ravel(),
        word=np.zeros(words, np.int64),
        syndrome=np.zeros(words, np.int64),
        payload=np.zeros(simd.word_count(k), np.int64),
        weaker=simd.rows(2 * words, np.int32, _LANES).ravel(),
        ties=np.zeros(n, np.int32),
        order=np.zeros(n, np.int32),
    )


@simd.inline
def load(frame: Workspace, llrs: Pointer) -> None:
    """Fill `magnitudes`, and `word` with the hard decisions less the code's offset."""
    for position in range(frame.n):
        frame.magnitudes[position] = llrs[position]
    rows, halves = simd.as_rows(frame.magnitudes, _LANES), simd.as_scalars(frame.word, np.uint32)
    offset = simd.as_scalars(frame.offset, np.uint32)
    for i in range(2 * frame.words):
        halves[i] = simd.mask_to_bits(rows[i] < 0) ^ offset[i]
        rows[i] = abs(rows[i])


@simd.inline
def is_codeword(frame: Workspace) -> bool:
    """Also fills `syndrome`."""
    simd.multiply_bits(frame.checks, frame.word, frame.syndrome)
    failed = 0
    for i in range(frame.check_words):
        failed |= frame.syndrome[i]
    return failed == 0


@simd.inline
def sort(frame: Workspace) -> None:
    """Fill `order`, weakest first. Counting the weaker positions has no branch to mispredict."""
    keys = simd.as_scalars(frame.magnitudes, np.int32)
    rows, weaker = simd.as_rows(keys, _LANES), simd.as_rows(frame.weaker, _LANES)
    for i in range((frame.n + _LANES - 1) // _LANES):
        own, count = rows[i], simd.full(rows, 0)
        for position in range(frame.n):
            count -= own > keys[position]
        weaker[i] = count
    for rank in range(frame.n):
        frame.ties[rank] = 0
    for position in range(frame.n):
        rank = frame.weaker[position]
        frame.order[rank + frame.ties[rank]] = position
        frame.ties[rank] += 1


@simd.inline
def cost_of(frame: Workspace, position: int) -> float:
    """What a word loses in log-likelihood by differing from the hard decision here."""
    return min(np.float64(frame.magnitudes[position]), CERTAIN)


@simd.inline
def flip(frame: Workspace, position: int) -> None:
    frame.word[position >> 6] ^= 1 << (position & 63)


@simd.inline
def write_payload(frame: Workspace, out: Pointer) -> None:
    simd.multiply_bits(frame.to_payload, frame.word, frame.payload)
    simd.unpack_bits(frame.payload, frame.k, out)
