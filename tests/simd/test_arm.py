"""On ARM, a list kernel's permutations must be table look-ups, and not a load for each lane."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
# Copying out the best path takes about 20, and one permutation of 32 lanes would add 28 or more.
MOST_LANE_MOVES = 44


def instructions(*arguments):
    """How many table look-ups there are, and how many moves into a single lane."""
    command = [sys.executable, Path(__file__).with_name("arm_assembly.py"), *arguments]
    environment = os.environ | {"POLARBENCH_CACHE_DIR": "empty"}
    assembly = subprocess.check_output(command, env=environment, text=True)
    patterns = r"\ttb[lx]\t", r"\t(ld1\t\{ v\d+\.[bhs] \}|mov\tv\d+\.[bhs])\["
    return [len(re.findall(pattern, assembly)) for pattern in patterns]


@pytest.mark.parametrize("options", ["L=8", "L=32", "L=32,precision=i16", "L=32,precision=i8"])
def test_a_list_kernel_permutes_whole_registers(options):
    look_ups, lane_moves = instructions(f"ssc-list:{options}")
    assert look_ups > 20
    assert lane_moves <= MOST_LANE_MOVES


def test_permutations_that_go_lane_by_lane_are_seen():
    _, lane_moves = instructions("ssc-list:L=8", "lane-by-lane")
    assert lane_moves > 2 * MOST_LANE_MOVES
