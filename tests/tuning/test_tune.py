import json
import shlex
import signal
from pathlib import Path

import pytest

import polarbench
import tuning_toys
from polarbench.tuning import tuner
from support import call, counts, refused
from tuning_toys import BEST, SETTINGS, TOYS, Biased, Copies, best_fer, tune


def compare(entries, snr=4, **options):
    return polarbench.compare(entries, snr, plugins=TOYS, **SETTINGS | options)


@pytest.fixture(scope="module")
def tuned():
    return tune()


def test_the_best_wins_and_is_measured_on_fresh_frames(tuned):
    found = tuned.to_dict()
    best, raced = found["best"], found["candidates"][0]
    assert tuned.entry == best["entry"] == raced["entry"] == BEST
    assert best["settings"] == {"copies": "4", "bias": "0"}
    assert raced["identical"] == [{"copies": "5", "bias": "0"}]
    assert best["fer_low"] < best_fer(4) < best["fer_high"]
    assert found["race"]["seed"] != found["runs"][0]["seed"] == 0
    assert counts(tuned.results) == counts(compare(BEST))
    again = compare(BEST, seed=found["race"]["seed"], errors=raced["frame_errors"])
    assert again.points[0].frames == raced["frames"]


def test_the_outcome_does_not_depend_on_the_workers(tuned):
    def race(tuning):
        return [(c["entry"], c["status"], c["frames"]) for c in tuning.to_dict()["candidates"]]

    assert race(tune(workers=2)) == race(tuned)


def test_the_text_is_short_and_ends_with_the_entry(tuned):
    lines = str(tuned).split("\n")
    assert len(lines) < 25
    assert max(map(len, lines)) <= 80
    assert shlex.split(lines[-1]) == [BEST]
    assert [line.split()[:2] for line in lines if "* worse" in line] == [["2", "3.0"]]
    assert "Skipped copies=0: nothing would be sent" in str(tuned)
    assert BEST in tuned._repr_html_()


def test_the_figure_has_the_rate_against_each_option(tuned):
    copies, bias = tuned.plot("tuned.svg").axes
    assert (copies.get_xlabel(), bias.get_xlabel()) == ("copies", "bias, with copies=4")
    marks = [line for line in bias.lines if line.get_label() in ("best", "tie", "worse")]
    raced = [c for c in tuned.to_dict()["candidates"] if c["settings"]["copies"] == "4"]
    assert {tuple(line.get_xydata()[0]) for line in marks} == {
        (float(each["settings"]["bias"]), each["fer"]) for each in raced
    }
    assert Path("tuned.svg").stat().st_size


def test_options_without_effect_tie():
    found = tune(BEST, over="effort=1,2,3", errors=10)
    assert [each["status"] for each in found.to_dict()["candidates"]] == ["best", "tie", "tie"]
    assert "2 tie" in str(found)
    assert "at the end of what was tried" not in str(found)


def test_a_best_value_at_the_end_is_pointed_out():
    found = tune("biased:bias=0", over="copies=1,2,3")
    assert "copies=3 is at the end of what was tried" in str(found)


def test_a_target_is_raced_where_the_best_meets_it():
    found = tune(snr=None, target_fer=best_fer(5)).to_dict()
    needed = found["best"]["required"]
    assert found["best"]["entry"] == BEST
    assert found["race"]["level"] == pytest.approx(5, abs=0.4)
    assert needed["ebn0_db"] == pytest.approx(5, abs=0.4)


@pytest.mark.parametrize(
    ("levels", "raced"),
    [
        ({"snr": "2,4,3"}, 3),
        ({"snr": None, "esn0": -2}, -2),
        ({"snr": None, "prob": "0.2,0.1", "channel": "bsc"}, 0.1),
    ],
)
def test_the_race_is_at_the_middle_level_in_any_unit(levels, raced):
    found = tune("biased:bias=0", errors=10, **levels).to_dict()
    assert found["race"]["level"] == raced
    assert found["best"]["entry"] == BEST


@pytest.mark.slow
def test_estimates_rank_what_cannot_be_counted():
    found = tune("biased:bias=0", 12, estimate="always", errors=8, max_frames=100).to_dict()
    assert found["best"]["entry"] == BEST
    assert [each["status"] for each in found["candidates"]] == ["best", "worse", "worse"]
    assert found["best"]["estimate"]["fer"] == pytest.approx(best_fer(12), rel=0.4)


class Brittle(Biased):
    name = "brittle"

    def decode_batch(self, llrs):
        if self.bias < 0:
            raise ZeroDivisionError("no negative bias")
        if self.bias == 50:
            signal.raise_signal(signal.SIGINT)
        return super().decode_batch(llrs)


def test_a_candidate_that_fails_takes_no_other_with_it():
    found = tune("brittle@copies:copies=4", plugins=[Brittle]).to_dict()
    assert found["best"]["settings"] == {"bias": "0"}
    (skipped,) = found["skipped"]
    assert skipped["settings"] == {"bias": "-4"}
    assert skipped["reason"].endswith("ZeroDivisionError: no negative bias")
    with pytest.raises(polarbench.RunError, match=r"no candidate is left.*no negative bias"):
        tune("brittle", over="bias=-1,-2", plugins=[Brittle])


def test_ctrl_c_ends_a_race():
    with pytest.raises(polarbench.Interrupted):
        tune("brittle", over="bias=50,1", plugins=[Brittle], output="a.h5")
    assert not Path("a.h5").exists()


def test_bad_input_is_refused_before_any_race(monkeypatch):
    monkeypatch.setattr(tuner, "Race", None)
    for entry in BEST, "biased:rule=plain@copies:copies=1":
        with refused("leaves no tunable option open"):
            tune(entry)
    with refused("give the noise levels"):
        tune(snr=None)
    Path("notes.h5").write_text("mine")
    with refused("notes.h5"):
        tune(output="notes.h5")
    with refused("nothing would be sent"):
        compare(["biased", "biased:bias=0@copies:copies=0"], tune=True)


def test_compare_tunes_each_entry_on_other_frames_and_records_the_specs():
    compare(
        ["biased", "biased:bias=1@copies:copies=1", "biased:rule=plain"], tune=True, output="a.h5"
    )
    labels = [BEST, "biased:bias=1@copies:copies=1", "biased:rule=plain@copies:copies=4"]
    stored = polarbench.load("a.h5")
    assert counts(stored) == counts(compare(labels))
    assert (stored.points[0].decoder, stored.points[0].code) == (
        "biased:rule=shift,bias=0.0,effort=1",
        "copies:copies=4",
    )
    assert "biased tuned at 4 dB" in str(stored)
    assert (
        polarbench.resume("a.h5", errors=50, plugins=TOYS, workers=1).points[0].frame_errors == 50
    )


def test_compare_keeps_own_labels_and_one_of_two_entries_that_end_alike():
    named = compare({"mine": "biased:bias=0"}, tune=True, errors=10)
    assert [(point.label, point.code) for point in named.points] == [("mine", "copies:copies=4")]
    alike = compare(["biased", BEST], tune=True)
    assert [point.label for point in alike.points] == [BEST]


@pytest.mark.slow
def test_the_commands(capsys):
    common = f"-n 32 -k 8 --snr 4 --errors 20 --workers 1 --plugin {tuning_toys.__file__} --json"
    call(f"tune biased --over bias=0,9 --over copies -o a.h5 --plot a.png {common}")
    assert json.loads(capsys.readouterr().out)["best"]["entry"] == BEST
    assert polarbench.load("a.h5").points[0].label == BEST
    assert Path("a.png").exists()
    call(f"compare biased:bias=0 --tune {common}")
    assert json.loads(capsys.readouterr().out)["points"][0]["label"] == BEST


def test_a_class_is_tuned_and_an_instance_is_left_alone():
    assert tune(Biased, errors=10, code="copies:copies=4").entry == BEST
    with refused("leaves no tunable option open"):
        tune(Biased(Copies(32, 8, 1), "shift", 1.0, 1))
