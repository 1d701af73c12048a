"""The LDPC decoder."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from polarbench import Code, Decoder, InputError, Option, simd
from polarbench_ldpc.codes import LdpcCode
from polarbench_ldpc.decoding import advice, block_kernel, block_layout, lane_kernel
from polarbench_ldpc.decoding.blocks import find_blocks
from polarbench_ldpc.decoding.settings import Settings
from polarbench_ldpc.matrix import ColumnPicker


def _with_rule(rule: str, values: list[float]) -> Callable[..., list[float]]:
    return lambda n, k, options: values if options["rule"] == rule else []


_SCALES = _with_rule("scaled", [step / 20 for step in range(8, 21)])
_OFFSETS = _with_rule("offset", [step / 10 for step in range(1, 13)])


def _kernel_for(code: LdpcCode, settings: Settings, is_exact: bool) -> tuple[simd.Workspace, Any]:
    blocks = find_blocks(code.checks)
    if blocks is None:
        kernel = lane_kernel.sum_product if is_exact else lane_kernel.min_sum
        return lane_kernel.workspace(code, settings), kernel
    layout = block_layout.Layout.of(blocks, settings.dtype)
    if layout.is_shuffled:
        kernel = block_kernel.sum_product_shuffled if is_exact else block_kernel.min_sum_shuffled
    else:
        kernel = block_kernel.sum_product_rotated if is_exact else block_kernel.min_sum_rotated
    return block_layout.workspace(code, settings, layout), kernel


class BeliefPropagation(Decoder):
    """Belief propagation: scaled or offset min-sum, or sum-product."""

    code: LdpcCode
    name = "ldpc"
    family = "ldpc"
    thread_safe = True
    refuses_nan = True
    options = (
        Option.choice("rule", ("scaled", "offset", "sum-product"), "the check-node rule"),
        Option.number("scale", None, "factor on messages; the code's own, or 0.5", 0.01, 1).tunable(
            _SCALES
        ),
        Option.number(
            "offset", None, "LLR taken off messages; the code's own, or 0.8", 0, 100
        ).tunable(_OFFSETS),
        Option.integer("iterations", 30, "most iterations for a frame", 1, 100_000),
        Option.choice("schedule", ("flooding", "layered"), "the order of updates"),
        Option.flag("early-stop", True, "stop once every check holds"),
        Option.choice("precision", tuple(simd.PRECISIONS), "type of the LLRs inside"),
    )

    def __init__(
        self,
        code: Code,
        rule: str,
        scale: float | None,
        offset: float | None,
        iterations: int,
        schedule: str,
        early_stop: bool,
        precision: str,
    ) -> None:
        if not isinstance(code, LdpcCode):
            raise InputError("ldpc needs a polarbench_ldpc.LdpcCode")
        if rule == "sum-product" and precision != "f32":
            raise InputError("rule=sum-product runs in floating point only: add precision=f32")
        if rule != "scaled" and scale not in (None, 1):
            raise InputError(f"scale has no effect with rule={rule}: leave it out")
        if rule != "offset" and offset not in (None, 0):
            raise InputError(f"offset has no effect with rule={rule}: add rule=offset")
        super().__init__(code)
        if rule == "scaled" and scale is None:
            scale = self._default("scale", code.suited_scale, 0.5)
        if rule == "offset" and offset is None:
            offset = self._default("offset", code.suited_offset, 0.8)
        scale, offset = scale or 1.0, offset or 0.0
        self.settle("scale", scale)
        self.settle("offset", offset)

        settings = Settings(precision, scale, offset, iterations, schedule == "layered", early_stop)
        self._work, kernel = _kernel_for(code, settings, rule == "sum-product")
        self._outcomes = np.empty(0, np.int32)
        examples = np.empty((0, 0), np.float32), np.empty((0, 0), np.uint8), self._outcomes
        self._run = simd.specialise(kernel, self._work, *examples)
        # The kernel gives the payload's columns in rising order, where punctured ones come last.
        ranks = np.argsort(np.argsort(code.payload_positions))
        self._in_order = ColumnPicker(ranks) if (np.diff(ranks) < 0).any() else None
        self._lock = threading.Lock()  # the kernel releases the GIL, and has one workspace

    def _default(self, option: str, suited: float | None, usual: float) -> float:
        if suited is not None:
            return suited
        if better := advice.better(self.code, option):
            self.advise(option, *better)
        return usual

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        frames, n = llrs.shape
        if n != self.code.n or llrs.dtype.char != "f" or not llrs.flags.c_contiguous:
            raise InputError(f"expected contiguous float32 LLRs of shape (frames, {self.code.n})")
        payloads = np.empty((frames, self.code.k), np.uint8)
        with self._lock:
            if len(self._outcomes) != frames:
                self._outcomes = np.empty(frames, np.int32)
            bad_frame = self._run(self._work, llrs, payloads, self._outcomes)
        if bad_frame >= 0:
            raise InputError(f"frame {bad_frame} holds NaN: use 0 for a bit that is unknown")
        return self._in_order(payloads) if self._in_order else payloads

    def details(self) -> dict[str, np.ndarray]:
        return {"valid": self._outcomes > 0, "iterations": np.abs(self._outcomes)}
