"""Real decoders. Where `SLOWED` is set, the list decodes 15% more frames."""

from __future__ import annotations

import os

import polarbench
from polarbench import tracking

# Numba starts here, in both processes at once.
polarbench.make_code("polar", 64, 16).encode([0] * 16)


class Successive(tracking.DecoderBenchmark):
    params = ("fast-ssc",)
    snr, frames = 3.75, 128
    timed_frames = 320


class List(tracking.DecoderBenchmark):
    params = ("ssc-list:L=32",)
    snr, frames = 3.0, 32
    timed_frames = 23 if os.environ.get("SLOWED") else 20


class Ldpc(tracking.DecoderBenchmark):
    params = ("ldpc",)
    frames = 64
    timed_frames = 32
