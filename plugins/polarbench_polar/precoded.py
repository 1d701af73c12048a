"""Polar codes whose inputs are any linear function of the payload and its CRC: PAC, and 5G's."""

from __future__ import annotations

import dataclasses
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from polarbench import Channel, Code, Crc, Decoder, InputError, Option, WeakSpots
from polarbench_polar import words
from polarbench_polar.code import DYNAMIC_BITS, PolarCode
from polarbench_polar.construction.fitting import Fit
from polarbench_polar.construction.reliability import (
    METHODS,
    REED_MULLER,
    default_design_snr,
    design_fer,
    expected_errors,
    noise_deviation,
)
from polarbench_polar.precoding import MAX_LENGTH, Precoding
from polarbench_polar.spots.minimum_weight import minimum_weight_words
from polarbench_polar.spots.undetected import as_family

_MAX_TAPS = 64  # by judgement: each tap adds to the state of every path
# SC's errors in a frame, at the design SNR. Beyond it, lists of 8 and 32 lost 20 times or more.
_MOST_PROFILE_ERRORS = 0.5


class _Precoded(PolarCode):
    _precoding: Precoding

    def _precode(self, matrix: np.ndarray) -> None:
        self._precoding = precoding = Precoding(matrix, self.crc)
        self.frozen = precoding.frozen
        self._layout = words.layout(
            self.frozen, self._fit.sent, self.k, self.crc, False, precoding.inverse
        )

    def _declare_dynamic(self, is_dynamic: bool) -> None:
        self.precoder = self._precoding.matrix if is_dynamic else None
        self.quirks = (DYNAMIC_BITS,) if is_dynamic else ()

    def structure(self) -> dict[str, np.ndarray]:
        ones = np.argwhere(self._precoding.matrix).astype(np.int32)
        return super().structure() | {"precoder_ones": ones}

    def _light_words(self) -> list[WeakSpots]:
        found, coverage = minimum_weight_words(self._precoding.checks())
        return as_family(found, self._fit.sent, coverage)

    def _encode(self, payloads: np.ndarray, codewords: np.ndarray) -> None:
        if self._precoding.is_plain:
            super()._encode(payloads, codewords)
        else:
            self._precoding.encode(payloads, codewords)


def _parse_conv(text: str) -> str:
    if not re.fullmatch("1[01]*", text) or len(text) > _MAX_TAPS:
        raise ValueError(text)
    return text


def _pac_options() -> tuple[Option, ...]:
    options = {option.name: option for option in PolarCode.options}
    del options["systematic"], options["generators"]
    options["crc"] = dataclasses.replace(options["crc"], default="none")
    options["construction"] = Option.choice(
        "construction", ("auto", *METHODS), "the rate profile: rm, unless there is a file"
    ).tunable(("rm", "tal-vardy", "pw"))
    accepts = f"up to {_MAX_TAPS} binary digits, the first a 1"
    conv = Option("conv", "1011011", "the convolution's taps, from delay 0", _parse_conv, accepts)
    return conv, *options.values()


class Pac(_Precoded):
    """A polarisation-adjusted convolutional code (Arıkan).

    In this code, called PAC, the payload and then its CRC fill the unfrozen positions in rising
    order, and the others are 0. That word, convolved with the taps `conv`, is the input of the
    polar transform. `conv` gives up to 64 taps, from delay 0 on. n may be up to 4096, and shortened
    inputs stay 0.

    The other options are those of `polar` without `systematic` and `generators`, with the defaults
    `construction=rm` and `crc=none`. The choice of unfrozen positions is called the rate profile,
    and `file` takes one of your own. The Reed-Muller profile suits short codes and long lists.
    Elsewhere it can fail many times as often as `construction=tal-vardy`, which is then advised
    for BPSK and QPSK. Where k takes only some rows of one weight, programs differ in which, and
    that matters: `rm-lowest` is the profile of GRAND-MATLAB.

    The convolution makes some frozen inputs sums of earlier inputs, which are called dynamic frozen
    bits. Every built-in polar decoder works them out for each path. A plugin's decoder must read
    `precoder`, or it is refused. There is no sequential (Fano) decoder.

    References:
        - E. Arıkan, "From sequential decoding to channel polarization and back again",
          arXiv:1908.09594, 2019.
    """

    name = "pac"
    options = _pac_options()

    def __init__(self, n: int, k: int, conv: str, construction: str | None, **rest: Any) -> None:
        if n > MAX_LENGTH:
            raise InputError(f"pac has n up to {MAX_LENGTH}, not {n}")
        self._conv = conv
        self._delays = [delay for delay, tap in enumerate(conv) if tap == "1"]
        construction = construction or (None if rest["file"] else "rm")
        super().__init__(n, k, construction=construction, systematic=False, **rest)
        if construction in REED_MULLER:
            # At the default design SNR, which a fixed order does not depend on.
            sigma = noise_deviation(default_design_snr(self._fit, k, self._crc_bits), k / n)
            (errors,) = expected_errors(self._fit, sigma, np.flatnonzero(~self.frozen))
            self._profile_cost = errors / design_fer(self._crc_bits)
            if errors > _MOST_PROFILE_ERRORS:
                reason = "at this size, the Reed-Muller profile needs a far longer list"
                self.advise("construction", "tal-vardy", reason)

    def advice_for(self, channel: Channel, decoder: Decoder) -> dict[str, None]:
        """A profile is designed for equally strong bits. Beyond QPSK, either one may win."""
        return {"construction": None} if channel.bits_per_symbol > 2 else {}

    def export(self) -> str:
        """The rate profile, as `file` reads it."""
        return f"# The rate profile of pac:conv={self._conv}\n{super().export()}"

    def _unfreeze(self, positions: np.ndarray) -> None:
        matrix = np.zeros((len(positions), self._fit.length), np.uint8)
        fed = np.sort(positions)[:, None] + self._delays
        is_kept = fed < self._fit.sent.stop  # a shortened input stays 0
        matrix[np.nonzero(is_kept)[0], fed[is_kept]] = 1
        self._precode(matrix)
        self._declare_dynamic(not self._precoding.is_plain)


class _DistributedCrc(Crc):
    """Stands for a CRC whose bits are not where a polar decoder expects them."""

    def __init__(self, crc: Crc) -> None:
        self.width, self.spec = crc.width, crc.spec

    def checksum(self, payload: np.ndarray) -> np.ndarray:
        raise InputError(
            "this code's CRC is spread among the payload: a decoder must check it with "
            "code.read_out, and not with code.crc"
        )


class _Mother(_Precoded):
    def __init__(self, matrix: np.ndarray, crc: Crc | None) -> None:
        self.crc, self.systematic = crc, False
        self._crc_bits = crc.width if crc else 0
        Code.__init__(self, matrix.shape[1], len(matrix) - self._crc_bits)
        self._tracks = self._takes_any_crc = False
        self._check_size()
        self._fit = Fit(self.n)
        design_snr = default_design_snr(self._fit, self.k, self._crc_bits)
        self._sigma = noise_deviation(design_snr, self.k / self.n)
        self._precode(matrix)
        self._declare_dynamic(self._precoding.is_dynamic)
        if crc and not (self._precoding.is_plain or self._precoding.is_dynamic):
            self.crc = _DistributedCrc(crc)


def mother_code(precoder: ArrayLike, crc: Crc | None = None) -> PolarCode:
    """The polar code whose transform takes (payload, CRC)·`precoder`, for another code to wrap.

    Args:
        precoder: A matrix of 0 and 1, with a row for each bit of the payload and then of its CRC,
            and n columns, where n is a power of two up to 4096. A row's first one marks an unfrozen
            input, which no other row may start at. The rows may start in any order, which
            distributes the CRC among the payload. A frozen input whose column has ones is dynamic:
            a sum of earlier inputs.
        crc: A built CRC, as from `polarbench.make_crc`. It may be any affine function.

    Returns:
        A non-systematic code with k = rows - CRC bits, for a `polarbench.WrappedCode` to hold.

    Raises:
        InputError: If `precoder` or `crc` is not of that form.
    """
    try:
        matrix = np.asarray(precoder)
    except ValueError:  # rows of unequal lengths
        matrix = np.empty(0)
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf" or not np.isin(matrix, (0, 1)).all():
        raise InputError("a precoder is a matrix of 0 and 1")
    if not isinstance(crc, Crc | None):
        raise InputError(f"give a built CRC, as from make_crc, and not {crc!r}")
    rows, n = matrix.shape
    if n.bit_count() != 1 or not 2 <= n <= MAX_LENGTH:
        raise InputError(f"a precoder's columns are a power of two from 2 to {MAX_LENGTH}, not {n}")
    if rows <= (crc.width if crc else 0):
        raise InputError("a precoder needs a row for each bit of the payload and of its CRC")
    if not matrix.any(axis=1).all() or len(set(matrix.argmax(axis=1))) < rows:
        raise InputError("each row of a precoder must have its first one in a column of its own")
    return _Mother(matrix.astype(np.uint8), crc)
