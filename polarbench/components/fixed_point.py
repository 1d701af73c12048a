"""The word lengths of a bit-true decoder, and the quantiser at its input."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from polarbench.components.interfaces import Decoder, build_notes
from polarbench.components.options import LLR_BITS, PRECISION, Option
from polarbench.errors import InputError

_MOST_BITS = 16  # the widest integer lane of a kernel
_FRACTIONS = -4, 15
_GUARD_BITS = 2


def _fractions(n: int, k: int, options: Mapping[str, Any]) -> range:
    own = options["llr-fraction"]
    return range(0) if options[LLR_BITS] is None else range(own - 2, own + 3)


def _wider_sums(n: int, k: int, options: Mapping[str, Any]) -> list[int]:
    """So that a run says where the default costs much, as it can for a long code's list."""
    return [] if options[LLR_BITS] is None else [min(options["sum-bits"] + _GUARD_BITS, _MOST_BITS)]


@dataclasses.dataclass(frozen=True)
class FixedPoint:
    """The widths of a bit-true decoder, which computes in integers and scales no frame.

    Each LLR is multiplied by 2^`llr_fraction`, rounded to the nearest integer with ties to the even
    one, and saturated. A signed word of b bits saturates at ±(2^(b-1) - 1), so that it can always
    be negated. An unsent bit enters as 0, and a known one as `largest_llr`. The copies of a
    repeated bit are each quantised, and their exact sum then saturates at `largest_llr` too.
    Where one `WrappedCode` lies within another, each adds and saturates in turn, the outer first.

    By default `llr_fraction` gives up to 6 bits a range of about ±8. Beyond that it is
    `llr_bits` // 2 - 1, so that the range and the resolution grow in turn.

    To make a decoder of your own bit-true, add `FixedPoint.options` to its options, and call
    `FixedPoint.of` in its `__init__`. Then `polarbench vectors` serves it too.
    """

    llr_bits: int
    """The width of an input LLR, with its sign."""
    llr_fraction: int
    """Its bits after the binary point, so that one step is an LLR of 2^-`llr_fraction`."""
    sum_bits: int
    """The width of the values inside the decoder, which have the same steps."""

    options: ClassVar[tuple[Option, ...]] = (
        Option.integer(LLR_BITS, None, "width of an LLR; makes it bit-true", 2, _MOST_BITS),
        Option.integer(
            "llr-fraction", None, "bits after the point; 2 for 6 bits", *_FRACTIONS
        ).tunable(_fractions),
        Option.integer(
            "sum-bits", None, "width of inner values; llr-bits + 2", 2, _MOST_BITS
        ).tunable(_wider_sums),
    )
    """`llr-bits`, `llr-fraction` and `sum-bits`."""

    @classmethod
    def of(
        cls,
        decoder: Decoder,
        llr_bits: int | None = None,
        llr_fraction: int | None = None,
        sum_bits: int | None = None,
        precision: str = "f32",
        **own_widths: int | None,
    ) -> FixedPoint | None:
        """Check a decoder's options and settle their defaults. None if `llr_bits` is not given.

        `own_widths` are the decoder's other options that mean nothing without `llr_bits`. Its
        `precision` need only be wide enough, and is left out of its spec, since it changes nothing.
        """
        if llr_bits is None:
            others = {**own_widths, "llr_fraction": llr_fraction, "sum_bits": sum_bits}
            if given := [name for name, value in others.items() if value is not None]:
                name = given[0].replace("_", "-")
                raise InputError(f"{name} is for bit-true decoding: add llr-bits, as in llr-bits=6")
            return None
        usual = min(llr_bits - 4, llr_bits // 2 - 1)
        fraction = usual if llr_fraction is None else llr_fraction
        widths = cls(llr_bits, fraction, sum_bits or min(llr_bits + _GUARD_BITS, _MOST_BITS))
        if widths.sum_bits < llr_bits:
            raise InputError(
                f"sum-bits={sum_bits} cannot hold an LLR of {llr_bits} bits: raise it to "
                f"{llr_bits} or more"
            )
        if precision == "i8" != widths.precision:
            raise InputError(
                f"precision=i8 cannot hold sums of {widths.sum_bits} bits: leave precision out"
            )
        for option, value in zip(cls.options, dataclasses.astuple(widths), strict=True):
            decoder.settle(option.name, value)
        decoder.settle(PRECISION, None)
        return widths

    @property
    def precision(self) -> str:
        """`i8` or `i16`: the narrowest lanes that hold the sums."""
        return "i8" if self.sum_bits <= 8 else "i16"

    @property
    def largest_llr(self) -> int:
        """In steps."""
        return (1 << self.llr_bits - 1) - 1

    @property
    def largest_sum(self) -> int:
        """In steps."""
        return (1 << self.sum_bits - 1) - 1

    def quantise(self, llrs: ArrayLike) -> np.ndarray:
        """The int16 values that the decoder starts from, for float32 LLRs of any shape."""
        steps = np.rint(np.asarray(llrs, np.float64) * 2.0**self.llr_fraction)
        return np.clip(steps, -self.largest_llr, self.largest_llr).astype(np.int16)


def widths_of(decoder: Decoder) -> FixedPoint | None:
    """None also for one that merely holds a bit-true decoder."""
    notes = build_notes(decoder)
    settled = {} if LLR_BITS in notes.inner_options else notes.settled
    values = [settled[option.name] for option in FixedPoint.options if option.name in settled]
    return FixedPoint(*values) if len(values) == len(FixedPoint.options) else None
