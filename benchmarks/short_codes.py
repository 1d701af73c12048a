"""OSD and ORBGRAND against plain compiled versions, which must give the same answers."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import polarbench
from benchmarks import against_plain, plain_linear

_ROUNDS = 8


class Case(NamedTuple):
    decoder: str
    option: str
    value: int
    k: int
    snr: float
    frames: int
    plain_frames: int
    """The first so many. Only the plain OSD, whose time is the same for all, decodes fewer."""


CASES = (
    Case("osd", "order", 2, 64, 3.0, 8000, 2000),
    Case("osd", "order", 4, 64, 3.0, 8000, 20),
    Case("orbgrand", "queries", 10**5, 64, 3.0, 50, 50),
    Case("orbgrand", "queries", 10**6, 113, 4.0, 2000, 2000),
    Case("orbgrand", "queries", 10**6, 113, 6.0, 8000, 8000),
)


def _plain(case: Case, code: polarbench.Code) -> Callable[[np.ndarray], np.ndarray]:
    if case.decoder == "osd":
        return functools.partial(plain_linear.osd, code.generator_matrix(), order=case.value)
    checks = code.parity_check_matrix()
    return lambda llrs: plain_linear.orbgrand(checks, llrs, case.value)[0]


def _pair(case: Case) -> against_plain.Pair:
    spec = f"{case.decoder}:{case.option}={case.value}"
    code = polarbench.make_code("bch", 128, case.k)
    decoders = polarbench.make_decoder(spec, code), _plain(case, code)
    frames = case.frames, case.plain_frames
    return against_plain.Pair(spec, *decoders, slice(code.k), case.snr, *frames)


if __name__ == "__main__":
    against_plain.main(__doc__, "extended BCH", map(_pair, CASES), _ROUNDS)
