"""Decoders for any linear code: their options, their limits, and the calls of their kernels."""

from __future__ import annotations

import bisect
import itertools
import math

import numpy as np

from polarbench import Code, Decoder, InputError, Option, simd
from polarbench_linear import exhaustive, guessing
from polarbench_linear.osd import search
from polarbench_linear.systematic import MAX_LENGTH, Systematic

_MAX_GUESSES = 10**9  # for one frame: ORBGRAND's queries, or the parity words of OSD's patterns
_MAX_CODEBOOK_BITS = 32  # log2 of the bits in all the codewords


class _ForAnyCode(Decoder):
    family = ("bch", "linear")  # the first is the default code
    thread_safe = True

    def __init__(self, code: Code) -> None:
        if code.n > MAX_LENGTH:
            raise InputError(f"{self.name} decodes codes up to n={MAX_LENGTH}, not n={code.n}")
        super().__init__(code)
        self._details: dict[str, np.ndarray] = {}

    def details(self) -> dict[str, np.ndarray]:
        return self._details

    def _payloads_for(self, llrs: np.ndarray) -> np.ndarray:
        if llrs.shape[1:] != (self.code.n,) or llrs.dtype != np.float32:
            raise InputError(f"expected float32 LLRs of shape (frames, {self.code.n})")
        return np.empty((len(llrs), self.code.k), np.uint8)


def _check_order(order: int, n: int, k: int) -> None:
    limit = _MAX_GUESSES // max(simd.word_count(n - k), 1)
    patterns = list(itertools.accumulate(math.comb(k, flips) for flips in range(order + 1)))
    if patterns[-1] > limit:
        raise InputError(
            f"osd:order={order} has {patterns[-1]:.2g} patterns for each frame at ({n}, {k}), "
            f"and the limit is {limit:.2g}: give order={bisect.bisect(patterns, limit) - 1} or less"
        )


class OrderedStatistics(_ForAnyCode):
    """Ordered statistics decoding of any linear code."""

    name = "osd"
    other_names = "ordered-statistics", "mrb"
    options = (Option.integer("order", 2, "most flips among the k most reliable bits", 0, 64),)

    def __init__(self, code: Code, order: int) -> None:
        super().__init__(code)
        _check_order(order, code.n, code.k)
        form = Systematic.of(code)
        self._work = search.workspace(form, min(order, len(form.rows)))

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        payloads, patterns = self._payloads_for(llrs), np.empty(len(llrs), np.int64)
        search.decode(self._work, llrs, payloads, patterns)
        self._details = {"patterns": patterns}
        return payloads


class Orbgrand(_ForAnyCode):
    """Basic ORBGRAND, which guesses the noise, for any linear code with few parity bits."""

    name = "orbgrand"
    other_names = ("grand",)
    options = (Option.integer("queries", 10**6, "most guesses for a frame", 1, _MAX_GUESSES),)

    def __init__(self, code: Code, queries: int) -> None:
        super().__init__(code)
        self._work = guessing.workspace(Systematic.of(code), queries)

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        payloads = self._payloads_for(llrs)
        queries, valid = np.empty(len(llrs), np.int64), np.empty(len(llrs), np.uint8)
        guessing.decode(self._work, llrs, payloads, queries, valid)
        self._details = {"queries": queries, "valid": valid}
        return payloads


class MaximumLikelihood(_ForAnyCode):
    """Maximum likelihood for any linear code of small k, by trying every codeword."""

    name = "ml"
    other_names = "mld", "maximum-likelihood", "exhaustive"

    def __init__(self, code: Code) -> None:
        super().__init__(code)
        most = _MAX_CODEBOOK_BITS - (max(code.n, 64) - 1).bit_length()
        if code.k > most:
            raise InputError(
                f"ml would try 2^{code.k} codewords for each frame, and the limit at n={code.n} "
                f"is 2^{most}: lower k, or use osd, which nears ml as its order grows"
            )
        self._work = exhaustive.workspace(Systematic.of(code))

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        payloads = self._payloads_for(llrs)
        exhaustive.decode(self._work, llrs, payloads)
        return payloads
