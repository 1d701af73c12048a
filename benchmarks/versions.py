"""This version in turn with another, on one core: the time of each, and if they answer alike.

A row is `DECODER@CODE@SNR`, and then `@alone` for single frames or `@whole` for a simulation.
"""

from __future__ import annotations

import argparse
import contextlib
import hashlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence

import numpy as np

import polarbench

Timing = tuple[float, str]
"""A time, and a digest of the answers."""

_PLAIN = "polar:crc=none@4.0"
_ROWS = [
    *(
        f"{decoder}precision={precision}@{rest}"
        for decoder, rest in (
            ("ssc-list:L=8,", "polar@3.5"),
            ("ssc-list:L=32,", "polar@3.5"),
            ("adaptive-ssc-list:", "polar@4.0"),
            ("fast-ssc:", _PLAIN),
            ("fast-ssc:", f"{_PLAIN}@whole"),
            ("ldpc:schedule=layered,", "802.3an@4.0"),
        )
        for precision in ("f32", "i8")
    ),
    "ldpc@802.3an@4.0",
]
_FIRST_DECODE = (
    "import numpy, polarbench as p; llrs = numpy.arange(2048, dtype='f4') % 7 - 2.5; "
    "print(p.make_decoder('ssc-list', p.make_code('polar')).decode(llrs).tobytes().hex())"
)
_VALUES = 1 << 20  # LLRs in a batch, as in a run
_SIMULATED_BATCHES = 100


def _timer(row: str) -> Callable[[int], Timing]:
    """Takes a seed, and gives the µs a frame. Frames are decoded right after they are made."""
    spec, name, snr, *mode = row.split("@")
    code, channel = polarbench.make_code(name), polarbench.make_channel()
    decoder, count = polarbench.make_decoder(spec, code), max(32, _VALUES // code.n)

    def simulate(seed: int) -> Timing:
        frames = _SIMULATED_BATCHES * count
        (point,) = polarbench.compare(
            f"{spec}@{name}", float(snr), errors=frames, max_frames=frames, workers=1, seed=seed
        ).points
        return 1e6 * point.seconds / point.frames, f"{point.frames} {point.bit_errors}"

    def decode(seed: int) -> Timing:
        rng = np.random.default_rng(seed)
        words = code.encode(rng.integers(0, 2, (count, code.k), np.uint8))
        llrs = channel.transmit(words, float(snr), code.k / code.n, rng)
        calls, began = list(llrs) if mode else [llrs], time.perf_counter()
        answers = [decoder.decode(each) for each in calls]
        seconds = time.perf_counter() - began
        return 1e6 * seconds / count, hashlib.sha256(np.vstack(answers).tobytes()).hexdigest()

    return simulate if mode == ["whole"] else decode


def _serve() -> None:
    """Time what each line asks for, with whichever polarbench is installed."""
    timers: dict[str, Callable[[int], Timing]] = {}
    for row, seed in map(json.loads, sys.stdin):
        timers = {row: timers.get(row) or _timer(row)}
        print(json.dumps(timers[row](seed)), flush=True)


def _ask(server: subprocess.Popen[str], row: str, seed: int) -> Timing:
    assert server.stdout
    print(json.dumps([row, seed]), file=server.stdin, flush=True)
    return tuple(json.loads(server.stdout.readline()))


def _first_decode(python: str) -> Timing:
    """The seconds that a whole script takes with an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        began, environment = time.perf_counter(), os.environ | {"POLARBENCH_CACHE_DIR": cache}
        command = [python, "-P", "-c", _FIRST_DECODE]
        answer = subprocess.check_output(command, env=environment, text=True)
        return time.perf_counter() - began, answer


def _print_row(name: str, pairs: Sequence[Sequence[Timing]]) -> None:
    its, ours = (statistics.median(each[0] for each in side) for side in zip(*pairs, strict=True))
    ratio = statistics.median(a[0] / b[0] for a, b in pairs)
    answers = "same" if all(a[1] == b[1] for a, b in pairs) else "differ"
    print(f"| {name} | {its:.4g} | {ours:.4g} | {ratio:.2f} | {answers} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", nargs="?", help="that of an environment with the other version")
    parser.add_argument("rows", nargs="*", default=_ROWS)
    parser.add_argument("--rounds", type=int, default=41)
    parser.add_argument("--first-decodes", type=int, default=3, help="pairs with an empty cache")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.serve:
        return _serve()
    if not given.python:
        parser.error("name the other version's Python")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

    pythons, pipe = (given.python, sys.executable), subprocess.PIPE
    print("| row | its µs | ours | ratio | answers |")
    with contextlib.ExitStack() as stack:
        commands = ([python, "-P", __file__, "--serve"] for python in pythons)
        starts = (subprocess.Popen(each, stdin=pipe, stdout=pipe, text=True) for each in commands)
        servers = [stack.enter_context(each) for each in starts]
        for row in given.rows:
            seeds = range(given.rounds + 1)  # the first compiles
            _print_row(row, [[_ask(each, row, seed) for each in servers] for seed in seeds][1:])
    if pairs := [list(map(_first_decode, pythons)) for _ in range(given.first_decodes)]:
        _print_row("a script's first decode, in seconds", pairs)


if __name__ == "__main__":
    main()
