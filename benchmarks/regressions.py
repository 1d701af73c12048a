"""Compares two commits with asv. Exits 1 and names the benchmarks that got worse."""

from __future__ import annotations

import argparse
import re
import subprocess
import sys

FACTOR = 1.15
CONFIRMATIONS = 2
ASV = [sys.executable, "-m", "asv"]


def worsened(report: str) -> list[str]:
    """The benchmarks that asv's table marks as worse (+) or as newly failing (!)."""
    rows = (
        re.fullmatch(r"\|\s*[+!]\s*\|.*\|\s*(\S.*?)\s*\|", line) for line in report.splitlines()
    )
    return [row[1] for row in rows if row]


def _continuous(base: str, head: str, patterns: list[str], *options: str) -> list[str]:
    command = [*ASV, "continuous", f"--factor={FACTOR}", "--interleave-rounds", "--show-stderr"]
    command += [*options, *(f"--bench={pattern}" for pattern in patterns), base, head]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    names = worsened(done.stdout)
    if done.returncode not in (0, 1) or (done.returncode and not names):
        print(done.stdout)
        print(f"asv could not compare the commits. {', '.join(names)}", file=sys.stderr)
        sys.exit(2)
    print(
        *(line for line in done.stdout.splitlines() if line.startswith("|")), sep="\n", flush=True
    )
    return names


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("base")
    parser.add_argument("head", nargs="?", default="HEAD")
    parser.add_argument("--bench", action="append", default=[], metavar="REGEX")
    arguments = parser.parse_args()
    commits = arguments.base, arguments.head

    subprocess.run([*ASV, "machine", "--yes"], check=True, capture_output=True)
    # A quick look at everything finds suspects. Noise does not strike one of them three times.
    suspects = _continuous(*commits, arguments.bench, "--no-stats", "--attribute=rounds=1")
    for _ in range(CONFIRMATIONS):
        if timed := [name for name in suspects if ".track_" not in name]:
            print(f"Measuring {len(timed)} of these again", flush=True)
            # asv matches its patterns against parameters in quotes, and prints them likewise.
            again = _continuous(*commits, [f"^{re.escape(name)}$" for name in timed])
            suspects = [name for name in suspects if name not in timed or name in again]
    for name in suspects:
        print(f"REGRESSION: {name}")
    if suspects:
        sys.exit(1)
    print("No regression.")


if __name__ == "__main__":
    main()
