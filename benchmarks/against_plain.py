"""A table of our decoders' times beside those of plain versions, taken in turn on equal frames."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

import polarbench
from benchmarks.clocks import work_seconds


class Pair(NamedTuple):
    spec: str
    ours: polarbench.Decoder
    plain: Callable[[np.ndarray], np.ndarray]
    payload_columns: np.ndarray | slice
    """Of the plain version's answers."""
    snr: float
    frames: int
    plain_frames: int
    """The first so many."""


def _timed(decode: Callable[[np.ndarray], Any], llrs: np.ndarray) -> tuple[Any, float]:
    began = work_seconds()
    return decode(llrs), (work_seconds() - began) / len(llrs) * 1e6


def _row(pair: Pair, rounds: int, share: float) -> str:
    code, rng, times, differing = pair.ours.code, np.random.default_rng(0), [], 0
    for _ in range(1 + rounds):  # the first compiles
        words = code.encode(rng.integers(0, 2, (math.ceil(pair.frames * share), code.k)))
        llrs = polarbench.make_channel().transmit(words, pair.snr, code.k / code.n, rng)
        payloads, our_time = _timed(pair.ours.decode, llrs)
        answers, plain_time = _timed(pair.plain, llrs[: math.ceil(pair.plain_frames * share)])
        differing += (answers[:, pair.payload_columns] != payloads[: len(answers)]).any(1).sum()
        times.append((plain_time, our_time))
    plain_time, our_time = np.mean(times[1:], axis=0)
    cells = [f"`{pair.spec}`", f"({code.n}, {code.k})", f"{pair.snr:g}", f"{plain_time:.1f}"]
    cells += [f"{our_time:.2f}", f"{plain_time / our_time:.1f}", str(differing)]
    return f"| {' | '.join(cells)} |"


def main(description: str, code_heading: str, pairs: Iterable[Pair], rounds: int) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--share", type=float, default=1.0, help="of the usual number of frames")
    share = parser.parse_args().share
    print(f"| decoder | {code_heading} | dB | plain, µs | ours, µs | ratio | answers that differ |")
    print("|" + " --- |" * 7)
    for pair in pairs:
        print(_row(pair, rounds, share), flush=True)
