"""The two iterative decoders: their options, their soft output and their cost."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from polarbench import Code, Decoder, FixedPoint, InputError, Option, simd
from polarbench_polar.code import PolarCode, design_of, frame_count, polar_code_for
from polarbench_polar.decoding import advice
from polarbench_polar.decoding.arithmetic import Arithmetic
from polarbench_polar.decoding.soft_output import CERTAIN
from polarbench_polar.iterative import kernel
from polarbench_polar.iterative.schedule import Schedule

_MAX_LENGTH = 1 << 17  # by judgement: its messages then take about 60 MB
_NO_SOFT_OUTPUT = np.empty((0, 0), np.float32)


def _scales(n: int, k: int, options: Mapping[str, Any]) -> tuple[float, ...]:
    return (0.75, 0.8125, 0.875, 0.9375, 1.0) if options["rule"] == "scaled" else ()


def _options(iterations: int, scale: float) -> tuple[Option, ...]:
    return (
        Option.integer("iterations", iterations, "most iterations for a frame", 1, 100_000),
        Option.choice("rule", ("scaled", "sum-product"), "the check-node rule"),
        Option.number("scale", None, f"factor on min-sum; {scale:g}", 0.01, 1).tunable(_scales),
        Option.flag("early-stop", True, "stop once the decisions agree, and any CRC is right"),
        Option.precision(tuple(simd.PRECISIONS)),
        *FixedPoint.options,
    )


class _Iterative(Decoder):
    family = "polar"
    thread_safe = True
    refuses_nan = True
    code: PolarCode
    _is_scan: ClassVar[bool]
    _default_scale: ClassVar[float]

    def __init__(
        self,
        code: Code,
        iterations: int,
        rule: str,
        scale: float | None,
        early_stop: bool,
        precision: str,
        **widths: Any,
    ) -> None:
        super().__init__(polar_code_for(self, code))
        if code.n > _MAX_LENGTH:
            raise InputError(f"{self.name} decodes codes up to n={_MAX_LENGTH}, not n={code.n}")
        self._arithmetic = Arithmetic.of(self, design_of(self.code), 1, precision, widths)
        if rule == "sum-product":
            if self._arithmetic.precision != "f32":
                fix = "leave llr-bits out" if self._arithmetic.widths else "add precision=f32"
                raise InputError(f"rule=sum-product runs in floating point only: {fix}")
            if scale not in (None, 1):
                raise InputError("scale has no effect with rule=sum-product: leave it out")
            scale = 1.0
        scale = scale or self._default_scale
        self.settle("scale", scale)
        for each in advice.advice(self.code, 1):
            self.advise(*each)
        schedule = Schedule(self.code.frozen, self._is_scan)
        self._work = kernel.workspace(schedule, self._arithmetic, scale, iterations, early_stop)
        self._kernel = kernel.min_sum if rule == "scaled" else kernel.sum_product
        self._costs = self._costs_of_iteration(schedule)
        self._lock = threading.Lock()  # the kernel releases the GIL, and has one workspace
        self.decode_batch(np.empty((0, code.n), np.float32))  # which compiles it

    def _decode(self, llrs: np.ndarray, extrinsic: np.ndarray) -> np.ndarray:
        frames = frame_count(self.code, llrs)
        payloads = np.empty((frames, self.code.k), np.uint8)
        iterations, valid = np.empty(frames, np.int64), np.empty(frames, bool)
        out = payloads, iterations, valid, extrinsic
        with self._lock:
            if (bad_frame := self._kernel(self._work, llrs, out)) >= 0:
                raise InputError(f"frame {bad_frame} holds NaN: use 0 for a bit that is unknown")
            self._iterations, self._valid = iterations, valid
        return payloads

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        return self._decode(llrs, _NO_SOFT_OUTPUT)

    def decode_soft_batch(self, llrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        soft = np.empty(llrs.shape, np.float32)
        payloads = self._decode(llrs, soft)
        if widths := self._arithmetic.widths:
            llrs = widths.quantise(llrs) * np.float32(2.0**-widths.llr_fraction)
        soft = np.clip(soft, -CERTAIN, CERTAIN) + np.clip(llrs, -2 * CERTAIN, 2 * CERTAIN)
        return np.clip(soft, -CERTAIN, CERTAIN), payloads

    def details(self) -> dict[str, np.ndarray]:
        return {"valid": self._valid.copy(), "iterations": self._iterations.copy()}

    def _costs_of_iteration(self, schedule: Schedule) -> tuple[int, int, int]:
        n, updates = len(self.code.frozen), schedule.updates
        depth = int(schedule.is_combined.any(axis=1).sum())
        on_the_way = 2 * n + (2 * n if self._is_scan else n)
        memory = (on_the_way + schedule.kept_messages) * self._arithmetic.sum_bits
        memory += n * self._arithmetic.llr_bits
        return 2 * sum(updates), memory, len(updates) if self._is_scan else 2 * depth

    def frame_costs(self) -> dict[str, np.ndarray | int]:
        operations, memory_bits, time_steps = self._costs
        return {
            "operations": self._iterations * operations,
            "memory_bits": memory_bits,
            "time_steps": self._iterations * time_steps,
        }


class Scan(_Iterative):
    """Soft cancellation (Fayyaz and Barry)."""

    name = "scan"
    other_names = ("soft-cancellation",)
    _is_scan, _default_scale = True, 1.0
    options = _options(4, _default_scale)


class PolarBp(_Iterative):
    """Belief propagation on the polar code's factor graph (Arıkan)."""

    name = "polar-bp"
    other_names = ("bp",)
    _is_scan, _default_scale = False, 0.9375
    options = _options(50, _default_scale)
