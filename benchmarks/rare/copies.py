"""Verdicts between two descriptions of one code and decoder. Any that names a winner is false."""

from __future__ import annotations

import argparse
import re
import statistics
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import polarbench
from benchmarks.rare.matrices import as_file, with_folders, write_matrix


class Pair(NamedTuple):
    decoder: str
    built_in: str
    copy: str
    n: int
    k: int
    snr: float


_ALIST = "ldpc:file=SCRATCH/grown.alist"
PAIRS = [
    Pair("osd:order=2", "polar:crc=crc11", as_file("polar-crc11", 128, 64), 128, 64, 7),
    Pair("osd:order=1", "nr-ldpc:crc=none", as_file("nr-ldpc", 256, 200), 256, 200, 9),
    Pair("ml", "bch", as_file("bch", 31, 11), 31, 11, 8),
    Pair("ldpc:scale=0.8", "ldpc", _ALIST, 48, 24, 9),
    Pair("osd:order=1", "ldpc", "linear:file=SCRATCH/grown.alist", 96, 64, 9),
]


def _verdict(pair: Pair, seed: int) -> dict[str, Any]:
    """With the default limits, under which an open verdict is tested again and again."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_matrix(pair.copy, folder)
        (folder / "grown.alist").write_text(polarbench.make_code("ldpc", pair.n, pair.k).export())
        codes = pair.built_in, with_folders(pair.copy, folder)
        results = polarbench.compare(
            [f"{pair.decoder}@{code}" for code in codes],
            pair.snr,
            n=pair.n,
            k=pair.k,
            max_frames=100,
            estimate="always",
            seed=seed,
            workers=1,
        )
    first, second = (point.estimate for point in results.points)
    ratio = (
        first.fer / second.fer if first and second and first.reliable & second.reliable else None
    )
    return {"is_named": results.to_dict()["verdicts"][0]["distinguishable"], "ratio": ratio}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="REGEX", help="matches a built-in entry")
    parser.add_argument("--seeds", type=int, default=20)
    arguments, named = parser.parse_args(), []
    print("| entry | both reliable | name a winner | built in / copy |\n" + "| --- " * 4 + "|")
    for pair in PAIRS:
        if re.search(arguments.only, entry := f"{pair.decoder}@{pair.built_in}"):
            found = [_verdict(pair, seed) for seed in range(1, arguments.seeds + 1)]
            named += (own := [each["is_named"] for each in found])
            ratios = [each["ratio"] for each in found if each["ratio"]]
            mean = f"{statistics.geometric_mean(ratios):.2f}" if ratios else "-"
            title = f"`{entry}`, ({pair.n}, {pair.k}), {pair.snr:g} dB"
            print(f"| {title} | {len(ratios)}/{len(found)} | {sum(own)} | {mean} |", flush=True)
    print(f"\n{sum(named)} of {len(named)} verdicts name a winner.")


if __name__ == "__main__":
    main()
