"""Two decoders are never pooled, even where their sources are the same."""

from pathlib import Path

import numpy as np
import pytest

import estimate_toys
import polarbench
from polarbench import merge, resume
from polarbench.engine import machine
from polarbench.studies import replay
from support import counts, refused


class Biased(polarbench.Decoder):
    name, family, thread_safe = "biased", "triple", True
    threshold = 0.0

    def decode_batch(self, llrs):
        return (llrs.reshape(len(llrs), 3, -1).sum(axis=1) < self.threshold).astype(np.uint8)


class Dicing(Biased):
    name = "dicing"

    def decode_batch(self, llrs):
        return super().decode_batch(llrs + np.random.default_rng().normal(0, 1, llrs.shape))


PLUGINS = [estimate_toys.Triple, Biased, Dicing]


def run(output=None, entry="biased", snr=4, **options):
    settings = {"n": 24, "k": 8, "errors": 60, "max_time": None, "workers": 1, **options}
    return polarbench.compare(entry, snr, plugins=PLUGINS, output=output, **settings)


def go_on(**options):
    return resume("a.h5", **{"errors": 80, "plugins": PLUGINS, "workers": 1, **options})


@pytest.fixture
def change(monkeypatch):
    return lambda threshold: monkeypatch.setattr(Biased, "threshold", threshold)


def test_an_unchanged_decoder_goes_on_with_its_timings_and_no_note(capfd):
    (before,) = run("a.h5").points
    after = go_on()
    assert counts(after) == counts(run(errors=80))
    assert after.points[0].info_mbps == before.info_mbps
    assert "note" not in capfd.readouterr().err


@pytest.mark.parametrize("options", [{}, {"snr": 5, "errors": None}])
def test_resume_refuses_a_changed_class_attribute(change, options):
    run("a.h5")
    before = Path("a.h5").read_bytes()
    change(2.0)
    with refused(r"for biased, the results have changed, .*class attribute.*: frame \d+ of seed 0"):
        go_on(**options)
    assert Path("a.h5").read_bytes() == before


def test_a_change_shows_in_the_wrong_frames_beyond_the_sample(change, monkeypatch):
    monkeypatch.setattr(replay, "_SAMPLE_SECONDS", 1e-9)
    run("a.h5", snr=8)
    change(1.0)
    with refused("was wrong and is right"):
        go_on()


def test_without_errors_a_change_shows_in_the_estimate(change):
    run("a.h5", snr=12, n=6, k=2, errors=2, max_frames=200, estimate="always")
    change(8.0)
    with refused("first trials of the estimate at 12 dB give other figures"):
        go_on(errors=5000)


def test_another_machine_may_round_a_few_frames_the_other_way(change, monkeypatch):
    run("a.h5")
    change(0.1)
    with refused("the results have changed"):
        go_on()
    described = machine.describe() | {"cpu": "another"}
    monkeypatch.setattr(machine, "describe", lambda: described)
    change(2.0)
    with refused("the results have changed"):
        go_on()
    change(0.1)
    assert go_on().points[0].frame_errors == 80


def test_a_decoder_with_dice_of_its_own_goes_on_with_a_note(capfd):
    run("a.h5", "dicing")
    assert go_on().points[0].frame_errors >= 80
    assert "it answers the same frames in several ways" in capfd.readouterr().err
    go_on(errors=90)
    (note,) = polarbench.load("a.h5").to_dict()["runs"][0]["notes"]
    assert note.startswith("nothing shows that all counts of dicing are from one decoder")


def test_a_decoder_with_dice_is_refused_once_its_rate_has_changed(change):
    first = run("a.h5", "dicing")
    change(8.0)
    with refused(r"it now has \d+ errors in \d+ frames against \d+ errors in"):
        go_on()
    with refused("cannot merge a.h5 .* the results have changed"):
        merge([first, run(None, "dicing", seed=1)], plugins=PLUGINS)


@pytest.fixture
def spoil(monkeypatch):
    """Makes `dicing` fail at random, in this share of the frames."""
    dice = np.random.default_rng(0)

    def patch(share):
        def spoilt(self, llrs):
            return Biased.decode_batch(self, llrs) ^ (dice.random((len(llrs), 1)) < share)

        monkeypatch.setattr(Dicing, "decode_batch", spoilt)

    return patch


def test_a_count_with_dice_ends_whole_and_unbiased(spoil):
    spoil(0.02)
    results = run(None, "dicing", [20 + step / 4 for step in range(40)], errors=25, workers=2)
    assert not results.failures
    assert all(point.frame_errors >= 25 for point in results.points)
    errors, frames = np.sum([(point.frame_errors, point.frames) for point in results.points], 0)
    assert errors / frames == pytest.approx(0.02, rel=0.15)


def test_dice_that_seldom_matter_bring_no_refusal(spoil):
    spoil(1e-4)
    run("a.h5", "dicing", 20, errors=5)
    assert go_on(errors=8).points[0].frame_errors >= 8


@pytest.mark.parametrize("seed", range(8))
def test_nor_do_dice_behind_few_of_the_errors(spoil, seed):
    spoil(1e-4)
    run("a.h5", "dicing", 7, errors=100, seed=seed)
    assert go_on(errors=110).points[0].frame_errors >= 110


def test_a_change_of_dice_that_shows_only_over_all_levels_is_refused(spoil):
    spoil(0.02)
    run("a.h5", "dicing", range(20, 29), errors=20)
    spoil(0.004)
    with refused(r"against \d+ errors"):
        go_on()


@pytest.mark.parametrize("seed", range(5))
def test_slight_dice_bring_no_refusal(monkeypatch, seed):
    dice = np.random.default_rng(seed)
    dithered = lambda self, llrs: Biased.decode_batch(self, dice.normal(llrs, 0.03))  # noqa: E731
    monkeypatch.setattr(Dicing, "decode_batch", dithered)
    run("a.h5", "dicing", seed=seed)
    assert go_on().points[0].frame_errors >= 80


def test_merge_refuses_runs_of_which_only_some_suit_the_entry_here(change, capfd):
    first, second = run(), run(seed=1)
    assert merge([first, second], plugins=PLUGINS).points[0].frame_errors == 120
    assert "note" not in capfd.readouterr().err
    change(2.0)
    other = run(seed=2)
    with refused(r"cannot merge results 1 .* with results 2 .* the results have changed"):
        merge([first, other], plugins=PLUGINS)
    assert merge([first, second], plugins=PLUGINS).points[0].frame_errors == 120
    assert "gives the results of none of the runs" in capfd.readouterr().err
    assert merge([first, other]).points[0].frame_errors == 120
    assert "cannot be built here: unknown decoder 'biased'" in capfd.readouterr().err


def test_merge_without_the_entry_keeps_its_note_and_refuses_rates_that_differ(change):
    first = run()
    (note,) = merge([first, run(seed=1)]).to_dict()["runs"][0]["notes"]
    assert "cannot be built here" in note
    change(8.0)
    with refused(r"biased has 60 errors in \d+ frames against 60 errors in"):
        merge([first, run(seed=1)])
