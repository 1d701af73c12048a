"""Estimates against true error rates: does `reliable` mean that the interval holds?

`--log` keeps the runs, so that several processes can share the work with `--part`, and a last one
can print the tables.
"""

from __future__ import annotations

import argparse
import json
import re
from pathlib import Path
from typing import Any

from benchmarks.rare import scores
from benchmarks.rare.cases import planned_cases, random_cases
from benchmarks.rare.fixed import PLANS
from benchmarks.rare.records import Case
from benchmarks.rare.runs import estimated
from polarbench import Estimate, InputError
from polarbench.results.rules import TIME_CAP

_DRAW, _DRAWN = 4, 16  # the seed of the random cases that the manual reports, and their number


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="REGEX", help="matches a case's name")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--seconds", type=float, default=2 * TIME_CAP, help="of CPU, a run")
    parser.add_argument("--draw", type=int, default=_DRAW, help="seed of the random cases")
    parser.add_argument("--random", type=int, default=_DRAWN, help="how many of them")
    parser.add_argument("--log", type=Path, help="runs that it holds are not repeated")
    parser.add_argument("--part", default="1/1", metavar="I/N")
    return parser.parse_args()


def _run(case: Case, seed: int, arguments: argparse.Namespace) -> dict[str, Any]:
    estimate, seconds = estimated(case, seed, arguments.seconds)
    record: dict[str, Any] = {"case": case.name, "seed": seed, "seconds": round(seconds, 2)}
    record["estimate"] = estimate and dict(estimate)
    if arguments.log:
        with arguments.log.open("a") as file:
            print(json.dumps(record), file=file)
    return record


def main() -> None:
    arguments = _arguments()
    (part, parts), log = map(int, arguments.part.split("/")), arguments.log
    lines = log.read_text().splitlines() if log and log.exists() else []
    records = {(each["case"], each["seed"]): each for each in map(json.loads, lines)}
    seeds = range(1, arguments.seeds + 1)
    groups = {
        "Fixed cases": planned_cases(PLANS),
        "Cases drawn at random": random_cases(arguments.draw, arguments.random),
    }
    for title, cases in groups.items():
        runs = []
        for number, case in enumerate(c for c in cases if re.search(arguments.only, c.name)):
            try:
                for seed in seeds:
                    record = records.get((case.name, seed))
                    if not record and (number + seed) % parts == part - 1:
                        record = _run(case, seed, arguments)
                    if record:
                        estimate = record["estimate"] and Estimate(**record["estimate"])
                        runs.append(scores.Run(case, estimate, record["seconds"]))
            except InputError as error:
                print(f"Skipped {case.name}: {error}\n")
        if runs:
            print(f"## {title}\n\n{scores.report(runs)}\n")


if __name__ == "__main__":
    main()
