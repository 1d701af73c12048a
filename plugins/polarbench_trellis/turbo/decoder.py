"""The turbo decoder."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from polarbench import Code, Decoder, FixedPoint, InputError, Option, simd
from polarbench_trellis.blocks import check_llrs, refuse_nan
from polarbench_trellis.turbo import kernel, layout
from polarbench_trellis.turbo.code import TurboCode
from polarbench_trellis.turbo.sections import STATES

_DEFAULT_SCALE = 0.75
_OPERATIONS = 84  # of a step: 2·24 in the recursions, 34 for the extrinsic LLR, and 2 to pass it on
_SHORT_CRC = 12  # bits. One that stops on it has a floor near FER 2^-12, or above.
# The words of one constituent code have a weight of 6 or more, with about 2 of them at each step.
_FREE_DISTANCE, _LIGHT_WORDS = 6, 4


def _scales(n: int, k: int, options: Mapping[str, Any]) -> list[float]:
    return [step / 20 for step in range(12, 21)] if options["rule"] == "max-log" else []


class Turbo(Decoder):
    """Iterative turbo decoding, with max-log-MAP or exact MAP constituent decoders.

    An iteration runs the BCJR algorithm on the first constituent code and then on the second, and
    each gives the other its extrinsic LLRs. Bits are decided by the second's a-posteriori LLRs.
    Both run over the whole block: the windows that fill the vectors change no result.

    `rule=max-log`, the default, takes the likeliest path in the place of each sum, and multiplies
    the extrinsic LLRs by `scale`, which is 0.75 by default. Those that go into the last of the
    `iterations` get `last-scale` instead. It is 1 by default, as in AFF3CT, which saves a fifth of
    the errors at K = 6144. The scale of the input does not matter to max-log. `rule=exact` is
    log-MAP. It needs true LLRs, has no scale, and runs in `f32` only.

    If the code has a CRC, decoding stops after the first iteration that passes it, unless
    `early-stop=false`. A wrong word then gets a chance to pass in each iteration, which makes a
    floor of about 2^-(CRC bits) where the first iteration mostly fails. The details of a frame are
    its `iterations`, and with a CRC `valid`. There is no soft output.

    `precision` is `f32`, or `i16` or `i8` for fixed point, which scales each frame by its own
    typical LLR magnitude, and saturates. `llr-bits` makes max-log bit-true, with the input that
    `polarbench.FixedPoint` describes.

    - The metrics of states and branches are as wide as they need to be, and never saturate.
    - `scale` is rounded to a multiple of 1/256, and its product with an extrinsic LLR's magnitude
      to the nearest integer, with ties upwards. That product saturates to `sum-bits`.
    - A constituent decoder's input is the systematic LLR plus that product, saturated to
      `sum-bits`. A bit is 1 if the second's input and its extrinsic LLR, saturated but
      not scaled, sum to below 0.

    With a block of K bits, an iteration costs 168·K `operations` and 4·K `time_steps`, as for
    hardware that runs both recursions at once and has no windows. The `memory_bits` are the n LLRs,
    K extrinsic ones and 8·K metrics.

    References:
        - P. Robertson, E. Villebrun and P. Hoeher, "A comparison of optimal and sub-optimal MAP
          decoding algorithms operating in the log domain", ICC, 1995.
        - J. Vogt and A. Finger, "Improving the max-log-MAP turbo decoder", Electronics Letters
          36(23), 2000.
    """

    code: TurboCode
    name = "turbo"
    other_names = "turbo-decoder", "eml-map"
    family = "lte-turbo"
    thread_safe = refuses_nan = True
    options = (
        Option.choice("rule", ("max-log", "exact"), "how the paths' chances are summed"),
        Option.integer("iterations", 6, "most iterations for a frame", 1, 1000),
        Option.number("scale", None, "factor on max-log's extrinsic LLRs; 0.75", 0.01, 1).tunable(
            _scales
        ),
        Option.number("last-scale", 1.0, "that factor, going into the last iteration", 0.01, 1),
        Option.flag("early-stop", True, "stop once the code's CRC passes"),
        Option.precision(tuple(simd.PRECISIONS)),
        *FixedPoint.options,
    )

    def __init__(
        self,
        code: Code,
        rule: str,
        iterations: int,
        scale: float | None,
        last_scale: float,
        early_stop: bool,
        precision: str,
        **widths: Any,
    ) -> None:
        if not isinstance(code, TurboCode):
            raise InputError("turbo needs a polarbench_trellis.TurboCode")
        if rule == "exact" and precision != "f32":
            raise InputError("rule=exact runs in floating point only: add precision=f32")
        if rule == "exact" and widths["llr_bits"] is not None:
            raise InputError("rule=exact runs in floating point only: leave llr-bits out")
        for name, value in ("scale", scale), ("last-scale", last_scale):
            if rule == "exact" and value not in (None, 1):
                raise InputError(f"{name} has no effect with rule=exact: leave it out")
        super().__init__(code)
        scale = scale or (1.0 if rule == "exact" else _DEFAULT_SCALE)
        self.settle("scale", scale)
        fixed = FixedPoint.of(self, precision=precision, **widths)
        self._settings = layout.Settings(
            precision, scale, last_scale, iterations, early_stop, fixed
        )
        self._stops_early = early_stop and iterations > 1 and code.crc is not None
        if self._stops_early and code.blocks.width <= _SHORT_CRC:
            chance = f"once in {2**code.blocks.width}"
            self.advise("early-stop", False, f"a wrong word passes this CRC {chance}")
        self._kernel = kernel.exact if rule == "exact" else kernel.max_log
        self._for_batches = layout.workspace(code, self._settings, layout.WINDOW_FOR_BATCHES)
        self._for_few = layout.workspace(code, self._settings, layout.WINDOW_FOR_FEW_FRAMES)
        self._outcomes = np.empty(0, np.int32)
        self._lock = threading.Lock()  # the kernel releases the GIL, and has one workspace

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        check_llrs(llrs, self.code.n)
        payloads = np.empty((len(llrs), self.code.k), np.uint8)
        work = self._for_few if 2 * len(llrs) <= self._for_batches.slots else self._for_batches
        with self._lock:
            self._outcomes = np.empty(len(llrs), np.int32)
            refuse_nan(self._kernel(work, llrs, payloads, self._outcomes))
        return payloads

    def details(self) -> dict[str, np.ndarray]:
        details = {"iterations": np.abs(self._outcomes)}
        return details | {"valid": self._outcomes > 0} if self.code.crc else details

    def frame_costs(self) -> dict[str, np.ndarray | int]:
        size, widths = self.code.blocks.size, self._settings.widths
        steps = 2 * size * np.abs(self._outcomes, dtype=np.int64)
        llr_bits = sum_bits = metric_bits = 8 * self._settings.dtype.itemsize
        if widths:  # two metrics are at most three branches apart
            llr_bits, sum_bits, metric_bits = widths.llr_bits, widths.sum_bits, widths.sum_bits + 2
        return {
            "operations": _OPERATIONS * steps,
            "memory_bits": self.code.n * llr_bits + size * (sum_bits + STATES * metric_bits),
            "time_steps": 2 * steps,
        }

    def fer_by_luck(self, doubt: float) -> float:
        """The first iteration fails less often than one constituent code does by itself."""
        bhattacharyya, blocks = doubt, self.code.blocks
        wrong_words = _LIGHT_WORDS * blocks.size * bhattacharyya**_FREE_DISTANCE
        return min(wrong_words, 1.0) / 2**blocks.width if self._stops_early else 0.0
