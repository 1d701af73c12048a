"""A linear code that the user brings."""

from __future__ import annotations

from typing import Any

from polarbench import InputError, InputFile, WeakSpots
from polarbench_ldpc import FileCode


class Linear(FileCode):
    """Any linear code, from its parity-check or generator matrix in a file.

    The `file` holds a parity-check matrix H. With `holds=generator` it holds a generator G, and the
    payload u is sent as u·G. Read as H, a generator gives the dual code, so check the k that is
    reported. The matrix sets n and k. Its forms and the other options are those of
    `polarbench_ldpc.FileCode`. The decoders `osd`, `orbgrand` and `ml` serve it.
    """

    name = family = "linear"
    other_names = "generator:holds=generator", "gmat:holds=generator"
    linear = True

    def __init__(self, n: int, k: int, file: InputFile | None, **reading: Any) -> None:
        if file is None:
            raise InputError("linear needs a matrix: add file=PATH, and holds=generator if it is G")
        super().__init__(n, k, file, **reading)

    def weak_spots(self, doubt: float) -> list[WeakSpots]:
        return []  # trapping sets matter only to belief propagation
