"""The polar code."""

from __future__ import annotations

import copy

import numpy as np

from polarbench import Code, Crc, InputError, Option, make_crc
from polarbench_polar import words
from polarbench_polar.construction import (
    METHODS,
    SNR_RANGE,
    default_design_snr,
    noise_deviation,
    reliability_order,
)

_TRACK = "track"
_MAX_CRC_BITS = 64


def _parse_crc(text: str) -> str:
    return "none" if text.lower() == "none" else make_crc(text).spec


def _parse_design_snr(text: str) -> float | str:
    if text.lower() == _TRACK:
        return _TRACK
    if not SNR_RANGE[0] <= float(text) <= SNR_RANGE[1]:
        raise ValueError(text)
    return float(text)


class PolarCode(Code):
    """A polar code without bit reversal, with an optional CRC.

    The payload, then its CRC, fills the unfrozen positions in rising order: of the codeword if
    the code is systematic, and else of the transform's input. Frozen inputs are 0.
    """

    name = "polar"
    family = "polar"
    thread_safe = True
    options = (
        Option("crc", "crc32", "outer CRC", _parse_crc, "none, a CRC's name, or as in 0xD5/8"),
        Option.choice("construction", METHODS, "how the frozen set is chosen"),
        Option(
            "design-snr",
            None,
            "Eb/N0 to construct for; track rebuilds the code at each point",
            _parse_design_snr,
            "dB from {:g} to {:g}, or track".format(*SNR_RANGE),
        ),
        Option.flag("systematic", True, "whether the payload appears in the codeword"),
    )

    frozen: np.ndarray
    """One read-only boolean for each input of the transform."""
    crc: Crc | None
    systematic: bool

    def __init__(
        self,
        n: int,
        k: int,
        crc: str,
        construction: str,
        design_snr: float | str | None,
        systematic: bool,
    ) -> None:
        super().__init__(n, k)
        self.crc = None if crc == "none" else make_crc(crc)
        self.systematic = systematic
        self._crc_bits = self.crc.width if self.crc else 0
        self._construction = construction
        self._tracks = design_snr == _TRACK
        self._check_size()
        if not isinstance(design_snr, float):
            design_snr = default_design_snr(n, k, self._crc_bits)
        if not self._tracks:
            self.settle("design-snr", design_snr)
        self._construct(design_snr)

    def _check_size(self) -> None:
        n, k = self.n, self.k
        if n & (n - 1):
            nearest = f"{1 << n.bit_length() - 1} or {1 << n.bit_length()}"
            raise InputError(f"a polar code's n must be a power of two, such as {nearest}, not {n}")
        if self._crc_bits > _MAX_CRC_BITS:
            raise InputError(f"a polar code's CRC can have at most {_MAX_CRC_BITS} bits")
        if k + self._crc_bits > n:
            raise InputError(
                f"k={k} and a CRC of {self._crc_bits} bits do not fit in n={n}: lower k, or choose "
                "a shorter CRC, as in polar:crc=crc8 or polar:crc=none"
            )

    def _construct(self, design_snr: float) -> None:
        self._sigma = noise_deviation(design_snr, self.k / self.n)
        order = reliability_order(self._construction, self.n, self._sigma)
        self.frozen = np.ones(self.n, bool)
        self.frozen[order[: self.k + self._crc_bits]] = False
        self.frozen.flags.writeable = False
        self._layout = words.layout(self.frozen, self.k, self.crc, self.systematic)

    def at_snr(self, ebn0_db: float) -> PolarCode:
        if not self._tracks:
            return self
        rebuilt = copy.copy(self)
        rebuilt._construct(min(max(ebn0_db, SNR_RANGE[0]), SNR_RANGE[1]))
        return rebuilt

    def structure(self) -> dict[str, np.ndarray]:
        return {"frozen_indices": np.flatnonzero(self.frozen).astype(np.int32)}

    def encode_batch(self, payload: np.ndarray) -> np.ndarray:
        if payload.shape[1:] != (self.k,) or payload.dtype != np.uint8:
            raise InputError(f"expected uint8 payloads of shape (frames, {self.k})")
        codewords = np.empty((len(payload), self.n), np.uint8)
        words.encode(self._layout, payload, words.word_buffer(self.n, 4), codewords)
        return codewords
