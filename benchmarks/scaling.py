"""How time and memory grow: with the list and the length, with workers, and with frames."""

from __future__ import annotations

import argparse
import collections
import functools
import itertools
import math
import multiprocessing
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import polarbench
from benchmarks.cluster import local_cluster
from benchmarks.side_by_side import Work, measure


def growth(given: argparse.Namespace) -> None:
    """ns for each L·n·log2 n, at rate 0.84."""
    kinds = ("ssc-list", "f32"), ("ssc-list", "i8"), ("sc-list", "f32")
    codes = {n: polarbench.make_code("polar", n, n * 1723 // 2048) for n in given.lengths}
    times = collections.defaultdict(list)
    for seed, (name, precision), n, size in itertools.product(
        range(given.rounds), kinds, codes, given.list_sizes
    ):
        work = Work("", f"{name}:L={size}", ())
        microseconds = measure(work, codes[n], precision, given.seconds / 8, seed).decode_us
        times[name, precision, n, size].append(1e3 * microseconds / (size * n * math.log2(n)))
    print("| ns per L·n·log2 n |", " | ".join(f"L={size}" for size in given.list_sizes), "|")
    for (name, precision), n in itertools.product(kinds, codes):
        cells = (f"{np.median(times[name, precision, n, size]):.3f}" for size in given.list_sizes)
        print(f"| {name} {precision}, n={n} |", " | ".join(cells), "|")


def _pace(entry: str, seconds: float, **where: Any) -> float:
    limits: dict[str, Any] = {"errors": 1 << 40, "max_time": seconds, "estimate": "never"}
    (point,) = polarbench.compare(entry, 4.25, **limits, **where).points
    return point.frames / point.seconds


def _ratios(rounds: int, base: Callable[[str], float], **others: Callable[[str], float]) -> None:
    for entry in "fast-ssc:precision=i8", "ssc-list", "ldpc":
        paces = np.array([[run(entry) for run in (base, *others.values())] for _ in range(rounds)])
        for name, ratios in zip(others, paces.T[1:] / paces.T[0], strict=True):
            spread = f"{ratios.min():.2f} to {ratios.max():.2f}"
            print(f"{entry}, {name}: {np.median(ratios):.2f} ({spread})", flush=True)


def workers(given: argparse.Namespace) -> None:
    """Frames a second on two workers over one. Two unrelated programs show the machine's limit."""
    one = functools.partial(_pace, seconds=given.seconds / 2, workers=1)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as programs:
        _ratios(
            given.rounds,
            one,
            workers=functools.partial(one, workers=2),
            programs=lambda entry: sum(programs.map(one, [entry] * 2)),
        )


def dask(given: argparse.Namespace) -> None:
    """Frames a second on two Dask workers, over those on two local ones; and a task's cost."""
    import psutil
    from distributed import Client

    from polarbench.components.entries import resolve_entries
    from polarbench.components.recipes import Recipe
    from polarbench.engine import tasks
    from polarbench.engine.cluster import DaskWorkers

    def on_threads(entry: str) -> float:
        with cluster.paused():  # even at rest, it would slow the baseline by some 7%
            return _pace(entry, seconds, workers=2)

    seconds = 5 * given.seconds
    with local_cluster(2, nanny=True) as cluster, Client(cluster.address) as client:
        client.wait_for_workers(2)
        _ratios(given.rounds, on_threads, dask=lambda entry: _pace(entry, seconds, client=client))
        pool, count = DaskWorkers(client), math.ceil(250 * given.seconds)
        (entry,) = resolve_entries(["fast-ssc"], Recipe.parse("channel", "awgn"))
        watched = {"scheduler": psutil.Process(cluster.scheduler.pid), "client": psutil.Process()}
        before = {name: sum(each.cpu_times()[:2]) for name, each in watched.items()}
        for _ in range(count):  # one at a time, so that no messages are batched
            pool.submit(tasks.count_errors, entry, 4.0, 0, range(1), 1).result()
        for name, each in watched.items():
            print(
                f"{name}: {1e3 * (sum(each.cpu_times()[:2]) - before[name]) / count:.2f} ms a task"
            )


def memory(given: argparse.Namespace) -> None:
    """The peak resident memory of whole commands."""
    if sys.platform == "win32":
        sys.exit("this part needs os.wait4, which Windows lacks")
    seconds, n = given.seconds, max(given.lengths)
    for line in (
        f"ldpc ssc-list --snr 3.5:4.5 --max-time {2.5 * seconds}",
        f"ssc-list -n {n} -k {math.ceil(0.9 * n)} --snr 4.5 --max-time {seconds} --estimate never",
        f"fast-ssc --snr 6 --max-time {seconds / 2} --estimate never",
        f"fast-ssc --snr 6 --max-time {5 * seconds} --estimate never",
    ):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "polarbench", "compare", *line.split(), "-o", "run.h5"]
            quiet = subprocess.DEVNULL
            child = subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet)
            peak = os.wait4(child.pid, 0)[2].ru_maxrss / (
                1 << (20 if sys.platform == "darwin" else 10)
            )
            child.wait()
            frames = sum(point.frames for point in polarbench.load(f"{folder}/run.h5").points)
        print(f"compare {line}: {peak:.0f} MB, {frames} frames", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (memory, growth, workers, dask)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seconds", type=float, default=2.0, help="sets the length of each run")
    parser.add_argument("--rounds", type=int, default=5, help="the median of these counts")
    parser.add_argument("--lengths", type=int, nargs="+", default=[2048, 8192, 32768])
    parser.add_argument("--list-sizes", type=int, nargs="+", default=[8, 32, 128])
    arguments = parser.parse_args()
    print(parts[arguments.part].__doc__)
    parts[arguments.part](arguments)


if __name__ == "__main__":
    main()
