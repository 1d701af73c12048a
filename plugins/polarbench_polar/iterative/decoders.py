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

_MAX_LENGTH = 1 << 17  # by judgement, to bound the memory of the messages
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
    """Soft cancellation, which is SC with LLRs in place of decisions (Fayyaz and Barry).

    Soft cancellation (SCAN) walks the decoding tree in the order of successive cancellation, up to
    `iterations` times. A node with the LLRs (a, b), whose children have returned l and r, gives its
    left child f(a, b + r) and then its right child b + f(a, l). It returns f(l, b + r) and
    r + f(l, a). A child whose inputs are all frozen returns certainty, and one with none frozen
    returns 0 and decides by its own LLRs. Any other r is from the last iteration, and at first 0.

    f is sign(a)·sign(b)·min(|a|, |b|) times `scale`, which is 1 by default. `rule=sum-product`
    takes the exact LLR of a XOR instead, needs true LLRs, and runs in `f32` only.

    A systematic code's payload is read from the channel's LLRs plus what the root returns, which is
    also what `decode_soft` gives. Otherwise it is read from the decided inputs. Decoding stops once
    those inputs encode to that codeword and any CRC is right, which also lowers the error rate a
    little. With `early-stop=false` it runs all iterations. The details of a frame are its
    `iterations`, and `valid` if both of those hold. A CRC corrects nothing, and dynamic frozen bits
    are refused. n may be up to 2^17.

    `precision` is as for `sc`, and `llr-bits` makes it bit-true. Every sum then saturates to
    `sum-bits`, certainty is the largest sum, and an LLR of 0 decides 0. In fixed point, `scale` is
    rounded to a multiple of 1/256, and its product with a magnitude, plus 1/4, is rounded down.
    Frames share a vector, so a single one takes as long as a small batch.

    An iteration costs 2 `operations` for each LLR that a node gives or returns, and one of the
    `time_steps` for each such vector. Rate-0 nodes get none. With the mother length N, the
    `memory_bits` are N channel LLRs, 4N on their way, and the r that the next iteration reads.

    With a `scale` below 1, more iterations can add a few errors.

    References:
        - U. U. Fayyaz and J. R. Barry, "Low-complexity soft-output decoding of polar codes", IEEE
          J. Sel. Areas Commun. 32(5), 2014.
    """

    name = "scan"
    other_names = ("soft-cancellation",)
    _is_scan, _default_scale = True, 1.0
    options = _options(4, _default_scale)


class PolarBp(_Iterative):
    """Belief propagation on the polar code's factor graph (Arıkan).

    Belief propagation (BP) passes the messages of `scan` in another order. An iteration sweeps
    stage by stage from the channel to the inputs, and back. So both l and r are from the last
    iteration on the way in. The stage next to the inputs pairs neighbouring indices.

    `scale` is 0.9375 by default, as in Yuan and Parhi. On long codes of high rate, such as the
    default one, `scale=1` is better, and BP may lose even to SC.

    The other options, the early stop, the details, soft output and the bit-true rules are those of
    `scan`. So are its `operations`. With the mother length N, an iteration takes up to 2·log2 N
    `time_steps`. Its `memory_bits` are N channel LLRs, 3N on their way, and the l and r that the
    next iteration reads.

    References:
        - E. Arıkan, "A performance comparison of polar codes and Reed-Muller codes", IEEE
          Communications Letters 12(6), 2008.
        - B. Yuan and K. K. Parhi, "Early stopping criteria for energy-efficient low-latency
          belief-propagation polar code decoders", IEEE Trans. Signal Processing 62(24), 2014.
    """

    name = "polar-bp"
    other_names = ("bp",)
    _is_scan, _default_scale = False, 0.9375
    options = _options(50, _default_scale)
