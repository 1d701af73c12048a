"""Polar BP and an ensemble of 8 against plain compiled versions, which must answer alike."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import polarbench
from benchmarks import against_plain, plain_polar
from polarbench.engine.frames import full_batch

_ROUNDS = 16
_GA = "construction=ga,design-snr=2.5"


class Case(NamedTuple):
    decoder: str
    code: str
    n: int
    k: int
    snr: float


CASES = (
    Case("polar-bp", _GA, 256, 128, 2.0),
    Case("polar-bp", _GA, 256, 128, 3.0),
    Case("polar-bp", _GA, 1024, 512, 2.5),
    Case("polar-bp:early-stop=false", _GA, 1024, 512, 2.5),
    Case("polar-bp:precision=i16", _GA, 256, 128, 2.0),
    Case("polar-bp:precision=i16", _GA, 1024, 512, 2.5),
    Case("polar-bp:precision=i8", _GA, 256, 128, 2.0),
    Case("polar-bp:precision=i8", _GA, 1024, 512, 2.5),
    Case("aed:size=8", "generators=27", 128, 60, 3.0),
    Case("aed:size=8", "generators=31+57", 256, 128, 3.0),
)


def _plain(case: Case, ours: Any) -> Callable[[np.ndarray], np.ndarray]:
    frozen = ours.code.frozen
    if case.decoder.startswith("aed"):
        return lambda llrs: plain_polar.ensemble(frozen, llrs, ours.permutations.view(np.uint32))
    settings = 50, np.float32(0.9375), "early-stop" not in case.decoder
    return lambda llrs: plain_polar.belief_propagation(frozen, llrs, *settings)


def _pair(case: Case) -> against_plain.Pair:
    code: Any = polarbench.make_code(f"polar:crc=none,systematic=false,{case.code}", case.n, case.k)
    ours, frames = polarbench.make_decoder(case.decoder, code), full_batch(code.n)
    plain = _plain(case, ours)
    return against_plain.Pair(case.decoder, ours, plain, ~code.frozen, case.snr, frames, frames)


if __name__ == "__main__":
    against_plain.main(__doc__, "(n, k)", map(_pair, CASES), _ROUNDS)
