"""A file holds an estimate as it was reported, and reading it works nothing out."""

import dataclasses
import gzip
import json
import shutil

import h5py
import numpy as np
import pytest

import estimate_toys as toys
import polarbench
from polarbench.results import vetting
from support import ROOT, refused

FORMAT_3 = ROOT / "tests" / "data" / "format-3.h5"
SOUND = dataclasses.asdict(toys.estimation(1e-9))


def test_a_file_of_format_3_opens_whole(monkeypatch):
    monkeypatch.delattr(vetting, "vetted_curve")
    expected = json.loads(FORMAT_3.with_suffix(".json").read_text())
    for point, wanted in zip(polarbench.load(FORMAT_3).points, expected["points"], strict=True):
        assert {key: point.to_dict()[key] for key in wanted} == wanted
        assert point.estimations[0].loaded_state()


def changed(estimate=None, **estimation):
    with h5py.File(shutil.copy(FORMAT_3, "a.h5"), "r+") as file:
        run = file["runs/1"]
        points, streams = run["points"][()], run["streams"][()]
        points["estimate"][0] = json.dumps(SOUND["reported"] | (estimate or {}))
        content = gzip.compress(json.dumps(SOUND | estimation).encode())
        streams["estimation_bytes"] = [len(content), 0]
        run["points"][...], run["streams"][...] = points, streams
        del run["estimations"]
        run["estimations"] = np.frombuffer(content, np.uint8)
    return "a.h5"


def test_the_state_of_an_unknown_estimator_is_left_unread():
    path = changed({"estimator": "gone"}, estimator="gone", state={"anything": [1]})
    found = polarbench.load(path).points[0].estimate
    assert (found.fer, found.reliable, found.estimator) == (1e-9, True, "gone")


@pytest.mark.parametrize(
    "damage",
    [
        {"estimate": {"fer": 2}},
        {"estimate": {"fer_low": "low"}},
        {"estimate": {"fer_at_least": float("nan")}},
        {"estimate": {"unheard_of": 1}},
        {"trials": -1},
        {"seconds": float("inf")},
        {"version": 3},
        {"reported": {}},
    ],
    ids=str,
)
def test_damaged_figures_are_refused(damage):
    with refused("is damaged"):
        polarbench.load(changed(**damage))
