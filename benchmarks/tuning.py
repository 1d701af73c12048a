"""How long `tune` takes and, with --grid, how its choice compares with the best of a full grid.

The grid has every named CRC at each half dB of design SNR, and shares no frame with the race. Its
best and the tuned entry then meet on a third seed, since each was flattered by its own frames.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

import polarbench
from polarbench.analysis.verdicts import judge
from polarbench.components.crc import NAMED
from polarbench.components.recipes import code_identity

T = TypeVar("T")


def _timed(name: str, work: Callable[[], T]) -> T:
    wall, cpu = time.perf_counter(), time.process_time()
    outcome = work()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{name}: {wall:.0f} s, {cpu:.0f} CPU-seconds", flush=True)
    return outcome


def _grid(decoder: str, n: int, k: int, design_snrs: np.ndarray) -> list[str]:
    """One entry for each distinct code."""
    crcs = ["none", *(crc.name for crc in NAMED if k + crc.width <= n)]
    specs = [f"polar:crc={crc},design-snr={snr:g}" for crc in crcs for snr in design_snrs]
    distinct = {code_identity(polarbench.make_code(spec, n, k)): spec for spec in specs}
    return [f"{decoder}@{spec}" for spec in distinct.values()]


def _against_grid(tuned: str, entries: list[str], errors: int, set_up: dict[str, Any]) -> None:
    def points(entries: list[str], errors: int, seed: int) -> list[polarbench.Point]:
        return polarbench.compare(entries, errors=errors, seed=seed, max_time=None, **set_up).points

    grid = _timed(f"a grid of {len(entries)} codes", lambda: points(entries, errors, 1))
    rival = min(grid, key=lambda point: point.fer or 0.0).label
    ours, *others = points(list(dict.fromkeys([tuned, rival])), 5 * errors, 2)
    theirs = others[0] if others else ours
    for name, point in ("tuned", ours), ("grid", theirs):
        print(f"{name}: {point.label}, FER {point.fer:.2e} from {point.frame_errors} errors")
    verdict, ratio = judge(ours, theirs), (ours.fer or 0.0) / (theirs.fer or 1.0)
    said = f"{verdict.better} is better" if verdict.distinguishable else "not distinguishable"
    same = " (the same code)" * (ours.code_id == theirs.code_id)
    print(f"tuned / grid: {ratio:.2f}, {said}{same}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--decoder", default="ssc-list")
    parser.add_argument("-n", type=int, default=128)
    parser.add_argument("-k", type=int, default=64)
    parser.add_argument("--snr", type=float, default=3.0)
    parser.add_argument("--errors", type=int, default=100, help="as tune has it")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--grid", action="store_true", help="takes a few minutes more")
    parser.add_argument("--step", type=float, default=0.5, help="of the grid's design SNR, in dB")
    given = parser.parse_args()
    set_up = {"snr": given.snr, "n": given.n, "k": given.k, "workers": given.workers}

    polarbench.compare(given.decoder, max_frames=1, **set_up)  # compiles
    tuned = _timed("tune", lambda: polarbench.tune(given.decoder, errors=given.errors, **set_up))
    print(tuned)
    if given.grid:
        entries = _grid(given.decoder, given.n, given.k, np.arange(0, 12.01, given.step))
        _against_grid(tuned.entry, entries, 3 * given.errors, set_up)


if __name__ == "__main__":
    main()
