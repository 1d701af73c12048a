"""OSD and ORBGRAND against plain compiled versions, which must give the same answers."""

from __future__ import annotations

import argparse
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import polarbench
from benchmarks import plain_linear
from benchmarks.clocks import work_seconds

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


def timed(decode: Callable[[np.ndarray], Any], llrs: np.ndarray) -> tuple[Any, float]:
    began = work_seconds()
    return decode(llrs), (work_seconds() - began) / len(llrs) * 1e6


def _row(case: Case, share: float) -> str:
    spec = f"{case.decoder}:{case.option}={case.value}"
    code, rng = polarbench.make_code("bch", 128, case.k), np.random.default_rng(0)
    ours, plain = polarbench.make_decoder(spec, code).decode, _plain(case, code)
    times, differing = [], 0
    for _ in range(1 + _ROUNDS):  # the first compiles
        words = code.encode(rng.integers(0, 2, (math.ceil(case.frames * share), code.k)))
        llrs = polarbench.make_channel().transmit(words, case.snr, code.k / code.n, rng)
        payloads, our_time = timed(ours, llrs)
        words, plain_time = timed(plain, llrs[: math.ceil(case.plain_frames * share)])
        differing += (words[:, : code.k] != payloads[: len(words)]).any(axis=1).sum()
        times.append((plain_time, our_time))
    plain_time, our_time = np.mean(times[1:], axis=0)
    cells = [f"`{spec}`", f"(128, {case.k})", f"{case.snr:g}", f"{plain_time:.1f}"]
    cells += [f"{our_time:.2f}", f"{plain_time / our_time:.1f}", str(differing)]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="of the usual number of frames")
    share = parser.parse_args().share
    print("| decoder | extended BCH | dB | plain, µs | ours, µs | ratio | answers that differ |")
    print("|" + " --- |" * 7)
    for case in CASES:
        print(_row(case, share), flush=True)


if __name__ == "__main__":
    main()
