"""Estimates against counted rates: are they right, do they say so, and how much sooner?

Each run gets one worker and a time limit, and does not see the count. `--log` keeps the runs, so
that several processes can share the work with `--part`, and a last one can print the table.
"""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import json
import re
import statistics
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from benchmarks.counted import CASES, Case
from polarbench.catalogue.entries import Entry, resolve_entries
from polarbench.catalogue.recipes import Recipe
from polarbench.errors import InputError
from polarbench.execution.workers import LocalWorkers
from polarbench.results.counts import Counts
from polarbench.results.estimates import Estimation, estimate_of
from polarbench.results.records import Rules
from polarbench.results.statistics import binomial_interval
from polarbench.simulation import tasks
from polarbench.simulation.estimation.refining import refine
from polarbench.simulation.frames import full_batch

Record = dict[str, Any]


def _seconds_a_frame(entry: Entry, snr: float) -> float:
    """Of plain counting."""
    tasks.warm_up(entry, snr)
    span = range(1 << 30, (1 << 30) + 4 * full_batch(entry.n))
    return tasks.count_errors(entry, snr, 0, span, len(span)).seconds / len(span)


def _run(case: Case, data: Path, seed: int, seconds: float) -> Record:
    text = case.entry.replace("DATA", str(data))
    (entry,) = resolve_entries([text], Recipe.parse("channel", "awgn"), *case.size)
    states: list[Estimation] = []
    with contextlib.closing(LocalWorkers(1)) as workers:
        refine(Estimation(), entry, case.snr, seed, Rules(max_time=seconds), workers, states.append)
    estimation = dataclasses.replace(states[-1], memory="").to_json()
    pace = _seconds_a_frame(entry, case.snr)
    return {"case": case.name, "seed": seed, "estimation": estimation, "pace": pace}


@dataclasses.dataclass(frozen=True)
class _Score:
    """Of one reliable estimate."""

    ratio: float
    meets: bool
    width: float
    speed_up: float


def _score(case: Case, record: Record) -> _Score | None:
    estimation = Estimation.from_json(record["estimation"])
    found = estimate_of(estimation.tally, Counts())
    if not (found and found.reliable):
        return None
    low, high = binomial_interval(case.errors, case.frames)
    counting = estimation.tally.worth / case.fer * record["pace"]
    meets = found.fer_low <= high and low <= found.fer_high
    width = found.fer_high / found.fer_low
    return _Score(found.fer / case.fer, meets, width, counting / estimation.seconds)


def _row(case: Case, records: list[Record], scores: list[_Score]) -> str:
    seconds = (Estimation.from_json(each["estimation"]).seconds for each in records)
    cells = [case.name, f"{case.fer:.2e} ({case.errors})", f"{len(scores)}/{len(records)}"]
    if scores:
        ratios = [score.ratio for score in scores]
        cells += [
            f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})",
            str(sum(score.meets for score in scores)),
            f"{statistics.median(score.width for score in scores):.2f}",
            f"{statistics.median(score.speed_up for score in scores):,.1f}",
        ]
    return (
        f"| {' | '.join([*cells, *['-'] * (7 - len(cells))])} | {statistics.median(seconds):.0f} |"
    )


def report(cases: Iterable[Case], records: list[Record]) -> str:
    lines = [
        "| case | counted FER (errors) | reliable | estimate / count | meet | high / low "
        "| speed-up | s |",
        "|" + " --- |" * 8,
    ]
    scores: list[_Score] = []
    runs = 0
    for case in cases:
        if own := [record for record in records if record["case"] == case.name]:
            reliable = [score for record in own if (score := _score(case, record))]
            lines.append(_row(case, own, reliable))
            scores, runs = scores + reliable, runs + len(own)
    lines += ["", f"Reliable: {len(scores)} of {runs}."]
    if scores:
        worst = max(max(score.ratio, 1 / score.ratio) for score in scores)
        lines.append(
            f"Of those, {sum(score.meets for score in scores)} meet the counted interval, the "
            f"median high / low is {statistics.median(score.width for score in scores):.2f}, and "
            f"the worst is off by a factor of {worst:.2f}."
        )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="REGEX", help="matches a case's name")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=40.0)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="AFF3CT's files")
    parser.add_argument("--log", type=Path, help="runs that it holds are not repeated")
    parser.add_argument("--part", default="1/1", metavar="I/N")
    arguments = parser.parse_args()
    part, parts = map(int, arguments.part.split("/"))
    cases = [case for case in CASES if re.search(arguments.only, case.name)]
    log = arguments.log
    records = list(map(json.loads, log.read_text().splitlines())) if log and log.exists() else []
    done = {(record["case"], record["seed"]) for record in records}
    for seed in range(1, arguments.seeds + 1):
        for number, case in enumerate(cases):
            if (number + seed) % parts != part - 1 or (case.name, seed) in done:
                continue
            try:
                records.append(_run(case, arguments.data, seed, arguments.seconds))
            except InputError as error:
                print(f"skipped {case.name}: {error}")
                continue
            if log:
                with log.open("a") as file:
                    print(json.dumps(records[-1]), file=file)
    print(report(cases, records))


if __name__ == "__main__":
    main()
