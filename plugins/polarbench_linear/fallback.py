"""Belief propagation that falls back on ordered statistics decoding."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from polarbench import Code, Decoder, InputError, Option

_CERTAIN = 1e30  # finite, so that a weight of 0 gives no NaN


class BpOsd(Decoder):
    """Belief propagation, then OSD on its soft output where the checks fail.

    Belief propagation (BP) decodes every frame. One that fails its check goes to ordered statistics
    decoding (OSD), which always finds a codeword. `inner` is `ldpc` and `fallback` is `osd`, and
    their options follow in the same spec, as in `bp-osd:iterations=10,order=1`. Where both have one
    of the same name, the second's is written as in `fallback.precision`. Any decoder with soft
    output and the detail `valid` may be the first, such as `polar-bp` on a polar code, and any
    decoder of the code the second. The default code is that of `inner`.

    The fall-back gets each transmitted bit's channel LLR plus `weight` times its extrinsic LLR. So
    `weight=1` gives it BP's a-posteriori LLRs, and `weight=0` the channel's. The default is 0.25,
    because a BP that has failed is too sure of its wrong bits, and OSD judges its candidates by the
    LLRs that it gets. With `weight=1`, short codes can do worse than with `osd` alone.

    OSD sees the whole code, with any CRC and rate matching, up to n = 8192. The details of a frame
    are those of `inner`, such as its `iterations`, and `needed_fallback`. It has `valid` only if
    the fall-back has a check of its own. A frame costs the `operations` and `time_steps` of the
    decoders that it went through, and the `memory_bits` of both.

    References:
        - M. P. C. Fossorier, "Iterative reliability-based decoding of low-density parity check
          codes", IEEE J. Sel. Areas Commun. 19(5), 2001.
    """

    name = "bp-osd"
    other_names = ("ldpc-osd",)
    family = "linear"
    thread_safe = True
    options = (
        Option.number("weight", 0.25, "of the extrinsic LLRs in OSD's input", 0, 1).tunable(
            (0.1, 0.25, 0.5, 1.0)
        ),
        Option.decoder("inner", "ldpc", "the first decoder, with soft output"),
        Option.decoder("fallback", "osd", "the decoder of the frames that fail its check"),
    )

    def __init__(
        self,
        code: Code,
        weight: float,
        inner: Callable[[Code], Decoder],
        fallback: Callable[[Code], Decoder],
    ) -> None:
        super().__init__(code)
        self._weight, probe = weight, np.ones((1, code.n), np.float32)
        try:
            self._inner = inner(code)
        except InputError as refusal:
            hint = ". For a polar code, add inner=polar-bp" * ("ldpc family" in str(refusal))
            raise InputError(f"{refusal}{hint * (code.family == 'polar')}") from None
        self._inner.decode_soft_batch(probe)
        if "valid" not in self._inner.details():
            raise InputError(
                f"bp-osd cannot tell when {self._inner.name} has failed, since that has no check "
                "on this code, such as a CRC"
            )
        self._fallback = fallback(code)
        self._fallback.decode(probe)
        self._has_check = "valid" in self._fallback.details()
        self._failed = np.zeros(1, bool)

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        if not len(llrs):
            self._failed = np.zeros(0, bool)
            return np.empty((0, self.code.k), np.uint8)
        soft, found = self._inner.decode_soft_batch(llrs)
        self._failed = failed = ~np.asarray(self._inner.details()["valid"], bool)
        payloads = np.array(found, np.uint8)
        if failed.any():
            channel, beliefs = (
                np.asarray(x)[failed].clip(-_CERTAIN, _CERTAIN) for x in (llrs, soft)
            )
            mixed = (1 - self._weight) * channel + self._weight * beliefs
            payloads[failed] = self._fallback.decode(mixed)
        return payloads

    def details(self) -> dict[str, np.ndarray]:
        if not len(self._failed):
            return {}
        details = {**self._inner.details(), "needed_fallback": self._failed}
        details.pop("p_correct", None)  # of the first decoder's word
        valid = np.array(details.pop("valid"), bool)
        if self._has_check and self._failed.any():
            valid[self._failed] = self._fallback.details()["valid"]
        return details | {"valid": valid} if self._has_check else details

    def frame_costs(self) -> dict[str, np.ndarray | int]:
        first, second = self._inner.frame_costs(), self._fallback.frame_costs()
        costs: dict[str, Any] = {}
        for name in (each for each in first if each in second and len(self._failed)):
            costs[name] = np.zeros(len(self._failed), np.int64) + first[name]
            if name == "memory_bits":
                costs[name] += np.max(second[name])
            elif self._failed.any():
                costs[name][self._failed] += second[name]
        return costs

    def fer_by_luck(self, doubt: float) -> float:
        return self._inner.fer_by_luck(doubt)
