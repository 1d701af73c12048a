"""Decodes a user's frames batch by batch, and keeps account of the decoder's own check."""

from __future__ import annotations

import collections
from typing import BinaryIO

import numpy as np

from polarbench.errors import InputError
from polarbench.interfaces import Decoder
from polarbench.simulation.tasks import checked_payloads, require_bits


class StreamDecoder:
    """Writes a CSV line to `report` for each frame: its index, and ok, failed or unchecked."""

    def __init__(self, decoder: Decoder, flips_sign: bool, report: BinaryIO) -> None:
        self._decoder = decoder
        self._flips_sign = flips_sign
        self._report = report
        self._statuses: collections.Counter[str] = collections.Counter()

    def decode(self, llrs: np.ndarray) -> np.ndarray:
        done = self._statuses.total()
        if not done and np.array_equal(np.unique(llrs[0]), [0, 1]) and llrs.min() == 0:
            raise InputError("the input holds bits, and LLRs have a sign: give 1 - 2·bit")
        answer = self._decoder.decode(-llrs if self._flips_sign else llrs)
        payloads = checked_payloads(answer, (len(llrs), self._decoder.code.k))
        require_bits(payloads)
        valid = self._decoder.details().get("valid")
        statuses = (
            ["unchecked"] * len(llrs) if valid is None else np.where(valid, "ok", "failed").tolist()
        )
        lines = (f"{frame},{status}\n" for frame, status in enumerate(statuses, done))
        self._report.write(("frame,status\n" * (not done) + "".join(lines)).encode())
        self._statuses.update(statuses)
        return payloads

    def summary(self) -> str:
        counts = self._statuses
        text = f"{counts.total()} frames: " + ", ".join(f"{n} {name}" for name, n in counts.items())
        if counts["failed"] == counts.total():
            text += ". If they should pass, check the code, and the LLRs' sign (--flip-sign)"
        return text
