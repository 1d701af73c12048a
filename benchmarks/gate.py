"""Tries the gate on unchanged code and on a 15% slow-down, while bursts load the machine."""

from __future__ import annotations

import argparse
import contextlib
import multiprocessing
import os
import random
import sys
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from polarbench.gate.comparison import compare_builds
from polarbench.gate.judging import Finding, Rules, Verdict
from polarbench.gate.runner import Build, Suite

SUITE = Suite(Path(__file__).with_name("gate_suite").absolute())


def _bursts() -> None:
    """Takes a core and the caches for 5 to 500 ms at a time, a quarter of the time."""
    memory, parent = np.zeros(2**22), multiprocessing.parent_process()
    while parent and parent.is_alive():
        seconds = 0.005 * 100 ** random.random()
        end = time.perf_counter() + seconds
        while time.perf_counter() < end:
            memory += 1
        time.sleep(random.uniform(0, 6 * seconds))


@contextlib.contextmanager
def _load() -> Iterator[None]:
    process = multiprocessing.get_context("spawn").Process(target=_bursts)
    process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()


def _compare(slowed: str, rules: Rules) -> list[Finding]:
    variables = {"PYTHONPATH": os.environ.get("PYTHONPATH", "")}
    base = Build("base", sys.executable, variables)
    head = Build("head", sys.executable, variables | {"SLOWED": slowed})
    return compare_builds(base, head, SUITE, rules)


def _trial(slowed: str, rules: Rules) -> Counter[str]:
    start, findings = time.perf_counter(), _compare(slowed, rules)
    timed = [each for each in findings if each.unit == "seconds"]
    ratios = "  ".join(
        f"{each.verdict:5} {each.ratio or 0:.3f} in {each.pairs:2}" for each in timed
    )
    print(f"{slowed or 'unchanged':15} {ratios}  {time.perf_counter() - start:.0f} s", flush=True)
    named = {each.name for each in findings if each.verdict in (Verdict.WORSE, Verdict.FAILED)}
    rightly = {name for name in named if f".{slowed}.time_" in name}
    is_unclear = any(each.verdict in (Verdict.UNCLEAR, Verdict.NOT_COMPARED) for each in findings)
    return Counter(named=len(rightly), wrong=len(named - rightly), unclear=is_unclear)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--comparisons", type=int, default=20, help="of each kind")
    parser.add_argument("--max-pairs", type=int, default=Rules.most_pairs)
    arguments = parser.parse_args()
    count, rules = arguments.comparisons, Rules(most_pairs=arguments.max_pairs)

    same: Counter[str] = Counter()
    slower: Counter[str] = Counter()
    print("Each timed benchmark's verdict and ratio, and the pairs of processes that it took")
    with _load():
        for _ in range(count):
            same += _trial("", rules)
            slower += _trial("List", rules)
    print(f"Unchanged: {same['wrong']} alarms in {count}; could not tell in {same['unclear']}")
    print(
        f"15% slower: named in {slower['named']} of {count}, with {slower['wrong']} others; "
        f"could not tell in {slower['unclear']}"
    )


if __name__ == "__main__":
    main()
