"""Chooses the kernels for a matrix, and compiles them."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from polarbench import InputError, simd
from polarbench_ldpc.codes import LdpcCode
from polarbench_ldpc.decoding import block_kernel, block_layout, lane_kernel
from polarbench_ldpc.decoding.blocks import Blocks, find_blocks
from polarbench_ldpc.decoding.settings import Settings

Kernel: TypeAlias = Callable[[np.ndarray, np.ndarray, np.ndarray, simd.Workspace | None], int]
"""Takes the arguments of `lane_kernel.min_sum` after the workspace, flat and unchecked."""


class Kernels(NamedTuple):
    """They give the same answers."""

    for_one_frame: Kernel
    for_batches: Kernel
    with_soft_output: Kernel
    """It compiles on its first call."""


def usable_blocks(code: LdpcCode, settings: Settings, layers: str | None) -> Blocks | None:
    """Those for the block kernel. `layers` is the decoder's option."""
    if layers and not settings.layered:
        raise InputError("layers has no effect with flooding: add schedule=layered")
    blocks = find_blocks(code.checks)
    if blocks and blocks.is_accumulated and code.payload_positions.max() >= code.k:
        blocks = None
    if layers == "blocks" and not blocks:
        raise InputError(
            "layers=blocks needs a matrix of circulant blocks, and in DVB's form two block rows "
            "or more, with z above 16: leave layers out"
        )
    if blocks is None or blocks.keeps_order:
        return blocks
    if settings.widths and layers == "blocks":
        raise InputError("a bit-true decoder takes this matrix row by row: leave layers out")
    wants_blocks = layers == "blocks" if layers else code.suits_block_layers
    return blocks if not settings.widths and (wants_blocks or not settings.layered) else None


def compiled(code: LdpcCode, settings: Settings, is_exact: bool, blocks: Blocks | None) -> Kernels:
    def by_lanes() -> Kernels:
        kernel = lane_kernel.sum_product if is_exact else lane_kernel.min_sum
        return _bound(kernel, lane_kernel.workspace(code, settings))

    if blocks is None:
        return by_lanes()
    if not is_exact:  # sum-product would round differently in another order
        blocks = blocks.in_passing_order()
    layout = block_layout.Layout.of(blocks, settings.dtype)
    if layout.is_shuffled:
        kernel = block_kernel.sum_product_shuffled if is_exact else block_kernel.min_sum_shuffled
    else:
        kernel = block_kernel.sum_product_rotated if is_exact else block_kernel.min_sum_rotated
    by_blocks = _bound(kernel, block_layout.workspace(code, settings, layout))
    shuffles_slowly = layout.is_shuffled and not simd.FAST_PERMUTE and blocks.keeps_order
    return (
        by_lanes()._replace(for_one_frame=by_blocks.for_one_frame) if shuffles_slowly else by_blocks
    )


def _bound(kernel: Any, work: simd.Workspace) -> Kernels:
    examples = (np.empty(0, dtype) for dtype in (np.float32, np.uint8, np.int32))
    hard = functools.partial(simd.specialise(kernel, work, *examples, None), work)
    return Kernels(hard, hard, functools.partial(kernel, work))
