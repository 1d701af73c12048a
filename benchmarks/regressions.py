"""Compares two commits with asv. Exits 1 and names the benchmarks that got worse.

Noise only adds time. So a time that moved is measured again, and each commit's best counts.
"""

from __future__ import annotations

import argparse
import math
import re
import subprocess
import sys

FACTOR = 1.15
SETTLED = 1.06
MOST_PASSES = 6
ASV = [sys.executable, "-m", "asv"]
_UNITS = {"ns": 1e-9, "μs": 1e-6, "ms": 1e-3, "m": 60, "h": 3600, "k": 1e3, "M": 1e6, "G": 1e9}

Pair = tuple[float, float]


def _value(cell: str) -> float:
    """A failure counts as infinitely bad, and a skipped benchmark as NaN."""
    match = re.fullmatch(r"([\d.e+-]+)(?:±[\d.e+-]+)?(\D*)", cell)
    if match is None:
        return math.inf if cell == "failed" else math.nan
    return float(match[1]) * _UNITS.get(match[2], 1)


def read_table(report: str) -> dict[str, Pair]:
    """Each benchmark's value before and after, from asv's table."""
    rows = ([cell.strip() for cell in line.split("|")] for line in report.splitlines())
    rows = (row for row in rows if len(row) == 7 and re.match(r"\w+\.", row[5]))
    return {row[5]: (_value(row[2]), _value(row[3])) for row in rows}


def _measure(base: str, head: str, patterns: list[str]) -> dict[str, Pair]:
    command = [*ASV, "continuous", "--no-stats", "--no-only-changed", "--attribute=rounds=1"]
    command += ["--show-stderr", *(f"--bench={pattern}" for pattern in patterns), base, head]
    report = subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8").stdout
    values = read_table(report)
    if not values or any(after == math.inf for _, after in values.values()):
        print(report)
    if not values:
        print("asv could not compare the commits", file=sys.stderr)
        sys.exit(2)
    return values


def unsettled(values: dict[str, Pair]) -> list[str]:
    return [
        name
        for name, pair in values.items()
        if ".track_" not in name and SETTLED * min(pair) < max(pair) < math.inf
    ]


def worsened(values: dict[str, Pair]) -> list[str]:
    return [name for name, (old, new) in values.items() if new > FACTOR * old or new == math.inf]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("base")
    parser.add_argument("head", nargs="?", default="HEAD")
    parser.add_argument("--bench", action="append", default=[], metavar="REGEX")
    arguments = parser.parse_args()

    subprocess.run([*ASV, "machine", "--yes"], check=True, capture_output=True)
    best = _measure(arguments.base, arguments.head, arguments.bench)
    for _ in range(MOST_PASSES - 1):
        if not (names := unsettled(best)):
            break
        print(f"Measuring {len(names)} of {len(best)} again", flush=True)
        patterns = [f"^{re.escape(name)}$" for name in names]
        for name, (before, after) in _measure(arguments.base, arguments.head, patterns).items():
            best[name] = min(best[name][0], before), min(best[name][1], after)
    for name in worsened(best):
        print(f"REGRESSION: {name}: {best[name][0]:.4g} before, {best[name][1]:.4g} after")
    if worsened(best):
        sys.exit(1)
    print(f"No regression in {len(best)} benchmarks.")


if __name__ == "__main__":
    main()
