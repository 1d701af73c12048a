"""A result file that a release wrote: what it shows, and what continuing it gives."""

import json
import shutil
from pathlib import Path

from release_behaviour import SUITE, printed

import polarbench

LIMITS = "--errors 20 --max-time inf --workers 1"
SMALL = f"-n 120 -k 60 {LIMITS}"
RUNS = [
    f"compare ssc-list:L=8 ldpc --code polar:crc=crc11 {SMALL} --snr 2,3",
    f"compare fast-ssc ldpc {SMALL} --channel qam --esn0 7,8 --seed 3",
    f"compare fast-ssc {SMALL} --channel qam:order=4 --target-fer 0.1",
    f"compare fast-ssc ldpc {SMALL} --channel bec --prob 0.35,0.3",
    f"compare fast-ssc@polar:design-snr=track {SMALL} --snr 3,4",
    "run suite.toml --workers 1",
]
CONTINUATIONS = [
    "--run 1 --errors 30 --add fast-ssc --snr 2.5",
    "--run 2 --add ldpc:schedule=layered --esn0 7.5",
    "--run 4 --errors 25 --prob 0.32",
    "--run 5 --add ssc-list:L=8@polar:crc=crc6",
]


def write(path):
    Path("suite.toml").write_text(SUITE)
    for line in RUNS:
        printed(f"{line} -o written.h5")
    printed(f"{RUNS[0]} --seed 1 -o other.h5")
    polarbench.merge([polarbench.load("written.h5", 1), "other.h5"], "written.h5")
    shutil.copy("written.h5", path)


def shown(path):
    """Its JSON, item by item. Reals are rounded, since libraries differ in the last digits."""
    text = printed(f"show {shutil.copy(path, 'shown.h5')} --json")
    found = json.loads(text, parse_float=lambda digits: float(f"{float(digits):.6g}"))
    del found["file"]
    return {f"{key} {i}": item for key, items in found.items() for i, item in enumerate(items)}


def continued(path, arguments):
    line = f"resume {shutil.copy(path, 'continued.h5')} {arguments} --workers 1 --json"
    return {
        f"{point['label']} at {point.get('esn0_db', point.get('prob')):.4g}": {
            key: point[key] for key in ("code_id", "frames", "frame_errors", "bit_errors", "stop")
        }
        for point in json.loads(printed(line))["points"]
    }
