"""Chooses the kernels for a matrix, and compiles them."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from polarbench import simd
from polarbench_ldpc.codes import LdpcCode
from polarbench_ldpc.decoding import block_kernel, block_layout, lane_kernel
from polarbench_ldpc.decoding.blocks import find_blocks
from polarbench_ldpc.decoding.settings import Settings

Kernel: TypeAlias = Callable[[np.ndarray, np.ndarray, np.ndarray], int]
"""Takes flat LLRs, payloads and outcomes, unchecked. See `lane_kernel.min_sum`."""


class Kernels(NamedTuple):
    """They give the same answers."""

    for_one_frame: Kernel
    for_batches: Kernel


def compiled(code: LdpcCode, settings: Settings, is_exact: bool) -> Kernels:
    def by_lanes() -> Kernel:
        kernel = lane_kernel.sum_product if is_exact else lane_kernel.min_sum
        return _bound(kernel, lane_kernel.workspace(code, settings))

    blocks = find_blocks(code.checks)
    if blocks is None:
        return Kernels(*[by_lanes()] * 2)
    if not is_exact:  # sum-product would round differently in another order
        blocks = blocks.in_passing_order()
    layout = block_layout.Layout.of(blocks, settings.dtype)
    if layout.is_shuffled:
        kernel = block_kernel.sum_product_shuffled if is_exact else block_kernel.min_sum_shuffled
    else:
        kernel = block_kernel.sum_product_rotated if is_exact else block_kernel.min_sum_rotated
    by_blocks = _bound(kernel, block_layout.workspace(code, settings, layout))
    shuffles_slowly = layout.is_shuffled and not simd.FAST_PERMUTE
    return Kernels(by_blocks, by_lanes() if shuffles_slowly else by_blocks)


def _bound(kernel: Any, work: simd.Workspace) -> Kernel:
    examples = (np.empty(0, dtype) for dtype in (np.float32, np.uint8, np.int32))
    return functools.partial(simd.specialise(kernel, work, *examples), work)
