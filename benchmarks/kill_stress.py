"""Kills a run at random moments. Its file must stay whole, and end with the right counts."""

from __future__ import annotations

import argparse
import dataclasses
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polarbench

# Checkpoints as fast as they go, so that many kills strike in the middle of one.
_CHILD = """
import sys
from polarbench import cli
from polarbench.studies import checkpoints
checkpoints.CHECKPOINT_SECONDS = checkpoints.WORK_PER_CHECKPOINT = 0
cli.main()
"""
_SET_UP = {"entries": "fast-ssc@polar:crc=none", "snr": 4.5, "max_time": None, "errors": 1 << 40}


@dataclasses.dataclass
class Tally:
    kills: int = 0
    while_writing: int = 0
    frames: int = 0


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise AssertionError(fault)


def _kill_once(path: Path, rng: random.Random) -> None:
    before = path.stat().st_mtime_ns
    command = [sys.executable, "-c", _CHILD, "resume", str(path), "--max-frames", "1e15"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as child:
        while path.stat().st_mtime_ns == before and child.poll() is None:
            time.sleep(0.005)
        time.sleep(rng.uniform(0, 0.4))
        _require(child.poll() is None, "the run ended by itself")
        child.kill()


def stress(folder: Path, kills: int, seed: int) -> Tally:
    path, rng, tally = folder / "stress.h5", random.Random(seed), Tally()
    earlier = polarbench.compare(**_SET_UP, max_frames=1000, seed=1, output=path).points  # type: ignore[arg-type]
    polarbench.compare(**_SET_UP, max_frames=1, output=path)  # type: ignore[arg-type]
    for _ in range(kills):
        _kill_once(path, rng)
        tally.kills += 1
        tally.while_writing += any(folder.glob(".*.draft"))
        first, point = polarbench.load(path).points
        _require([first] == earlier, "the earlier run changed")
        _require(point.frames >= tally.frames, "frames were lost")
        tally.frames = point.frames

    resumed = polarbench.resume(path, max_frames=tally.frames + 1000).points[0]
    straight = polarbench.compare(**_SET_UP, max_frames=tally.frames + 1000).points[0]  # type: ignore[arg-type]
    keys = "frames", "frame_errors", "bit_errors"
    _require(all(getattr(resumed, key) == getattr(straight, key) for key in keys), "counts differ")
    return tally


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        tally = stress(Path(folder), arguments.kills, arguments.seed)
    print(
        f"{tally.kills} kills, {tally.while_writing} of them with a draft on disk: the file opened "
        f"each time, and its {tally.frames} frames gave the counts of an uninterrupted run"
    )


if __name__ == "__main__":
    main()
