"""Times two decoders in turn, on noisy all-zero words."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

import polarbench

Timer = Callable[[], float]
"""Decodes once, and returns the µs a frame."""


def zero_words(code: polarbench.Code, snr: float) -> np.ndarray:
    words = np.zeros((max(32, (1 << 19) // code.n), code.n), np.uint8)
    rng = np.random.default_rng(0)
    return polarbench.make_channel().transmit(words, snr, code.k / code.n, rng)


def timer(call: Callable[[], object], frames: int) -> Timer:
    def timed() -> float:
        began = time.perf_counter()
        call()
        return 1e6 * (time.perf_counter() - began) / frames

    return timed


def ours(spec: str, code: polarbench.Code, snr: float, alone: bool = False) -> Timer:
    decode, llrs = polarbench.make_decoder(spec, code).decode, zero_words(code, snr)
    calls = list(llrs[:128]) if alone else [llrs]
    return timer(lambda: [decode(each) for each in calls], len(calls if alone else llrs))


def row(cells: str, rounds: int, first: Timer, second: Timer) -> None:
    times = np.array([(first(), second()) for _ in range(rounds + 1)])[1:]
    a, b = np.median(times, axis=0)
    print(f"| {cells} | {a:.4g} | {b:.4g} | {np.median(times[:, 0] / times[:, 1]):.2f} |")
