"""A built-in decoder's pass with inverted decisions, on which `sc-flip` builds."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from polarbench import InputError, simd
from polarbench_polar.decoding import cosets, cost, flipped_list, flipped_sc
from polarbench_polar.decoding.arithmetic import Arithmetic
from polarbench_polar.decoding.schedule import RATE_1, SPC, STEP_FIELDS, Pruning, flatten


@simd.lean_kernel
def _are_inputs(flips: np.ndarray, n: int) -> bool:
    is_inside = True
    for position in flips.flat:
        is_inside &= -1 <= position < n
    return is_inside


@dataclasses.dataclass
class FlippedPass:
    kernel: Any
    work: simd.Workspace
    plain_cost: cost.Cost
    cost_with_margins: cost.Cost
    split_costs: np.ndarray
    """The operations and the time steps that each input's flip adds. A last 0 stands for none."""

    @classmethod
    def of_sc(cls, frozen: np.ndarray, pruning: Pruning, arithmetic: Arithmetic) -> FlippedPass:
        steps, sizes = flatten(frozen, pruning), np.ones(len(frozen) + 1, np.int64)
        for operation, size, offset in steps.reshape(-1, STEP_FIELDS).tolist():
            if operation in (RATE_1, SPC):
                sizes[offset : offset + size] = size
        unpruned = flatten(frozen, dataclasses.replace(pruning, rate_1=1, spc=0))
        costs = cost.of_sc(steps, arithmetic), cost.of_sc(unpruned, arithmetic)
        work = flipped_sc.workspace(frozen, pruning, arithmetic)
        return cls(
            flipped_sc.decode, work, *costs, 2 * np.array([sizes - 1, np.bitwise_count(sizes - 1)])
        )

    @classmethod
    def of_list(cls, program: cosets.Program, arithmetic: Arithmetic, paths: int) -> FlippedPass:
        work = flipped_list.workspace(program, arithmetic, paths)
        own = cost.of_list(program.steps, arithmetic, paths, 0)
        return cls(flipped_list.decode, work, own, own, np.zeros((2, work.code.n + 1), np.int64))

    def run(
        self, llrs: np.ndarray, flips: np.ndarray, with_margins: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The payloads, whether their CRCs are right, and the margins."""
        code, frames = self.work.code, len(llrs)
        is_listed = flips.ndim == 2 and len(flips) == frames and flips.dtype.kind == "i"
        if not is_listed or not _are_inputs(flips := np.ascontiguousarray(flips, np.int64), code.n):
            raise InputError(f"flips needs a row of integers for each frame: -1 to {code.n - 1}")
        payloads, valid = np.empty((frames, code.k), np.uint8), np.zeros(frames, bool)
        margins = np.full((frames * with_margins, code.n), np.inf, np.float32)
        if (bad_frame := self.kernel(self.work, llrs, flips, payloads, valid, margins)) >= 0:
            raise InputError(f"frame {bad_frame} holds NaN: use 0 for a bit that is unknown")
        return payloads, valid, margins

    def costs(self, flips: np.ndarray, with_margins: bool) -> dict[str, Any]:
        if with_margins:
            return self.cost_with_margins._asdict()
        operations, memory_bits, time_steps = self.plain_cost
        added = self.split_costs.take(flips, axis=1).sum(axis=2)
        return cost.Cost(operations + added[0], memory_bits, time_steps + added[1])._asdict()
