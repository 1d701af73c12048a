"""Es/N0, notes and witnesses in a file."""

import dataclasses
import shutil

import h5py
import numpy as np
import pytest

import estimate_toys as toys
import polarbench
from polarbench.results import store
from support import ROOT, refused
from toys import TOYS, run

REPLAYED = ROOT / "tests" / "data" / "format-2-replayed.h5"


def test_a_replayed_run_in_esn0_opens_whole():
    (run,) = store.load(REPLAYED)
    levels = [(point.level, point.ebn0_db, point.frames) for point in run.points]
    assert (run.unit, levels) == ("esn0", [(0, 4.771212547197, 119), (7, 11.771212547197, 200)])
    assert "2 wrong frames and 317 right ones" in run.notes[0]
    witness = run.points[1].streams[0].estimation.loaded_state()["witness"]
    assert witness == pytest.approx((3, 4.244521e-8, 2.122261e-8), abs=0, rel=1e-6)


@pytest.mark.parametrize(("field", "value"), [("is_by_esn0", 0), ("esn0_db", float("nan"))])
def test_impossible_levels_are_damage(field, value):
    with h5py.File(shutil.copy(REPLAYED, "a.h5"), "r+") as file:
        points = file["runs/1/points"][()]
        points[field][0] = value
        file["runs/1/points"][...] = points
    with refused("is damaged"):
        polarbench.load("a.h5")


@pytest.mark.parametrize("witness", [(3,), (21, 1e-9, 1e-9), (3, "low", 0), (3, float("inf"), 0)])
def test_an_impossible_witness_is_damage(witness):
    with pytest.raises(ValueError, match="impossible"):
        dataclasses.replace(toys.estimation(1e-9), witness=witness)


def test_a_count_that_a_file_lacks_is_unknown_and_stays_so():
    run(output="a.h5")
    with h5py.File("a.h5", "r+") as file:
        for name in "points", "streams":
            rows = file["runs/1"].pop(name)[()]
            kept = [(k, rows.dtype[k]) for k in rows.dtype.names if k != "ml_errors"]
            file["runs/1"][name] = np.array(rows[[k for k, _ in kept]].tolist(), kept)
    (point,) = polarbench.resume("a.h5", errors=30, plugins=TOYS, workers=1).points
    assert (point.frame_errors, point.ml_errors) == (30, None)
