"""Turbo decoding of a batch. A slot takes the next frame as soon as its own has ended."""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Workspace, inline
from polarbench_trellis import blocks, metrics
from polarbench_trellis.metrics import Rule
from polarbench_trellis.turbo import constituent
from polarbench_trellis.turbo.code import TAIL_BITS
from polarbench_trellis.turbo.layout import TRANSPOSED_STEPS

_IDLE = -1


@inline
def _stage(work: Workspace, slot: int, llrs: Pointer) -> bool:
    """Its tail lies in the next slot's place, so slots are staged in rising order."""
    staged, last_lane = work.staged + slot * 3 * work.size, (slot + 1) * work.windows - 1
    if not simd.load_frame(work.intake, llrs, staged):
        return False
    for i in range(TAIL_BITS):
        simd.as_scalars(work.tail_llrs + i, staged)[last_lane] = staged[3 * work.size + i]
    for window in range(work.windows):
        simd.as_scalars(work.is_new, work.is_new)[last_lane - window] = -1
    return True


@inline
def _set_scale(work: Workspace, slot: int, feeds_last_iteration: bool) -> None:
    scales = simd.as_scalars(work.second.scales, work.second.scales) + slot * work.windows
    for window in range(work.windows):
        scales[window] = work.last_scale if feeds_last_iteration else work.scale


@inline
def _take_in(work: Workspace, rule: Rule) -> None:
    """Move the staged frames into their lanes."""
    first, second, is_new = work.first, work.second, work.is_new[0]
    for start in range(0, work.length, TRANSPOSED_STEPS):
        simd.interleave(
            work.staged + 3 * start, 3 * work.length, 3 * TRANSPOSED_STEPS, work.incoming
        )
        for step in range(start, min(start + TRANSPOSED_STEPS, work.length)):
            llrs = work.incoming + 3 * (step - start)
            first.inputs[step] = simd.select(is_new, llrs[0], first.inputs[step])
            first.systematic[step] = own = simd.select(is_new, llrs[0], first.systematic[step])
            first.parities[step] = simd.select(is_new, llrs[1], first.parities[step])
            second.parities[step] = simd.select(is_new, llrs[2], second.parities[step])
            second.systematic[first.rows[step]] = simd.permute(own, first.orders[step])
    for turn in range(2):
        side = second if turn else first
        constituent.take_in_tail(work, rule, side, work.tail_llrs + turn * (TAIL_BITS // 2))
        simd.keep_rolled()


@inline
def _stage_posteriors(work: Workspace) -> None:
    """Each slot's block, in its own order."""
    second, length = work.second, work.length
    for step in range(length):
        work.in_order[second.rows[step]] = simd.permute(work.posteriors[step], second.orders[step])
    for start in range(0, length, TRANSPOSED_STEPS):
        step = min(start, length - TRANSPOSED_STEPS)  # so that no window runs into the next
        simd.deinterleave(work.in_order + step, TRANSPOSED_STEPS, work.staged + step, length)


@inline
def _decide(work: Workspace, slot: int) -> bool:
    """Packs the block into the CRC's words, and says whether it passes."""
    posteriors = simd.as_rows(work.staged + slot * work.size, 32)
    halves = simd.as_scalars(work.crc.words, np.uint32)
    for i in range((work.size + 31) >> 5):
        halves[i] = simd.mask_to_bits(posteriors[i] < 0)
    return blocks.words_pass(work.crc)


@inline
def _decode(
    work: Workspace, rule: Rule, llrs: np.ndarray, payloads: np.ndarray, outcomes: np.ndarray
) -> int:
    next_frame = 0
    for slot in range(work.slots):
        work.frames[slot] = _IDLE
    while True:
        work.is_new[0] = simd.full(work.is_new, 0)
        is_busy, decides = False, work.stops_early > 0
        for slot in range(work.slots):
            if work.frames[slot] == _IDLE and next_frame < len(outcomes):
                if not _stage(work, slot, simd.pointer(llrs) + next_frame * work.n):
                    return next_frame
                work.frames[slot], outcomes[next_frame] = next_frame, 0
                next_frame += 1
            frame = work.frames[slot]
            if frame != _IDLE:
                outcomes[frame] += 1
                _set_scale(work, slot, outcomes[frame] == work.iterations - 1)
                is_busy, decides = True, decides or outcomes[frame] == work.iterations
        if not is_busy:
            return -1
        if simd.any_set(work.is_new[0]):
            _take_in(work, rule)

        for turn in range(work.sides):
            sides = (work.second, work.first) if turn else (work.first, work.second)
            constituent.decode(work, rule, sides, decides and turn == 1)
        if not decides:
            continue

        _stage_posteriors(work)
        for slot in range(work.slots):
            frame = work.frames[slot]
            if frame != _IDLE:
                is_valid = _decide(work, slot)
                if (is_valid and work.stops_early) or outcomes[frame] == work.iterations:
                    payload = simd.pointer(payloads) + frame * work.crc.k
                    simd.unpack_bits(work.crc.words, work.crc.k, payload)
                    outcomes[frame] *= 1 if is_valid else -1
                    work.frames[slot] = _IDLE


@simd.lean_kernel
def max_log(work: Workspace, llrs: np.ndarray, payloads: np.ndarray, outcomes: np.ndarray) -> int:
    """Returns the index of a frame that holds NaN, or -1.

    A frame's outcome is its count of iterations, negated if its CRC fails.
    """
    return _decode(work, metrics.max_log, llrs, payloads, outcomes)


@simd.lean_kernel
def exact(work: Workspace, llrs: np.ndarray, payloads: np.ndarray, outcomes: np.ndarray) -> int:
    """As `max_log`, for float32 only."""
    return _decode(work, metrics.exact, llrs, payloads, outcomes)
