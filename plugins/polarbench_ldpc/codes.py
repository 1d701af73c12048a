"""The LDPC codes."""

from __future__ import annotations

from typing import Any

import numpy as np

from polarbench import Code, InputError, Option
from polarbench_ldpc import constructions
from polarbench_ldpc.encoder import Encoder
from polarbench_ldpc.matrix import ParityChecks

MAX_GROWN_LENGTH = 1 << 15


class LdpcCode(Code):
    """A systematic code given by a parity-check matrix H, with k = n - rank(H)."""

    family = "ldpc"
    thread_safe = True

    checks: ParityChecks
    """H by rows: check i covers `checks.bits[checks.starts[i]:checks.starts[i + 1]]`."""
    payload_positions: np.ndarray
    """Where the payload bits appear in the codeword, in rising order."""

    def __init__(self, checks: ParityChecks) -> None:
        self.checks = checks
        self._encoder = Encoder(checks)
        self.payload_positions = self._encoder.payload_positions
        super().__init__(checks.n, len(self.payload_positions))

    def structure(self) -> dict[str, np.ndarray]:
        return {
            "check_starts": self.checks.starts,
            "check_bits": self.checks.bits,
            "payload_positions": self.payload_positions.astype(np.int32),
        }

    def encode_batch(self, payload: np.ndarray) -> np.ndarray:
        if payload.shape[1:] != (self.k,) or payload.dtype != np.uint8:
            raise InputError(f"expected uint8 payloads of shape (frames, {self.k})")
        return self._encoder.encode(payload)


class Ethernet(LdpcCode):
    """The (2048, 1723) code of 10GBASE-T, built from its algebra."""

    name = "802.3an"
    standard = True

    def __init__(self, n: int, k: int) -> None:
        super().__init__(constructions.ethernet())

    @classmethod
    def fixed_size(cls, **options: Any) -> tuple[int, int]:
        return 2048, 1723


class General(LdpcCode):
    """An LDPC code of any size, by progressive edge growth."""

    name = "ldpc"
    options = (
        Option.integer("degree", None, "checks on each bit; 3 where there is room", 1, 16),
        Option.integer("seed", 0, "breaks the ties of the construction", 0, 2**32 - 1),
    )

    def __init__(self, n: int, k: int, degree: int | None, seed: int) -> None:
        if k == n:
            raise InputError(f"an LDPC code needs a parity bit: choose k below n={n}")
        if n > MAX_GROWN_LENGTH:
            raise InputError(f"edge growth builds codes up to n={MAX_GROWN_LENGTH}, not n={n}")
        if degree is None:
            degree = max(1, min(3, n - k - 1))
            self.settle("degree", degree)
        if degree > n - k:
            raise InputError(f"degree={degree} exceeds the n - k = {n - k} checks: lower it")
        super().__init__(constructions.edge_growth(n, k, degree, seed))
