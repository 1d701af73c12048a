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
ESTIMATES = FORMAT_2.with_name("format-2-estimates.h5")  # its JSON is what that release showed
SOUND = polarbench.load(FORMAT_2).points[1].estimations[0].loaded_state()


def test_a_file_of_format_2_opens_whole():
    expected = json.loads(FORMAT_2.with_suffix(".json").read_text())
    results = polarbench.load(FORMAT_2)
    assert results.to_dict()["advice"] == expected["advice"] != []
    for point, wanted in zip(results.points, expected["points"], strict=True):
        state = point.estimations[0].loaded_state()
        found = point.to_dict() | {"trials": state["tally"]["trials"]}
        found |= {"estimated_frames": point.estimate.frames, "estimated_fer": point.estimate.fer}
        assert {key: found[key] for key in wanted} == wanted
        assert state["memory"]


def test_its_estimates_keep_their_figures_and_are_marked():
    expected, results = (
        json.loads(ESTIMATES.with_suffix(".json").read_text()),
        polarbench.load(ESTIMATES),
    )
    marks = {"estimator": "earlier", "version": "format 2", "fer_at_least": 0}
    for point, wanted in zip(results.points, expected["points"], strict=True):
        found, figures = point.to_dict(), wanted.pop("estimate")
        assert {key: found[key] for key in wanted} == wanted
        assert (found["estimate"] is None) == (figures is None)
        for key, value in (figures | marks).items() if figures else ():
            is_real = isinstance(value, float)
            assert point.estimate[key] == (
                pytest.approx(value, rel=1e-12, abs=0) if is_real else value
            )
    for found, wanted in zip(results.to_dict()["verdicts"], expected["verdicts"], strict=True):
        assert found["distinguishable"] == wanted["distinguishable"]
    assert "estimates from the earlier method" in str(results)
    assert "from the earlier method" in str([t.get_text() for t in polarbench.plot(results).texts])


@pytest.mark.slow
def test_resume_makes_them_anew_and_keeps_the_old():
    before = polarbench.load(shutil.copy(ESTIMATES, "a.h5"), 3).points
    (after,) = polarbench.resume("a.h5", run=3, errors=1, max_time=60, workers=1).points
    assert (after.estimate.estimator, after.estimate.reliable) == ("smc", True)
    assert polarbench.load("a.h5", 3).points == before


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
    found = polarbench.load(with_estimation(packed())).points[0].estimate
    assert found.fer == polarbench.load(FORMAT_2).points[1].estimate.fer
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
        packed(memory=" " * (1 << 24)),
        packed(seconds=float("nan")),
        packed(tally=SOUND["tally"] | {"weight": 0}),
        packed(tally=SOUND["tally"] | {"bit_errors": "many"}),
    ],
    ids=range(9),
)
def test_a_damaged_estimation_is_refused(content):
    with refused("is damaged"):
        polarbench.load(with_estimation(content))
