"""The LDPC decoder."""

from __future__ import annotations

import threading

import numpy as np

from polarbench import Code, Decoder, InputError, Option, simd
from polarbench_ldpc.decoding import advice
from polarbench_ldpc.decoding import lane_kernel as kernel
from polarbench_ldpc.codes import LdpcCode
from polarbench_ldpc.matrix import ColumnPicker


class BeliefPropagation(Decoder):
    """Belief propagation: scaled or offset min-sum, or sum-product."""

    name = "ldpc"
    family = "ldpc"
    thread_safe = True
    refuses_nan = True
    options = (
        Option.choice("rule", ("scaled", "offset", "sum-product"), "the check-node rule"),
        Option.number("scale", None, "factor on messages; 0.5 with rule=scaled", 0.01, 1),
        Option.number("offset", None, "LLR taken off messages; 0.8 with rule=offset", 0, 100),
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
        for option, value, own_rule in ("scale", scale, "scaled"), ("offset", offset, "offset"):
            if value is None and rule == own_rule and (better := advice.better(code, option)):
                self.advise(option, *better)
        if scale is None:
            scale = 0.5 if rule == "scaled" else 1.0
        if offset is None:
            offset = 0.8 if rule == "offset" else 0.0
        self.settle("scale", scale)
        self.settle("offset", offset)

        layered = schedule == "layered"
        self._work = kernel.workspace(
            code, precision, scale, offset, iterations, layered, early_stop
        )
        self._valid, self._iterations = np.empty(0, bool), np.empty(0, np.int32)
        self._run = simd.specialise(
            kernel.sum_product if rule == "sum-product" else kernel.min_sum,
            self._work,
            np.empty((0, 0), np.float32),
            np.empty((0, 0), np.uint8),
            self._valid,
            self._iterations,
        )
        # The kernel gives the payload's columns in rising order, where punctured ones come last.
        ranks = np.argsort(np.argsort(code.payload_positions))
        self._in_order = ColumnPicker(ranks) if (np.diff(ranks) < 0).any() else None
        self._lock = threading.Lock()  # the kernel releases the GIL, and has one workspace

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        frames, n = llrs.shape
        if n != self.code.n or llrs.dtype.char != "f" or not llrs.flags.c_contiguous:
            raise InputError(f"expected contiguous float32 LLRs of shape (frames, {self.code.n})")
        payloads = np.empty((frames, self.code.k), np.uint8)
        with self._lock:
            self._valid, self._iterations = np.empty(frames, bool), np.empty(frames, np.int32)
            bad_frame = self._run(self._work, llrs, payloads, self._valid, self._iterations)
        if bad_frame >= 0:
            raise InputError(f"frame {bad_frame} holds NaN: use 0 for a bit that is unknown")
        return self._in_order(payloads) if self._in_order else payloads

    def details(self) -> dict[str, np.ndarray]:
        return {"valid": self._valid, "iterations": self._iterations}
