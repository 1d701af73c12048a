"""Draws decoder, code, size, options and channel at random, and checks what must hold for any.

A draw depends on its seed and on the registered components alone. The status is 1 after a finding.
"""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from collections.abc import Iterator

import numpy as np

from benchmarks.sweep import counting
from benchmarks.sweep.drawing import Draw, drawn
from benchmarks.sweep.rules import RULES, Case
from polarbench.components.registry import plugins_loaded
from polarbench.errors import describe


def findings(draw: Draw, seed: int, seconds: float, tally: Counter[str]) -> Iterator[str]:
    """Raises Unsuitable."""
    frames = counting.frame_count(draw, seconds)
    case = Case(draw, counting.qualities(draw, np.random.default_rng(seed)), frames, tally)
    for rule in RULES:
        name = rule.__name__.replace("_", " ")
        try:
            yield from (f"not true that {name}: {each}" for each in rule(case))
        except Exception as error:
            yield f"cannot tell whether {name}: {describe(error)}"
    for each in vars(case).get("advice", {}).values():
        print(f"  (advice: {each['option']}={each['value']}, {each['reason']})")


def sweep(seeds: range, only: str, seconds: float) -> Counter[str]:
    tally: Counter[str] = Counter()
    for seed in seeds:
        draw = drawn(seed, only)
        print(f"{seed}: {draw}", flush=True)
        try:
            found = list(findings(draw, seed, seconds, tally))
        except counting.Unsuitable as cause:
            print(f"  left out: {cause}")
            tally[f"left out: {cause}"] += 1
            continue
        print("".join(f"  {each}\n" for each in found), end="", flush=True)
        tally.update({"draws checked": 1, "findings": len(found)})
    return tally


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first draw")
    parser.add_argument("--only", default="", metavar="REGEX", help="matches a draw's text")
    parser.add_argument("--seconds", type=float, default=0.5, help="for a count, at worst")
    parser.add_argument("--plugin", action="append", default=[], help="a file with components")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.draws)
    with plugins_loaded(arguments.plugin):
        tally = sweep(seeds, arguments.only, arguments.seconds)
    print("".join(f"\n{count:6} {name}" for name, count in sorted(tally.items())))
    sys.exit(bool(tally["findings"]))


if __name__ == "__main__":
    main()
