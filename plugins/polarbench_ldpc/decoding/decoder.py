"""The LDPC decoder."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from polarbench import Code, Decoder, FixedPoint, InputError, Option, simd
from polarbench_ldpc.codes import LdpcCode
from polarbench_ldpc.decoding import advice, bit_true, check_nodes, cost, kernels
from polarbench_ldpc.decoding.settings import Settings
from polarbench_ldpc.matrix import ColumnPicker

_FLOAT32, _BYTE = np.dtype(np.float32), np.dtype(np.uint8)
# They suit 802.3an. benchmarks/advice_grid.py shows which codes want others.
_DEFAULT_SCALE, _DEFAULT_OFFSET = 0.5, 0.8
_CERTAIN = 1e30  # finite, so that an extrinsic LLR is never inf - inf


def _with_rule(rule: str, values: list[float]) -> Callable[..., list[float]]:
    return lambda n, k, options: values if options["rule"] == rule else []


_SCALES = _with_rule("scaled", [step / 20 for step in range(8, 21)])
_OFFSETS = _with_rule("offset", [step / 10 for step in range(1, 13)])


class BeliefPropagation(Decoder):
    """Belief propagation: scaled or offset min-sum, or sum-product.

    Belief propagation (BP) decodes a low-density parity-check (LDPC) code by passing log-likelihood
    ratios (LLRs) between its bits and its checks. The `rule` says what a check sends to a bit,
    given the messages q from its other bits. The sign is always the product of their signs.

    | `rule` | also known as | magnitude |
    | --- | --- | --- |
    | `scaled`, the default | normalised min-sum (NMS) | `scale` times the smallest magnitude of q |
    | `offset` | offset min-sum (OMS) | the smallest magnitude less `offset`, or 0 |
    | `sum-product` | the sum-product algorithm (SPA) | that of 2·atanh ∏ tanh(q / 2) |

    Plain min-sum is `scale=1`. Unless the code brings its own values, as `nr-ldpc` does, the scale
    is 0.5 and the offset 0.8. **These suit 802.3an, which has six checks on each bit. Most other
    codes want a scale of 0.65 to 0.9.** Where a default is expected to double the frame error rate
    (FER, or BLER), the decoder advises a better value. It goes by the median number of checks on a
    transmitted bit.

    With `schedule=flooding`, the default, all checks read the messages of the last iteration. With
    `schedule=layered`, they take turns in the order of their rows, and each sees the updates of
    those before it. Decoding stops once every check holds, or after `iterations`, which is 30 by
    default. With `early-stop=false` it always runs them all. The details of a frame are its
    `iterations`, and `valid` if every check holds.

    `layers=blocks` lets the block rows of a quasi-cyclic matrix take turns instead. That differs
    only where a block is a sum of rotations, as in DVB-S2 and some of CCSDS's codes, and is then
    far faster. A block row's checks all read the same beliefs, and a bit that has several of them
    takes in each one's change. It is the default for `dvb-s2` and for tables of addresses with z
    above 16, whose rows in the standard's order `layers=rows` takes. A bit-true decoder always goes
    by rows.

    `precision` is `f32`, or `i16` or `i8` for fixed point, and sum-product runs in `f32` only.
    Fixed point scales each frame by its own typical LLR magnitude, and saturates. Its loss is small
    on AWGN, but can be decibels with fading or a large QAM, since weak LLRs round to 0. The scale
    of the input does not matter to `rule=scaled`. The other rules need true LLRs at any precision.

    `decode_soft` gives each bit's belief when decoding stops, which is its LLR plus the messages of
    its checks. With sum-product and `early-stop=false`, that is exact on a graph without cycles.
    Many iterations over cycles make it too sure, while scaled min-sum and an early stop make it
    too modest. In fixed point it saturates, which can turn the sign of an extrinsic LLR.

    `llr-bits` makes min-sum bit-true, with the input that `polarbench.FixedPoint` describes. A
    belief starts as the bit's LLR.

    - A bit sends q = its belief less the check's last message, saturated to `sum-bits`. A q of 0
      counts as positive, and a belief of 0 decides 0.
    - `scale` is rounded to a multiple of 1/256, and its product with the smallest magnitude to the
      nearest integer, with ties to the even one. `offset` is rounded to whole steps, with ties
      upwards. The message then saturates to `message-bits`.
    - Layered, the new belief is q plus the new message, saturated to `sum-bits`. Flooding, it is
      the LLR plus the new messages in the order of the rows, saturated after each.
    - The checks are tested after each whole iteration.

    With `sum-bits` only one above `message-bits`, layered decoding may diverge once the beliefs
    saturate, as it does in hardware.

    With E ones in M checks, an iteration costs 4E + 2M `operations` with min-sum, and 5E - 6M with
    sum-product. It takes 2 `time_steps`, or if layered, 2 for each run of checks that share no bit,
    or each block row. The `memory_bits` are a belief for each bit, and with flooding also its LLR
    and its next belief. Sum-product adds E messages. Min-sum adds E signs, and two magnitudes and
    an index for a check.

    The decoder is fastest on a matrix of square blocks that are each empty, one XOR or a sum of
    rotations, as in 802.3an, 5G, Wi-Fi, WiMAX, CCSDS and DVB. On any other matrix, a single frame
    takes as long as a small batch.

    References:
        - R. G. Gallager, "Low-density parity-check codes", IRE Trans. Inf. Theory 8(1), 1962.
        - J. Chen, A. Dholakia, E. Eleftheriou, M. P. C. Fossorier and X.-Y. Hu, "Reduced-complexity
          decoding of LDPC codes", IEEE Trans. Commun. 53(8), 2005.
        - D. E. Hocevar, "A reduced complexity decoder architecture via layered decoding of LDPC
          codes", IEEE Workshop on Signal Processing Systems, 2004.
    """

    code: LdpcCode
    name = "ldpc"
    other_names = "bp", "min-sum", "nms", "spa:rule=sum-product", "sum-product:rule=sum-product"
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
        Option.precision(tuple(simd.PRECISIONS)),
        *FixedPoint.options,
        Option.integer("message-bits", None, "width of a check's messages; sum-bits - 2", 2, 15),
        Option.choice("layers", ("auto", "rows", "blocks"), "what takes turns; blocks for DVB"),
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
        layers: str | None = None,
        **widths: Any,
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
        is_offset_given = offset is not None
        if rule == "scaled" and scale is None:
            scale = self._default("scale", code.suited_scale, _DEFAULT_SCALE)
        if rule == "offset" and offset is None:
            offset = self._default("offset", code.suited_offset, _DEFAULT_OFFSET)
        scale, offset = scale or 1.0, offset or 0.0
        settings = Settings(precision, scale, offset, iterations, schedule == "layered", early_stop)
        settings = bit_true.with_widths(self, settings, rule, is_offset_given, **widths)
        self.settle("scale", scale)
        self.settle("offset", settings.offset)

        self._settings, self._is_exact = settings, rule == "sum-product"
        blocks = kernels.usable_blocks(code, settings, layers)
        self._block_layers = len(blocks.layers) if blocks and not blocks.keeps_order else None
        if self._block_layers and settings.layered:
            self.settle("layers", "blocks")
        self._kernels = kernels.compiled(code, settings, self._is_exact, blocks)
        self._outcomes = np.empty(0, np.int32)
        # The kernel gives the payload's columns in rising order, where punctured ones come last.
        ranks = np.argsort(np.argsort(code.payload_positions))
        self._in_order = ColumnPicker(ranks) if (np.diff(ranks) < 0).any() else None
        self._one_frame = (code.n,)
        self._lock = threading.Lock()  # the kernel releases the GIL, and has one workspace

    def _default(self, option: str, suited: float | None, usual: float) -> float:
        if option == "scale" and self.code.advised_scale:
            self.advise(option, *self.code.advised_scale)
        if suited is not None:
            return suited
        if better := advice.better(self.code, option):
            self.advise(option, *better)
        return usual

    def decode(self, llrs: ArrayLike) -> np.ndarray:
        # The general way in takes Python nearly as long as the kernel takes for a frame.
        is_one_frame = type(llrs) is np.ndarray and llrs.shape == self._one_frame
        frame: Any = llrs
        if is_one_frame and frame.dtype is _FLOAT32 and frame.flags.c_contiguous:
            return self._decode_flat(frame, 1)
        return super().decode(llrs)

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        return self._decode_rows(llrs, None)

    def decode_soft_batch(self, llrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        beliefs, factors = np.empty(llrs.shape, np.float32), np.empty(len(llrs), np.float32)
        payloads = self._decode_rows(llrs, simd.Workspace(beliefs=beliefs.ravel(), factors=factors))
        if self._settings.precision != "f32":
            # A frame of zeros and infinities has no scale, and all that it knows is certain.
            factors[factors > check_nodes.EXTREME_FACTOR] = 1 / check_nodes.EXTREME_FACTOR
            with np.errstate(over="ignore"):
                beliefs /= factors[:, None]
        return np.clip(beliefs, -_CERTAIN, _CERTAIN, out=beliefs), payloads

    def _decode_rows(self, llrs: np.ndarray, soft: simd.Workspace | None) -> np.ndarray:
        frames, n = llrs.shape
        if n != self.code.n or llrs.dtype != _FLOAT32 or not llrs.flags.c_contiguous:
            raise InputError(f"expected contiguous float32 LLRs of shape (frames, {self.code.n})")
        return self._decode_flat(llrs.ravel(), frames, soft).reshape(frames, self.code.k)

    def _decode_flat(
        self, llrs: np.ndarray, frames: int, soft: simd.Workspace | None = None
    ) -> np.ndarray:
        payloads = np.empty(frames * self.code.k, _BYTE)
        with self._lock:
            if len(self._outcomes) != frames:
                self._outcomes = np.empty(frames, np.int32)
            kernel = self._kernels[frames > 1] if soft is None else self._kernels.with_soft_output
            bad_frame = kernel(llrs, payloads, self._outcomes, soft)
        if bad_frame >= 0:
            raise InputError(f"frame {bad_frame} holds NaN: use 0 for a bit that is unknown")
        if self._in_order:
            return self._in_order(payloads.reshape(frames, self.code.k)).ravel()
        return payloads

    @functools.cached_property
    def _cost(self) -> cost.Cost:
        return cost.of_iteration(
            self.code.checks, self._settings, self._is_exact, self._block_layers
        )

    def details(self) -> dict[str, np.ndarray]:
        return {"valid": self._outcomes > 0, "iterations": np.abs(self._outcomes)}

    def frame_costs(self) -> dict[str, np.ndarray | int]:
        iterations = np.abs(self._outcomes, dtype=np.int64)
        return {
            "operations": iterations * self._cost.operations,
            "memory_bits": self._cost.memory_bits,
            "time_steps": iterations * self._cost.time_steps,
        }
