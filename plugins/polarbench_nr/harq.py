"""A decoder that tries after each round of HARQ, and stops at the first good CRC."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from polarbench import Code, Crc, Decoder, WrappedCode, make_code, make_decoder

_NOT_SUMMED = "valid", "p_correct"


def _add(sums: dict[str, Any], frames: int, rows: np.ndarray, figures: dict[str, Any]) -> None:
    """One decoder takes the rounds in turn, so memory does not add up."""
    for name, values in figures.items():
        total = sums.setdefault(name, np.zeros(frames, np.int64))
        total[rows] = (np.maximum if name == "memory_bits" else np.add)(total[rows], values)


class Harq(Decoder):
    """Each of `rounds` decodes a longer prefix of a frame, to its payload followed by the `crc`."""

    name = "harq"

    def __init__(self, code: Code, rounds: Sequence[Decoder], crc: Crc) -> None:
        super().__init__(code)
        self._rounds, self._luck = rounds, 2.0**-crc.width
        bits = code.k + crc.width
        self._check = make_decoder(
            "uncoded", WrappedCode(make_code("uncoded", bits, bits), crc=crc)
        )
        self._details: dict[str, np.ndarray] = {}
        self._costs: dict[str, np.ndarray | int] = {}

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        frames, rows = len(llrs), np.arange(len(llrs))
        payloads, valid = np.empty((frames, self.code.k), np.uint8), np.zeros(frames, bool)
        self._details, self._costs = {"valid": valid}, {}
        for decoder in self._rounds:
            if not len(rows):
                break
            blocks = decoder.decode(llrs[rows, : decoder.code.n])
            found, is_good = self._check.decode_checked(np.subtract(0.5, blocks, dtype=np.float32))
            # LLRs that say nothing decode to zeros, and the CRC of zeros is good.
            payloads[rows], valid[rows] = found, is_good & found.any(axis=1)
            details = {k: v for k, v in decoder.details().items() if k not in _NOT_SUMMED}
            _add(self._details, frames, rows, details | {"rounds": 1})
            _add(self._costs, frames, rows, decoder.frame_costs())
            rows = rows[~valid[rows]]
        return payloads

    def details(self) -> dict[str, np.ndarray]:
        return self._details

    def frame_costs(self) -> dict[str, np.ndarray | int]:
        return self._costs

    def fer_by_luck(self, doubt: float) -> float:
        early = (len(self._rounds) - 1) * self._luck
        return min(self._rounds[-1].fer_by_luck(doubt) + early, 1.0)
