"""A ready asv benchmark for any decoder. See docs/guides/regressions.md."""

from __future__ import annotations

import sys
import time
from collections.abc import Sequence

import numpy as np

from polarbench.components.entries import resolve_entries

__all__ = ["DecoderBenchmark"]


class DecoderBenchmark:
    """Subclass it, and set `params` to a list of entries.

    The frames come from a fixed seed. Choose `snr` and `frames` to give a hundred errors or more.
    """

    params: Sequence[str] = ()
    """The entries, each as `DECODER[@CODE]`."""
    param_names = ("entry",)
    n, k = 2048, 1723
    snr = 3.25
    """Eb/N0 in dB, for BPSK on AWGN."""
    frames = 1024
    """Those in which `track_frame_errors` counts."""
    timed_frames = 256
    """Those that `time_decode` decodes at once."""

    # asv's settings. The first set-up compiles kernels, and later ones find them on disk.
    timeout = 600
    rounds = 3
    repeat = (4, 4, 10.0)
    sample_time = 0.02
    warmup_time = 0.01
    # CPU time stops while others run, but on Windows it moves in steps of 15.6 ms.
    timer = time.perf_counter if sys.platform == "win32" else time.process_time

    _ready_for = ""

    def setup(self, entry: str) -> None:
        if self._ready_for == entry:  # asv calls this before every sample
            return
        (chosen,) = resolve_entries(entry, n=self.n, k=self.k)
        self._code = chosen.code.build(self.n, self.k)
        self._decoder = chosen.decoder.build(self._code)
        self._llrs = self._frames(self.timed_frames)[1]
        self._ready_for = entry

    def _frames(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        rng = np.random.default_rng(0)
        payloads = rng.integers(0, 2, (count, self.k), np.uint8)
        mean = 4 * self.k / self.n * 10 ** (self.snr / 10)
        noise = rng.standard_normal((count, self.n), np.float32) * (2 * mean) ** 0.5
        return payloads, (1 - 2 * self._code.encode(payloads).astype("f4")) * mean + noise

    def time_decode(self, entry: str) -> None:
        """In CPU time, but on Windows by the clock."""
        self._decoder.decode(self._llrs)

    def track_frame_errors(self, entry: str) -> int:
        """So that a gain in speed cannot hide a loss in error rate."""
        payloads, llrs = self._frames(self.frames)
        return int((self._decoder.decode(llrs) != payloads).any(axis=1).sum())

    time_decode.version = track_frame_errors.version = "1"  # type: ignore[attr-defined]
    track_frame_errors.unit = "errors"  # type: ignore[attr-defined]
