"""Polar BP and an ensemble of 8 against plain compiled versions, which must answer alike."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import polarbench
from benchmarks import plain_polar
from benchmarks.short_codes import timed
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


def _row(case: Case, share: float) -> str:
    code: Any = polarbench.make_code(f"polar:crc=none,systematic=false,{case.code}", case.n, case.k)
    ours, rng = polarbench.make_decoder(case.decoder, code), np.random.default_rng(0)
    plain, times, differing = _plain(case, ours), [], 0
    for _ in range(1 + _ROUNDS):  # the first compiles
        words = code.encode(rng.integers(0, 2, (math.ceil(full_batch(code.n) * share), code.k)))
        llrs = polarbench.make_channel().transmit(words, case.snr, code.k / code.n, rng)
        (payloads, our_time), (inputs, plain_time) = timed(ours.decode, llrs), timed(plain, llrs)
        differing += (inputs[:, ~code.frozen] != payloads).any(axis=1).sum()
        times.append((plain_time, our_time))
    plain_time, our_time = np.mean(times[1:], axis=0)
    cells = [f"`{case.decoder}`", f"({case.n}, {case.k})", f"{case.snr:g}", f"{plain_time:.1f}"]
    cells += [f"{our_time:.2f}", f"{plain_time / our_time:.1f}", str(differing)]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="of the usual number of frames")
    share = parser.parse_args().share
    print("| decoder | (n, k) | dB | plain, µs | ours, µs | ratio | answers that differ |")
    print("|" + " --- |" * 7)
    for case in CASES:
        print(_row(case, share), flush=True)


if __name__ == "__main__":
    main()
