"""The forward-backward algorithm, with a frame in each lane.

L. R. Bahl, J. Cocke, F. Jelinek and J. Raviv, "Optimal decoding of linear codes for minimizing
symbol error rate", IEEE Trans. Inf. Theory 20(2), 1974.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Vector, Workspace, inline
from polarbench_trellis import blocks, metrics
from polarbench_trellis.convolutional.code import ConvolutionalCode
from polarbench_trellis.convolutional.trellis import Trellis
from polarbench_trellis.metrics import Rule

LANES = 8
_MEMORIES_TO_SETTLE = 24  # the steps after which a circle's metrics have forgotten their start
_CERTAIN = 1e30  # finite, so that an extrinsic LLR is never inf - inf


def lead_in(code: ConvolutionalCode) -> int:
    """The steps around a tail-biting trellis that come before each recursion."""
    return _MEMORIES_TO_SETTLE * code.memory * (code.ending == "tail-biting")


def workspace(code: ConvolutionalCode) -> Workspace:
    trellis, outputs = Trellis.of(code), len(code.generators)
    states, stride = 1 << code.memory, -(-code.n // 32) * 32 + 48
    # Branches that stand for the same bits are summed first, which leaves few sums for each bit.
    bits = trellis.labels.astype(np.int64) | trellis.inputs.astype(np.int64) << outputs
    class_bits, classes = np.unique(bits, return_inverse=True)

    def rows(count: int) -> np.ndarray:
        return simd.rows(count, np.float32, LANES)

    return Workspace(
        n=code.n,
        steps=code.steps,
        states=states,
        outputs=outputs,
        lead_in=lead_in(code),
        end_costs=trellis.end_costs,
        classes=classes.astype(np.int32),
        class_bits=class_bits,
        class_count=len(class_bits),
        crc=code.blocks.workspace(),
        intake=simd.intake(code.n, 1.0),
        stride=stride,
        staged=rows(stride).ravel(),
        llrs=rows(stride),
        posteriors=rows(stride),
        decisions=np.zeros(code.steps, np.uint8),
        block=np.zeros(code.steps + 32, np.uint8),
        costs=rows(len(class_bits)),
        totals=rows(len(class_bits)),
        alphas=rows((code.steps + 1) * states),
        betas=rows(2 * states),
    )


@inline
def _tabulate_costs(work: Workspace, step: int) -> None:
    llrs = work.llrs + step * work.outputs
    for kind in range(work.class_count):
        cost = simd.full(llrs, 0)
        for j in range(work.outputs):
            cost += simd.maximum(llrs[j] if work.class_bits[kind] >> j & 1 else -llrs[j], 0)
            simd.keep_rolled()
        work.costs[kind] = cost


@inline
def _normalise(work: Workspace, costs: Pointer) -> None:
    least = costs[0]
    for state in range(1, work.states):
        least = simd.minimum(least, costs[state])
    for state in range(work.states):
        costs[state] -= least


@inline
def _forward(work: Workspace, rule: Rule) -> None:
    states, classes = work.states, work.classes
    first = work.alphas + (work.lead_in & 1) * states  # the lead-in takes two layers in turn
    for state in range(states):
        first[state] = simd.full(first, np.inf if state and not work.lead_in else 0)
    for step in range(-work.lead_in, work.steps):
        _tabulate_costs(work, step % work.steps)
        old = work.alphas + (step & 1 if step < 0 else step) * states
        new = work.alphas + ((step + 1) & 1 if step < 0 else step + 1) * states
        for state in range(states):
            low = old[state >> 1] + work.costs[classes[state]]
            new[state] = rule(low, old[(states + state) >> 1] + work.costs[classes[states + state]])
        _normalise(work, new)


@inline
def _posterior(work: Workspace, rule: Rule, bit: int) -> Vector:
    zero = one = simd.full(work.totals, np.inf)
    for kind in range(work.class_count):
        if work.class_bits[kind] >> bit & 1:
            one = rule(one, work.totals[kind])
        else:
            zero = rule(zero, work.totals[kind])
    return simd.minimum(simd.maximum(one - zero, -_CERTAIN), _CERTAIN)


@inline
def _decide(work: Workspace, rule: Rule, step: int, later: Pointer, is_soft: bool) -> None:
    alphas, totals = work.alphas + step * work.states, work.totals
    for kind in range(work.class_count):
        totals[kind] = simd.full(totals, np.inf)
    for branch in range(2 * work.states):
        kind = work.classes[branch]
        totals[kind] = rule(totals[kind], alphas[branch >> 1] + later[branch & (work.states - 1)])
    for kind in range(work.class_count):
        totals[kind] += work.costs[kind]
    for bit in range(0 if is_soft else work.outputs, work.outputs + 1):
        posterior = _posterior(work, rule, bit)
        if bit < work.outputs:
            work.posteriors[step * work.outputs + bit] = posterior
        else:
            work.decisions[step] = simd.mask_to_bits(posterior < 0)


@inline
def _backward(work: Workspace, rule: Rule, is_soft: bool) -> None:
    states, classes, later, earlier = (
        work.states,
        work.classes,
        work.betas,
        work.betas + work.states,
    )
    for state in range(states):
        later[state] = simd.full(later, work.end_costs[state])
    for step in range(work.steps + work.lead_in - 1, -1, -1):
        _tabulate_costs(work, step % work.steps)
        if step < work.steps:
            _decide(work, rule, step, later, is_soft)
        for state in range(states):
            ahead, kinds = later + (2 * state & (states - 1)), classes + 2 * state
            earlier[state] = rule(ahead[0] + work.costs[kinds[0]], ahead[1] + work.costs[kinds[1]])
        _normalise(work, earlier)
        later, earlier = earlier, later


@inline
def _decode(work: Workspace, rule: Rule, llrs: np.ndarray, outputs: tuple[Any, ...]) -> int:
    payloads, valid, soft = outputs
    for first in range(0, len(llrs), LANES):
        lanes = min(LANES, len(llrs) - first)
        for lane in range(lanes):
            source = simd.pointer(llrs) + (first + lane) * work.n
            if not simd.load_frame(work.intake, source, work.staged + lane * work.stride):
                return first + lane
        simd.interleave(work.staged, work.stride, work.n, work.llrs)
        _forward(work, rule)
        _backward(work, rule, len(soft) > 0)
        for lane in range(lanes):
            for i in range(work.crc.size):
                work.block[i] = work.decisions[i] >> lane & 1
            for i in range(work.crc.k):
                payloads[first + lane, i] = work.block[i]
            valid[first + lane] = blocks.passes(work.crc, work.block)
            if len(soft):
                target = simd.pointer(soft) + (first + lane) * work.n
                simd.copy_lane(work.posteriors, work.n, lane, target)
    return -1


@simd.lean_kernel
def exact(
    work: Workspace, llrs: np.ndarray, payloads: np.ndarray, valid: np.ndarray, soft: np.ndarray
) -> int:
    """Returns the index of a frame that holds NaN, or -1. `soft` is filled unless it is empty."""
    return _decode(work, metrics.exact, llrs, (payloads, valid, soft))


@simd.lean_kernel
def max_log(
    work: Workspace, llrs: np.ndarray, payloads: np.ndarray, valid: np.ndarray, soft: np.ndarray
) -> int:
    return _decode(work, metrics.max_log, llrs, (payloads, valid, soft))
