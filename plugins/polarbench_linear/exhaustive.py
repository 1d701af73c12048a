"""Maximum likelihood, by going through every codeword in the order of a Gray code."""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Workspace
from polarbench_linear import frame as frames
from polarbench_linear.cost_tables import cost_of_word, cost_tables, enter_cost
from polarbench_linear.systematic import Systematic


def workspace(form: Systematic) -> Workspace:
    frame = frames.frame_workspace(form)
    return Workspace(
        frame=frame,
        size=len(form.rows),
        # A spare row follows the last codeword.
        rows=np.append(simd.packed(form.rows), np.zeros(frame.words, np.int64)),
        costs=cost_tables(frame.words),
        errors=np.zeros(frame.words, np.int64),
        best=np.zeros(frame.words, np.int64),
    )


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
    for position in range(frame.n):
        enter_cost(work.costs, position, frames.cost_of(frame, position))
    for word in range(frame.words):
        work.errors[word] = frame.word[word]
    for step in range(1, (1 << work.size) + 1):
        cost = 0.0
        for word in range(frame.words):
            cost += cost_of_word(work.costs, word, work.errors[word])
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
            _search(work)
        frames.write_payload(frame, simd.pointer(payloads) + index * frame.k)
