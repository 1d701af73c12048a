"""The README's comparison, seed after seed: its verdicts, and how long it takes.

Run it once beforehand, so that the kernels are cached. With --first-runs, it measures what an
empty cache adds.
"""

from __future__ import annotations

import argparse
import contextlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence

_JOB = "-m polarbench compare ldpc ssc-list --snr 3.5:4.5 --json"


@contextlib.contextmanager
def _busy(count: int) -> Iterator[None]:
    loops = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(count)]
    try:
        yield
    finally:
        for loop in loops:
            loop.kill()
            loop.wait()


def _timed_job(python: str, *options: str, **environment: str) -> tuple[float, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        command, start = [python, *_JOB.split(), *options], time.perf_counter()
        done = subprocess.run(
            command, cwd=folder, env=os.environ | environment, capture_output=True, check=True
        )
        return time.perf_counter() - start, done.stdout


def _run(python: str, seed: int, options: Sequence[str]) -> tuple[float, dict[float, str]]:
    """Its seconds, and the winner at each level. It prints them, with the deepest LDPC point."""
    seconds, answer = _timed_job(python, "--seed", str(seed), *options)
    verdicts, points = (json.loads(answer)[key] for key in ("verdicts", "points"))
    winners = {v["level"]: v["better"] if v["distinguishable"] else "open" for v in verdicts}
    deepest = points[2]["estimate"] or {}
    figures = [f"{deepest[key]:.2g}" for key in ("fer_low", "fer", "fer_high") if deepest]
    print(f"{seconds:.1f} s, {winners},", " < ".join(figures), flush=True)
    return seconds, winners


def _first_runs(pythons: dict[str, str], count: int, options: Sequence[str]) -> None:
    """The time limit is fixed, since extra time would vary between runs."""
    added: dict[str, list[float]] = {name: [] for name in pythons}
    for name, python in [*pythons.items()] * count:
        with tempfile.TemporaryDirectory() as cache:
            first, second = (
                _timed_job(python, "--max-time", "2", *options, POLARBENCH_CACHE_DIR=cache)[0]
                for _ in range(2)
            )
        added[name].append(first - second)
    for name, times in added.items():
        spread = f"{min(times):.1f} to {max(times):.1f}"
        print(f"In {name}, an empty cache adds {statistics.median(times):.1f} s ({spread}).")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--busy", type=int, default=0, help="processes that spin beside it")
    parser.add_argument("--python", help="of another version, which takes turns with this one")
    parser.add_argument("--every", type=int, default=1, help="seeds for each of its turns")
    parser.add_argument("--first-runs", type=int, default=0, help="pairs of a first and a second")
    parser.add_argument("options", nargs="*", help="more of the job's options, after --")
    arguments = parser.parse_args()
    ours = {"this version": sys.executable}
    both = ours | {"the other": arguments.python} if arguments.python else ours
    if arguments.first_runs:
        return _first_runs(both, arguments.first_runs, arguments.options)
    runs: dict[str, list[tuple[float, dict[float, str]]]] = {}
    with _busy(arguments.busy):
        for seed in range(1, arguments.seeds + 1):
            pythons = ours if seed % arguments.every else both
            for name, python in pythons.items():
                print(f"{name}, seed {seed}: ", end="")
                runs.setdefault(name, []).append(_run(python, seed, arguments.options))
    for name, own in runs.items():
        times, wins = [run[0] for run in own], sum(run[1].get(4.5) == "ldpc" for run in own)
        print(
            f"In {name}, ldpc wins at 4.5 dB in {wins} of {len(own)} runs. The median time is "
            f"{statistics.median(times):.1f} s ({min(times):.1f} to {max(times):.1f})."
        )


if __name__ == "__main__":
    main()
