"""The algebraic decoder of BCH codes."""

from __future__ import annotations

import threading

import numpy as np

from polarbench import Code, Decoder, InputError, Option
from polarbench_linear.bch import kernel
from polarbench_linear.bch.code import Bch

_MOST_ENTRIES = 1 << 25  # t times the field's size: two tables of 64 MB
_FLOAT_BITS = 32


class BerlekampMassey(Decoder):
    """Algebraic decoding of a BCH code from hard decisions, or Chase decoding from LLRs.

    It finds the error locator by the Berlekamp-Massey algorithm, and its roots by Chien's search.
    That is bounded-distance decoding: it corrects every pattern of up to t errors, where 2t + 1 is
    the code's designed distance, and no other. An extended code's last bit counts among them, so it
    also detects t + 1. An LLR of 0 is a hard 0, and no erasure.

    `chase=p` is Chase's second algorithm. It decodes all 2^p ways to flip the p least reliable
    bits, and returns the likeliest codeword that it found. Chase chose p = t, or t + 1 for an
    extended code, whose last bit is then set by the parity.

    A frame is `valid` if a codeword was found, and its detail `corrected` counts the bits that were
    flipped. Otherwise the payload is read from the hard decisions.

    A frame that is no codeword costs 2^p·t·(2t + n) `operations`, which here are products in the
    field, and p·n more. It takes 2t + 2 `time_steps`, and 1 otherwise. The `memory_bits` are n, or
    32·n with `chase`, and 4t elements of the field. t·2^m may be up to 2^25.

    References:
        - J. L. Massey, "Shift-register synthesis and BCH decoding", IEEE Trans. Inf. Theory 15(1),
          1969.
        - D. Chase, "A class of algorithms for decoding block codes with channel measurement
          information", IEEE Trans. Inf. Theory 18(1), 1972.
    """

    code: Bch
    name = "berlekamp-massey"
    other_names = "bm", "bdd", "algebraic", "chase:chase=4"
    family = "bch"
    thread_safe = True
    options = (Option.integer("chase", 0, "least reliable bits whose flips are all tried", 0, 20),)

    def __init__(self, code: Code, chase: int) -> None:
        if not isinstance(code, Bch):
            raise InputError("berlekamp-massey needs the built-in code bch")
        if code.t * code.field.order > _MOST_ENTRIES:
            most = _MOST_ENTRIES // code.field.order
            raise InputError(
                f"this code corrects {code.t} errors, and berlekamp-massey up to {most} in its "
                "field: raise k"
            )
        super().__init__(code)
        self._work = kernel.workspace(code, min(chase, code.n - code.is_extended))
        self._outcomes = np.empty(0, np.int32)
        self._lock = threading.Lock()  # the kernel releases the GIL, and has one workspace

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        if llrs.shape[1:] != (self.code.n,) or llrs.dtype != np.float32:
            raise InputError(f"expected float32 LLRs of shape (frames, {self.code.n})")
        payloads = np.empty((len(llrs), self.code.k), np.uint8)
        with self._lock:
            self._outcomes = np.empty(len(llrs), np.int32)
            kernel.decode(self._work, llrs, payloads, self._outcomes)
        return payloads

    def details(self) -> dict[str, np.ndarray]:
        return {"valid": self._outcomes >= 0, "corrected": np.maximum(self._outcomes, 0)}

    def frame_costs(self) -> dict[str, np.ndarray | int]:
        n, t, chase, is_wrong = self.code.n, self.code.t, self._work.chase, self._outcomes != 0
        elements = 4 * t * self.code.field.order.bit_length()
        return {
            "operations": is_wrong * np.int64((t * (2 * t + n) << chase) + chase * n),
            "memory_bits": n * (_FLOAT_BITS if chase else 1) + elements,
            "time_steps": 1 + is_wrong * (2 * t + 1),
        }
