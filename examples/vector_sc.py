"""A plugin on the vector layer: successive cancellation of eight frames at once."""

from __future__ import annotations

import numpy as np

import polarbench
from polarbench import simd
from polarbench_polar import PolarCode

LANES = 8


@simd.kernel
def _decode(work: simd.Workspace) -> None:
    """A node of `size` rows has its LLRs at `work.llrs + size`. A bit is a mask: -1 for one."""
    for i in range(work.n):
        size = 2 * (i & -i) if i else work.n  # of the deepest node above bits i - 1 and i
        is_right = i > 0
        while size > 1:
            node, size = work.llrs + size, size // 2
            for j in range(size):
                a, b = node[j], node[size + j]
                if is_right:
                    work.llrs[size + j] = b + simd.negate_where(a, work.bits[i - size + j])
                else:
                    work.llrs[size + j] = simd.maximum(simd.minimum(a, b), -simd.maximum(a, b))
            is_right = False
        work.bits[i] = (work.llrs[1] < 0) & work.unfrozen[i]
        while i & size:
            for j in range(i + 1 - 2 * size, i + 1 - size):
                work.bits[j] ^= work.bits[j + size]
            size *= 2


class VectorSc(polarbench.Decoder):
    """Successive cancellation with one frame in each lane."""

    name = "vector-sc"
    family = "polar"
    thread_safe = True
    code: PolarCode

    def __init__(self, code: PolarCode) -> None:
        super().__init__(code)
        n = len(code.frozen)
        self.work = simd.Workspace(
            n=n,
            unfrozen=np.where(code.frozen, 0, -1),
            llrs=simd.rows(2 * n, np.float32, LANES),
            bits=simd.rows(n, np.int32, LANES),
        )

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        root, work = self.code.root_llrs(llrs), self.work
        codewords = np.empty(root.shape, bool)
        for start in range(0, len(root), LANES):
            group = root[start : start + LANES]
            work.llrs[work.n :, : len(group)] = group.T
            _decode(work)
            codewords[start : start + LANES] = work.bits[:, : len(group)].T
        return self.code.read_out(codewords)[0]
