"""Maximum likelihood, by going through every codeword in Gray's order."""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Workspace
from polarbench_linear import frame as frames
from polarbench_linear.systematic import Systematic


def workspace(form: Systematic) -> Workspace:
    frame = frames.frame_workspace(form)
    return Workspace(
        frame=frame,
        size=len(form.rows),
        # A spare row follows the last codeword.
        rows=np.append(simd.packed(form.rows), np.zeros(frame.words, np.int64)),
        costs=np.zeros(8 * frame.words * 256),  # of each value of each byte of `errors`
        errors=np.zeros(frame.words, np.int64),
        best=np.zeros(frame.words, np.int64),
    )


@simd.inline
def _tabulate(frame: Workspace, costs: Pointer) -> None:
    for position in range(frame.n):
        table, known = costs + 256 * (position >> 3), 1 << (position & 7)
        cost = frames.cost_of(frame, position)
        for value in range(known):
            table[known + value] = table[value] + cost


@simd.inline
def _wins_tie(work: Workspace) -> bool:
    """Whether `errors` spares the most reliable bit in which it differs from `best`."""
    strongest, wins = -1.0, False
    for word in range(work.frame.words):
        differing = work.errors[word] ^ work.best[word]
        while differing:
            bit = simd.lowest_one(differing)
            differing &= differing - 1
            cost = frames.cost_of(work.frame, 64 * word + bit)
            if cost >= strongest:
                strongest, wins = cost, work.best[word] >> bit & 1 == 1
    return wins


@simd.inline
def _search(work: Workspace) -> None:
    frame, best = work.frame, np.inf
    for word in range(frame.words):
        work.errors[word] = frame.word[word]
    for step in range(1, (1 << work.size) + 1):
        cost = 0.0
        for word in range(frame.words):
            errors, tables = work.errors[word], work.costs + 8 * 256 * word
            for octet in range(8):
                cost += tables[256 * octet + (errors >> 8 * octet & 255)]
        if cost <= best and (cost < best or _wins_tie(work)):
            best = cost
            for word in range(frame.words):
                work.best[word] = work.errors[word]
        row = work.rows + simd.lowest_one(step) * frame.words
        for word in range(frame.words):
            work.errors[word] ^= row[word]
    for word in range(frame.words):
        frame.word[word] ^= work.best[word]


@simd.lean_kernel
def decode(work: Workspace, llrs: np.ndarray, payloads: np.ndarray) -> None:
    frame = work.frame
    for index in range(len(llrs)):
        frames.load(frame, simd.pointer(llrs) + index * frame.n)
        if not frames.is_codeword(frame):
            _tabulate(frame, work.costs)
            _search(work)
        frames.write_payload(frame, simd.pointer(payloads) + index * frame.k)
