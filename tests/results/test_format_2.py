import dataclasses
import gzip
import json
import shutil

import h5py
import numpy as np
import pytest

import estimate_toys as toys
import polarbench
from support import ROOT, refused

FORMAT_2 = ROOT / "tests" / "data" / "format-2.h5"
SOUND = dataclasses.asdict(toys.estimation(1e-9))


def test_a_file_of_format_2_opens_whole():
    expected = json.loads(FORMAT_2.with_suffix(".json").read_text())
    results = polarbench.load(FORMAT_2)
    assert results.to_dict()["advice"] == expected["advice"] != []
    for point, wanted in zip(results.points, expected["points"], strict=True):
        tally = point.tally
        found = point.to_dict() | {"trials": tally.trials, "estimated_frames": tally.frames}
        found["estimated_fer"] = tally.fer
        assert {key: found[key] for key in wanted} == wanted
        assert point.estimate is not None
        assert point.streams[0].estimation.memory


def test_its_estimates_outlast_a_new_run():
    toys.run(estimate="never", output=shutil.copy(FORMAT_2, "a.h5"))
    assert polarbench.load("a.h5", 1).points == polarbench.load(FORMAT_2).points


def packed(**changes):
    return gzip.compress(json.dumps(SOUND | changes).encode())


def with_estimation(content, missing=0):
    with h5py.File(shutil.copy(FORMAT_2, "a.h5"), "r+") as file:
        run = file["runs/1"]
        del run["estimations"]
        run["estimations"] = np.frombuffer(content, np.uint8)
        streams = run["streams"][()]
        streams["estimation_bytes"] = [len(content), missing]
        run["streams"][...] = streams
    return "a.h5"


def test_an_estimation_is_gzipped_json():
    assert polarbench.load(with_estimation(packed())).points[0].tally.fer == pytest.approx(1e-9)
    with refused("is damaged"):
        polarbench.load(with_estimation(packed(), missing=9))


@pytest.mark.parametrize(
    "content",
    [
        b"not gzip",
        packed()[:-9],
        gzip.compress(b"[]"),
        packed(done=-1),
        packed(done=2.5),
        packed(memory=3),
        packed(memory=" " * (1 << 24)),
        packed(seconds=float("nan")),
        packed(tally=SOUND["tally"] | {"weight": 0}),
        packed(tally=SOUND["tally"] | {"bit_errors": "many"}),
    ],
    ids=range(10),
)
def test_a_damaged_estimation_is_refused(content):
    with refused("is damaged"):
        polarbench.load(with_estimation(content))
