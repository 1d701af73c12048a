"""List decoding that keeps the worse half of the candidates at some forks.

A fork's margin is the metric of the best candidate that it drops, above the best of all. With one
path, that is the magnitude of the input's LLR, and the worse half is the inverted decision.

F. Cheng, A. Liu, Y. Zhang and J. Ren, "Bit-flip algorithm for successive cancellation list decoder
of polar codes", IEEE Access 7, 2019.
"""

from __future__ import annotations

import numpy as np

from polarbench import simd
from polarbench.simd import Pointer, Vector, Workspace, inline
from polarbench_polar.decoding import cosets, list_kernel, list_nodes, nodes
from polarbench_polar.decoding.arithmetic import Arithmetic
from polarbench_polar.decoding.schedule import RATE_0

_INFINITY = int(np.float32(np.inf).view(np.int32))


def workspace(program: cosets.Program, arithmetic: Arithmetic, list_size: int) -> Workspace:
    """The leaves of `program` are rate-0 and repetition nodes."""
    code = arithmetic.design.layout
    fields = list_kernel.fields(code, program, arithmetic, list_size, 0)
    return Workspace(
        **fields,
        decided=np.zeros(1, np.int64),  # the inputs so far
        inverted=np.zeros(code.n, np.int32),  # a bit for each frame
        margins=np.full(code.n * fields["frames"], np.inf, np.float32),
    )


@inline
def _fork(work: Workspace, metrics: Vector, costs: Vector) -> tuple[Vector, Vector]:
    """The survivors' metrics, and their keys, whose lowest bits tell the parent and the twin."""
    lanes, position = simd.lane_count(metrics), work.decided[0] - 1
    lane = simd.lane_indices(list_nodes.as_key(metrics))
    keys = simd.reinterpret(metrics, np.int32) | lane
    twins = list_nodes.as_key(abs(metrics + costs)) | lane | lanes
    worse = ~simd.smaller_half(~keys, ~twins, work.frames)
    margins = simd.group_min(worse, work.frames) & -(2 * lanes)
    work.metrics[0] = simd.reinterpret(margins, np.float32)
    for slot in range(work.frames):
        work.margins[slot * work.code.n + position] = simd.as_scalars(work.metrics, metrics)[slot]
    asked = (simd.full(lane, work.inverted[position]) >> (lane & (work.frames - 1))) << 31
    better = simd.smaller_half(keys, twins, work.frames)
    kept = simd.select(asked & (margins < _INFINITY), worse, better)
    # The lanes beyond the list size stay so, also as their twins.
    is_spare = simd.permute(metrics, simd.convert(kept & (lanes - 1), work.origins)) < 0
    return simd.select(is_spare, -np.inf, simd.reinterpret(kept & -(2 * lanes), np.float32)), kept


@inline
def _leaf(
    work: Workspace, kind: int, node: Pointer, size: int, bits: Pointer, metrics: Vector
) -> tuple[Vector, Vector]:
    work.decided[0] += size
    if kind == RATE_0:
        return list_nodes.rate_0(work, node, size, bits, metrics), simd.lane_indices(work.origins)
    lanes, (zeros, ones) = simd.lane_count(metrics), list_nodes.penalties(node, size)
    metrics = list_nodes.normalised(work, metrics + simd.minimum(zeros, ones))
    metrics, kept = _fork(work, metrics, abs(zeros - ones))
    parents = simd.convert(kept & (lanes - 1), work.origins)
    likelier = simd.permute(simd.convert(ones < zeros, bits), parents)
    list_nodes.repeat(bits, size, likelier ^ simd.convert((kept & lanes) != 0, bits))
    return metrics, parents


@simd.lean_kernel
def decode(
    work: Workspace,
    llrs: np.ndarray,
    flips: np.ndarray,
    payloads: np.ndarray,
    valid: np.ndarray,
    margins: np.ndarray,
) -> int:
    """As `flipped_sc.decode`. `valid` comes all false."""
    n, rules = work.code.n, (nodes.f, _leaf)
    for start in range(0, len(valid), work.frames):
        stop = min(start + work.frames, len(valid))
        work.decided[0] = 0
        for position in range(n):
            work.inverted[position] = 0
        for frame in range(start, stop):
            for position in flips[frame]:
                if position >= 0:
                    work.inverted[position] |= 1 << (frame - start)
        own = llrs[start:stop], simd.pointer(payloads) + start * work.code.k, valid[start:stop]
        bad_frame = list_kernel.search(work, rules, list_kernel.choose_path, own[0], own[1], own[2])
        if bad_frame >= 0:
            return start + bad_frame
        for slot in range(stop - start if len(margins) else 0):
            for position in range(n):
                found = work.margins[slot * n + position]
                margins[start + slot, position] = found / work.factors[slot]
    return -1
