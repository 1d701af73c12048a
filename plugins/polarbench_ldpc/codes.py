"""The LDPC codes."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from polarbench import Code, InputError, InputFile, Option
from polarbench_ldpc import constructions, formats
from polarbench_ldpc.encoder import Encoder
from polarbench_ldpc.matrix import ParityChecks

MAX_GROWN_LENGTH = 1 << 15


class LdpcCode(Code):
    """A systematic code given by a parity-check matrix H, with k = columns - rank.

    The first n columns are transmitted. Any others are punctured.
    """

    family = "ldpc"
    thread_safe = True

    checks: ParityChecks
    """H by rows: check i covers `checks.bits[checks.starts[i]:checks.starts[i + 1]]`."""
    payload_positions: np.ndarray
    """The columns that hold the payload, in rising order."""

    def __init__(self, encoder: Encoder, n: int) -> None:
        self._encoder = encoder
        self.checks = encoder.checks
        self.payload_positions = encoder.payload_positions
        super().__init__(n, len(self.payload_positions))

    def structure(self) -> dict[str, np.ndarray]:
        return {
            "check_starts": self.checks.starts,
            "check_bits": self.checks.bits,
            "payload_positions": self.payload_positions.astype(np.int32),
        }

    def export(self) -> str:
        """H as an alist."""
        return formats.alist_text(self.checks, self.n)

    def encode_batch(self, payload: np.ndarray) -> np.ndarray:
        if payload.shape[1:] != (self.k,) or payload.dtype != np.uint8:
            raise InputError(f"expected uint8 payloads of shape (frames, {self.k})")
        codewords = self._encoder.encode(np.ascontiguousarray(payload))
        return np.ascontiguousarray(codewords[:, : self.n])


class Ethernet(LdpcCode):
    """The two (2048, 1723) codes that go by the name of 10GBASE-T, built from their algebra."""

    name = "802.3an"
    standard = True
    options = (
        Option.choice(
            "graph",
            ("auto", "aff3ct", "ieee"),
            "aff3ct, as in its published curves; ieee is probably the standard's own",
        ),
    )

    def __init__(self, n: int, k: int, graph: str | None) -> None:
        super().__init__(Encoder(constructions.ethernet(graph == "ieee")), n)

    @classmethod
    def fixed_size(cls, **options: Any) -> tuple[int, int]:
        return 2048, 1723


@functools.lru_cache(4)
def _from_file(file: InputFile, bits: str | None, punctured: int | None) -> tuple[Encoder, int]:
    checks, n = formats.read_matrix(file, bits)
    encoder, n = Encoder(checks), n - (punctured or 0)
    k = len(encoder.payload_positions)
    if not k:
        raise file.error("its checks leave no bit free for a payload")
    if n < max(k, 2):
        raise file.error(f"only {max(n, 0)} bits are transmitted, for a payload of {k}")
    return encoder, n


class General(LdpcCode):
    """An LDPC code from a file, or of any size by progressive edge growth."""

    name = "ldpc"
    options = (
        Option.file("file", "a parity-check matrix: alist or qc"),
        Option.choice(
            "bits", ("auto", "first", "second"), "which size of an alist counts the bits"
        ),
        Option.integer("punctured", None, "last columns of a file that are not sent", 0, 1 << 20),
        Option.integer("degree", None, "checks on each grown bit; 3 where there is room", 1, 16),
        Option.integer("seed", None, "breaks the ties of the growth; 0", 0, 2**32 - 1),
    )

    def __init__(
        self,
        n: int,
        k: int,
        file: InputFile | None,
        bits: str | None,
        punctured: int | None,
        degree: int | None,
        seed: int | None,
    ) -> None:
        if file and (degree, seed) != (None, None):
            raise InputError("degree and seed have no effect with a file: leave them out")
        if not file and (bits, punctured) != (None, None):
            raise InputError("bits and punctured describe a file: add file=PATH, or leave them out")
        if file:
            super().__init__(*_from_file(file, bits, punctured))
        else:
            super().__init__(Encoder(self._grow(n, k, degree, seed or 0)), n)

    def _grow(self, n: int, k: int, degree: int | None, seed: int) -> ParityChecks:
        if k == n:
            raise InputError(f"an LDPC code needs a parity bit: choose k below n={n}")
        if n > MAX_GROWN_LENGTH:
            raise InputError(f"edge growth builds codes up to n={MAX_GROWN_LENGTH}, not n={n}")
        degree = degree or max(1, min(3, n - k - 1))
        if degree > n - k:
            raise InputError(f"degree={degree} exceeds the n - k = {n - k} checks: lower it")
        self.settle("degree", degree)
        self.settle("seed", seed)
        return constructions.edge_growth(n, k, degree, seed)

    @classmethod
    def fixed_size(cls, **options: Any) -> tuple[int, int] | None:
        if options["file"] is None:
            return None
        encoder, n = _from_file(options["file"], options["bits"], options["punctured"])
        return n, len(encoder.payload_positions)
