"""All that is not a decoder: encoders, noise, construction, start-up, and a whole simulation."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import polarbench

_SIZES = {"lte-turbo": (1548, 512), "dvb-s2": (64800, 32208)}


def _cpu_seconds() -> float:
    """With those of finished child processes. Unlike the clock, it stops while others run."""
    if sys.platform == "win32":  # which counts no children, and in steps of 15.6 ms
        return time.perf_counter()
    import resource

    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


class _Settings:
    timeout = 600
    rounds = 3
    repeat = (4, 4, 10.0)
    sample_time = 0.02
    warmup_time = 0.01
    timer = staticmethod(_cpu_seconds)
    version = "2"


class Encoder(_Settings):
    params = (
        "polar",
        "polar:systematic=false",
        "802.3an",
        "nr-ldpc",
        "conv",
        "lte-turbo",
        "dvb-s2",
    )
    param_names = ("code",)

    def setup(self, spec: str) -> None:
        self.code = polarbench.make_code(spec, *_SIZES.get(spec, (2048, 1723)))
        self.payloads = np.random.default_rng(0).integers(0, 2, (256, self.code.k), np.uint8)
        self.code.encode(self.payloads)

    def time_encode(self, spec: str) -> None:
        self.code.encode_batch(self.payloads)


class Noise(_Settings):
    params = ("awgn", "qam:order=16")
    param_names = ("channel",)

    def setup(self, spec: str) -> None:
        self.channel, self.rng = polarbench.make_channel(spec), np.random.default_rng(0)
        self.codewords = np.zeros((256, 2048), np.uint8)
        self.time_transmit(spec)

    def time_transmit(self, spec: str) -> None:
        self.channel.transmit(self.codewords, 4.0, 0.5, self.rng)


class Construction(_Settings):
    params = ("polar", "polar:construction=ga", "ldpc")
    param_names = ("code",)
    number = 1
    repeat = (2, 2, 10.0)
    warmup_time = 0

    def setup(self, spec: str) -> None:
        # A cache with the kernels and no codes, so that the construction itself runs.
        self.folder, self.before = tempfile.TemporaryDirectory(), dict(os.environ)
        # The gate runs this on two commits, so it finds the cache as the manual does.
        usual = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "polarbench")
        kernels = Path(os.environ.get("POLARBENCH_CACHE_DIR") or usual, "kernels").expanduser()
        kernels.mkdir(parents=True, exist_ok=True)
        try:
            Path(self.folder.name, "kernels").symlink_to(kernels, target_is_directory=True)
        except OSError as error:
            self.folder.cleanup()
            raise NotImplementedError("on Windows, a link needs Developer Mode") from error
        os.environ["POLARBENCH_CACHE_DIR"] = self.folder.name
        polarbench.make_code(spec, 128, 64)

    def teardown(self, spec: str) -> None:
        os.environ.clear()
        os.environ.update(self.before)
        self.folder.cleanup()

    def time_construct(self, spec: str) -> None:
        polarbench.make_code(spec, 512, 256)


class StartUp(_Settings):
    number = 1
    repeat = (2, 2, 10.0)
    warmup_time = 0

    def time_help(self) -> None:
        subprocess.run(
            [sys.executable, "-m", "polarbench", "--help"], check=True, capture_output=True
        )


class Simulation(_Settings):
    def setup_cache(self) -> None:
        """Compile in another process, so that the compiler's memory does not count."""
        self.peakmem_compare()

    def peakmem_compare(self) -> None:
        polarbench.compare(["ldpc", "ssc-list"], 3.5, errors=10, max_time=None, workers=2)

    def track_fast_ssc_errors(self) -> int:
        """The whole chain, with its own noise."""
        results = polarbench.compare(
            "fast-ssc", 3.75, errors=10**6, max_frames=10_000, max_time=None
        )
        return results.points[0].frame_errors

    track_fast_ssc_errors.unit = "errors"  # type: ignore[attr-defined]
