"""Result files, interruption, resuming and merging."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import polarbench
from benchmarks import kill_stress
from polarbench import compare, load, merge, resume
from polarbench.results import store
from support import (
    COMMAND,
    HARD_DECISION,
    ROOT,
    SMALL,
    call,
    cli,
    counts,
    refused,
    saved_frames,
    wait_until,
    write,
)

ENTRIES = ["fast-ssc", "ldpc"]
FORMAT_1 = ROOT / "tests" / "data" / "format-1.h5"


def run(output=None, entries=ENTRIES, **options):
    return compare(entries, [3, 4], output=output, **{"errors": 30, **SMALL, **options})


def test_a_file_gains_runs_and_keeps_everything():
    first, second = run("a.h5"), run("a.h5", seed=5)
    stored = load("a.h5")
    assert stored.points == first.points + second.points
    frozen = np.flatnonzero(polarbench.make_code("polar", 128, 64).frozen)
    np.testing.assert_array_equal(stored.structure(stored.points[0])["frozen_indices"], frozen)
    assert load("a.h5", run=2).to_dict()["runs"][0]["seed"] == 5


def test_format_1_opens_whole():
    expected = json.loads(FORMAT_1.with_suffix(".json").read_text())
    found = load(FORMAT_1).to_dict()
    for key in "runs", "points":
        for stored, now in zip(expected[key], found[key], strict=True):
            for name, value in stored.items():
                assert now[name] == (pytest.approx(value) if isinstance(value, float) else value)
    shutil.copy(FORMAT_1, "a.h5")
    run("a.h5")
    assert load("a.h5").points[:-4] == load(FORMAT_1).points


def test_h5py_alone_reads_the_counts():
    results = run("a.h5")
    with h5py.File("a.h5") as file:
        points = file["runs/1/points"][()]
    assert points["frames"].dtype == np.int64
    assert points["frames"].tolist() == [point.frames for point in results.points]


def test_the_file_does_not_grow_with_the_frames():
    for name, frames in ("short.h5", 30_000), ("long.h5", 300_000):
        compare("fast-ssc", 0, errors=10**9, max_frames=frames, output=name, **SMALL)
    assert os.path.getsize("long.h5") == os.path.getsize("short.h5")


def test_foreign_newer_and_damaged_files_are_refused_and_left_alone():
    write("text.h5", "notes")
    h5py.File("foreign.h5", "w").close()
    Path("cut.h5").write_bytes(FORMAT_1.read_bytes()[:3000])
    with h5py.File(shutil.copy(FORMAT_1, "newer.h5"), "r+") as file:
        file.attrs["format_version"] = 4
    for name, message in (
        ("text", "not HDF5"),
        ("foreign", "not a polarbench"),
        ("cut", "damaged"),
        ("newer", "upgrade"),
    ):
        before = Path(f"{name}.h5").read_bytes()
        for action in load, resume, run:
            with refused(message):
                action(f"{name}.h5")
        assert Path(f"{name}.h5").read_bytes() == before
    with refused("cannot write"):
        run("text.h5/below-a-file.h5")


def test_a_changed_count_is_noticed():
    with h5py.File(shutil.copy(FORMAT_1, "a.h5"), "r+") as file:
        points = file["runs/1/points"][()]
        points["frames"][0] += 1
        file["runs/1/points"][...] = points
    with refused("damaged"):
        load("a.h5")


def test_a_full_disk_keeps_the_last_checkpoint(monkeypatch):
    earlier, calls = run("a.h5"), []

    def fsync(_):
        calls.append(None)
        if len(calls) > 1:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(store.os, "fsync", fsync)
        with pytest.raises(polarbench.RunError, match="No space left"):
            run("a.h5", seed=1)
    assert load("a.h5", run=1).points == earlier.points
    assert counts(resume("a.h5")) == counts(run(seed=1))


@pytest.mark.slow
def test_processes_that_share_a_file_lose_nothing():
    line = "compare sc -n 128 -k 64 --snr 2:4 --max-time inf -o a.h5 --seed"
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(cli, (f"{line} {seed}" for seed in range(3))))
    assert sorted(each["seed"] for each in load("a.h5").to_dict()["runs"]) == [0, 1, 2]
    assert [point.frame_errors for point in load("a.h5").points] == [100] * 15


@pytest.mark.slow
@pytest.mark.parametrize(
    "number",
    [signal.CTRL_BREAK_EVENT] if sys.platform == "win32" else [signal.SIGINT, signal.SIGTERM],
)
def test_an_interrupted_run_resumes_to_the_same_counts(number):
    line = "compare fast-ssc --snr 4.5 --errors 1e9 --max-time inf --workers 1 -o a.h5 --json"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    if sys.platform == "win32":  # or the event would reach this process too
        pipes["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
    with subprocess.Popen([*COMMAND, *line.split()], **pipes) as child:
        wait_until(lambda: saved_frames("a.h5"))
        child.send_signal(number)
        table, log = child.communicate(timeout=60)
    (point,) = json.loads(table)["points"]
    assert (child.returncode, point["stop"], point["frames"]) == (
        130,
        "interrupted",
        saved_frames("a.h5"),
    )
    assert "polarbench resume a.h5" in log
    frames = point["frames"] + 777
    resumed = resume("a.h5", max_frames=frames)
    assert counts(resumed) == counts(
        compare("fast-ssc", 4.5, errors=10**9, max_frames=frames, max_time=None)
    )
    assert load("a.h5").points == resumed.points


@pytest.mark.slow
def test_kills_at_random_moments(tmp_path):
    tally = kill_stress.stress(tmp_path, kills=3, seed=0)
    assert (tally.kills, tally.frames > 0) == (3, True)


def test_deepening_equals_one_deep_run():
    run(
        "a.h5",
        entries=["ssc-list:L=4,rate1=chase@polar:design-snr=track", "ldpc:rule=offset"],
        n=100,
        k=40,
    )
    deep = run(entries=[point.label for point in load("a.h5").points[::2]], errors=90, n=100, k=40)
    call("resume a.h5 --errors 90")
    assert [point.counts for point in load("a.h5").points] == [
        point.counts for point in deep.points
    ]


@pytest.mark.slow
def test_resume_names_what_has_changed():
    write("set.txt", "0 1 2 4")
    options = {
        "n": 8,
        "k": 4,
        "code": "polar:crc=none,file=set.txt",
        "plugins": [write("hard.py", HARD_DECISION)],
    }
    run("a.h5", ["hard"], workers=1, **options)
    before = Path("a.h5").read_bytes()
    with refused("unknown decoder 'hard'.*--plugin"):
        resume("a.h5")
    with refused("plugin behind hard differs, and so do its results"):
        resume("a.h5", plugins=[write("edited.py", HARD_DECISION.replace("< 0", "< 2"))], workers=1)
    write("set.txt", "0 1 2 3")
    with refused("the code differs"):
        resume("a.h5", plugins=["hard.py"])
    assert Path("a.h5").read_bytes() == before


def with_other_noise(point):
    return replace(point, provenance=replace(point.provenance, noise="old"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda stored: stored.with_points(map(with_other_noise, stored.points)), "noise source"),
        (
            lambda stored: replace(stored, points=[replace(stored.points[0], decoder="fast-ssc")]),
            "precision was absent",
        ),
    ],
)
def test_resume_and_merge_refuse_another_set_up(change, message):
    run("a.h5")
    store.save(Path("a.h5"), change(*store.load(Path("a.h5"))))
    run("b.h5", seed=1)
    with refused(message):
        resume("a.h5")
    with refused(message):
        merge(["a.h5", "b.h5"])


def test_merging_counts_no_frame_twice_and_pools_no_timings():
    short, long, other = run("short.h5"), run("long.h5", errors=50), run("other.h5", seed=1)
    call("merge short.h5 other.h5 other.h5 -o sum.h5")
    merged = merge(["sum.h5", "long.h5", "short.h5"])
    for total, a, b, first in zip(
        merged.points, long.points, other.points, short.points, strict=True
    ):
        assert (total.frames, total.frame_errors) == (a.frames + b.frames, 80)
        assert total.bit_errors == a.bit_errors + b.bit_errors
        assert total.info_mbps == first.info_mbps
    with refused("merged counts"):
        resume("sum.h5")
    run("unlike.h5", code="polar:crc=crc8", seed=2)
    with refused("crc was crc32 and is crc8"):
        merge(["short.h5", "unlike.h5"])
