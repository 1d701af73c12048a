"""The early stop: whether the decided inputs encode to the decided codeword.

A row's decisions are an integer with a bit for each lane.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from polarbench import simd
from polarbench.simd import Workspace, inline
from polarbench_polar import words

_BLOCK = 32  # rows whose decisions are worked on at once


def fields(is_combined: np.ndarray, lanes: int) -> dict[str, Any]:
    """`is_combined` has, for each stage from u on, the rows to which their partners are added."""
    stages, rows = is_combined.shape
    length, dtype = max(rows, _BLOCK), f"i{lanes // 8}"
    masks = -np.pad(is_combined, [(0, 0), (0, length - rows)]).astype(dtype)
    return {
        "blocks": length // _BLOCK,
        "stages": stages,
        "is_combined": masks.reshape(-1, _BLOCK),
        "at_leaves": simd.rows(2 * length, dtype, 1).ravel(),
        "from_inputs": simd.rows(2 * length, dtype, 1).ravel(),
        "at_root": simd.rows(length, dtype, 1).ravel(),
        "codeword": words.word_buffer(rows),
        "scratch": words.word_buffer(rows),
    }


@inline
def differences(work: Workspace) -> int:
    """Encode `at_leaves` into `from_inputs`. Returns the lanes in which `at_root` differs."""
    source, word = work.at_leaves, simd.as_rows(work.from_inputs, _BLOCK)
    for stage in range(work.stages):
        own, partners = simd.as_rows(source, _BLOCK), simd.as_rows(source + (1 << stage), _BLOCK)
        for i in range(work.blocks):
            word[i] = own[i] ^ (partners[i] & work.is_combined[stage * work.blocks + i])
            simd.keep_rolled()
        source = work.from_inputs
    differing = 0
    for i in range(work.blocks * _BLOCK):
        differing |= work.at_root[i] ^ work.from_inputs[i]
    return differing


@inline
def crc_is_right(work: Workspace, lane: int) -> bool:
    """It leaves the lane's message in `work.codeword`."""
    blocks = simd.as_rows(work.at_root if work.code.systematic else work.from_inputs, _BLOCK)
    halves = simd.as_scalars(work.codeword, np.uint32)
    for i in range(work.blocks):
        halves[i] = simd.mask_to_bits(blocks[i] << (simd.lane_bits(blocks) - 1 - lane))
    return words.to_message(work.code, work.codeword, work.scratch)
