"""A change of source ends no campaign, unless it changes the results."""

import shutil
from pathlib import Path

import pytest

import estimate_toys
import polarbench
from polarbench import load, merge, resume
from polarbench.studies import replay
from support import ROOT, counts, refused, write

SOURCE = """
    import numpy as np
    import polarbench

    class Mine(polarbench.Decoder):
        name, family, thread_safe = "mine", "triple", True

        def decode_batch(self, llrs):
            sums = llrs.reshape(len(llrs), 3, -1).sum(axis=1)
            bits = sums < 0
            return bits.astype(np.uint8)
"""
DECISION = "bits = sums < 0"
NEW_OPTION = """True
        options = (polarbench.Option.number("bias", 0.0, "a threshold", -9, 9),)

        def __init__(self, code, bias):
            super().__init__(code)
"""


def version(old="", new=""):
    """The plugins, after an edit."""
    return [estimate_toys.Triple, write("mine.py", SOURCE.replace(old, new))]


def reworded():
    return version(DECISION, "bits = 0 > sums")


def run(plugins, output=None, entry="mine", snr=4, **options):
    settings = {"n": 24, "k": 8, "errors": 30, "max_time": None, "workers": 1, **options}
    return polarbench.compare(entry, snr, plugins=plugins, output=output, **settings)


@pytest.fixture
def brief_sample(monkeypatch):
    monkeypatch.setattr(replay, "_SAMPLE_SECONDS", 1e-9)


def test_the_same_decisions_go_on_with_a_note(capfd):
    (before,) = run(version(), "a.h5").points
    after = resume("a.h5", errors=40, plugins=reworded(), workers=1)
    assert counts(after) == counts(run(reworded(), errors=40))
    said = f"behind mine has changed. 30 wrong frames and {before.frames - 30} right ones"
    assert said in capfd.readouterr().err
    (stored,) = polarbench.api.results.runs_of(load("a.h5"))
    assert said in stored.notes[0]
    assert stored.points[0].info_mbps != before.info_mbps
    resume("a.h5", errors=50, plugins=reworded(), workers=1)
    assert "has changed" not in capfd.readouterr().err


@pytest.mark.parametrize(
    ("decision", "message"),
    [
        (
            "bits = sums < 3",
            r"frame \d+ of seed 0 at 4 dB was (wrong and is right|right and is wrong)",
        ),
        ("bits = sums < 0 / 0", "it fails with ZeroDivisionError"),
        (f"{DECISION}; self.details = lambda: dict(turns=bits[:, 0])", "only one .* reports turns"),
    ],
)
def test_other_results_are_refused_and_the_file_is_left_alone(decision, message):
    run(version(), "a.h5")
    changed, before = version(DECISION, decision), Path("a.h5").read_bytes()
    with refused(f"plugin behind mine differs, and so do its results: {message}"):
        resume("a.h5", errors=40, plugins=changed, workers=1)
    assert Path("a.h5").read_bytes() == before


def test_wrong_frames_beyond_the_sample_must_be_wrong_in_the_same_way(brief_sample):
    spoiled = f"{DECISION}; bits[:, :2] ^= (abs(sums).min(axis=1) < 2)[:, None]"
    run(version(DECISION, spoiled), "a.h5")
    with refused("was wrong and is right"):
        resume("a.h5", plugins=version(), workers=1)
    with refused(r"had \d+ bit errors, and have \d+"):
        resume("a.h5", plugins=version(DECISION, spoiled.replace(":2]", ":5]")), workers=1)


def test_without_errors_to_go_by_every_frame_is_decoded_again(brief_sample):
    assert run(version(), "a.h5", snr=13, max_frames=5000).points[0].frame_errors == 0
    rarely = version(DECISION, "bits = (sums < 0) ^ (sums > 124)")
    with refused("was right and is wrong"):
        resume("a.h5", plugins=rarely, workers=1)


def test_a_new_option_is_no_obstacle():
    run(version(), "a.h5")
    newer = version("True\n", NEW_OPTION)
    run(newer, "b.h5", seed=1)
    run(newer, "c.h5", {"mine": "mine:bias=1"}, seed=1)
    (point,) = merge(["a.h5", "b.h5"], plugins=newer).points
    assert (point.decoder, point.frame_errors) == ("mine:bias=0.0", 60)
    with refused("bias was 0.0 and is 1.0"):
        merge(["a.h5", "c.h5"], plugins=newer)
    assert resume("a.h5", plugins=newer, workers=1).points[0].decoder == "mine:bias=0.0"


def test_merge_needs_the_entry_only_where_sources_differ():
    run(version(), "a.h5")
    run(version(), "b.h5", seed=1)
    run(version(DECISION, "bits = sums < 3"), "worse.h5", seed=3)
    (newer,) = run(reworded(), "c.h5", seed=2).points
    assert merge(["a.h5", "b.h5"], "sum.h5").points[0].frame_errors == 60
    with refused("checking that takes the entry itself: unknown decoder 'mine'"):
        merge(["sum.h5", "c.h5"])
    (total,) = merge(["sum.h5", "c.h5"], plugins=reworded()).points
    assert (total.frame_errors, total.provenance) == (90, newer.provenance)
    assert total.info_mbps == newer.info_mbps
    with refused("cannot merge worse.h5 .* and so do its results"):
        merge(["c.h5", "worse.h5"], plugins=reworded())


def test_a_file_of_the_first_release_grows(capfd):
    shutil.copy(ROOT / "tests" / "data" / "format-1.h5", "a.h5")
    before = load("a.h5", 1).points
    after = resume("a.h5", run=1, add="fast-ssc", workers=1).points
    assert [point.counts for point in after[: len(before)]] == [point.counts for point in before]
    assert (after[-1].label, after[-1].code_id in {p.code_id for p in before}) == ("fast-ssc", True)
    assert "and all agree" in capfd.readouterr().err


ESTIMATED = {"n": 6, "k": 2, "snr": 12, "errors": 2, "max_frames": 200, "estimate": "always"}


def test_an_estimate_goes_on_if_its_trials_agree(capfd):
    (before,) = run(version(), "a.h5", **ESTIMATED).points
    assert before.streams[0].estimation.witness[0] == 5
    (after,) = resume("a.h5", plugins=reworded(), workers=1).points
    assert after.streams[0].estimation == before.streams[0].estimation
    assert (len(load("a.h5").points), "left out" in capfd.readouterr().err) == (1, False)


@pytest.mark.slow
def test_an_estimate_is_taken_anew_if_only_its_trials_differ(capfd):
    (before,) = run(version(), "a.h5", **ESTIMATED).points
    worse = version(DECISION, "bits = sums < 8")
    (fresh,) = run(worse, "b.h5", seed=1, **ESTIMATED).points
    assert merge(["a.h5", "b.h5"], plugins=worse).points[0].estimate == fresh.estimate
    (after,) = resume("a.h5", plugins=worse, workers=1).points
    assert after.estimate.fer > 5 * before.estimate.fer
    assert "earlier estimates of mine are left out" in capfd.readouterr().err
    assert load("a.h5").points == [before, after]
