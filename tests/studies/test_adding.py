"""Runs that gain entries and levels, and runs that are joined."""

from dataclasses import replace
from pathlib import Path

import pytest

import polarbench
from polarbench import load, merge, resume, run_suite
from polarbench.results import store
from support import call, counts, refused, write
from toys import TOYS, Vote, run


class First(Vote):
    """It looks at one copy only."""

    name = "first"
    options = (*Vote.options, polarbench.Option.choice("precision", ("f32", "i8"), "unused"))
    frames = 0

    def __init__(self, code, weights, gain, precision):
        super().__init__(code, weights, gain)

    def decode_batch(self, llrs):
        First.frames += len(llrs)
        return (llrs[:, : self.code.k] < 0).astype("u1")


def grow(path="a.h5", plugins=(First,), **options):
    return resume(path, plugins=[*TOYS, *plugins], workers=1, **options)


def both(entries=("first", "vote"), snr=(2, 4), **options):
    return run(list(entries), snr, [First], **options)


def from_another_machine(path):
    (stored,) = store.load(Path(path))
    store.save(Path(path), replace(stored, machine={**stored.machine, "cpu": "another"}))


def test_an_added_entry_is_paired_and_the_others_rest():
    before, whole = both(["first"], seed=7, output="a.h5"), both(seed=7)
    decoded = First.frames
    after = grow(add="vote")
    assert First.frames == decoded
    assert after.points[:2] == before.points
    assert counts(after) == counts(whole)
    assert after.to_dict()["verdicts"] == whole.to_dict()["verdicts"]
    assert all(each["test"] == "paired" for each in after.to_dict()["verdicts"])
    assert load("a.h5").points == after.points == grow(add="vote").points


def test_levels_are_added_in_order_and_to_added_entries_too():
    before = both(["first"], output="a.h5")
    after = grow(add=["vote"], snr="1:1:4")
    assert counts(after) == counts(both(snr="1:1:4"))
    assert after.points[1:4:2] == before.points
    with refused("levels as Eb/N0: give more with --snr"):
        grow(esn0=3)


@pytest.mark.parametrize(
    ("unit", "channel", "levels"), [("esn0", "awgn", [-1, 0]), ("prob", "bsc", [0.2, 0.1])]
)
def test_levels_in_other_units(unit, channel, levels):
    run(snr=None, channel=channel, output="a.h5", **{unit: levels[1]})
    whole = run(snr=None, channel=channel, **{unit: levels})
    assert counts(grow(**{unit: levels[0]})) == counts(whole)


def test_the_command_adds():
    options = {"n": 128, "k": 64, "errors": 5, "max_time": None, "workers": 1}
    polarbench.compare("ssc-list:L=8", 3, output="a.h5", **options)
    call("resume a.h5 --add fast-ssc --snr 2 --workers 1")
    whole = polarbench.compare(["ssc-list:L=8", "fast-ssc"], [2, 3], **options)
    assert counts(load("a.h5")) == counts(whole)
    assert load("a.h5").to_dict()["advice"] == whole.to_dict()["advice"] != []


def test_an_added_entry_takes_the_runs_code_and_precision():
    options = {"code": "repeat:track=true", "precision": "i8"}
    both(["first", "vote@repeat"], output="a.h5", **options)
    added = grow(add="first:gain=2").points[-1]
    assert ("track=true" in added.code, "precision=i8" in added.decoder) == (True, True)
    both(output="b.h5")
    grow("b.h5", add={"tracking": "vote@repeat:track=true"})
    before = Path("b.h5").read_bytes()
    with refused("several codes that vote:gain=2 could take"):
        grow("b.h5", add="vote:gain=2")
    with refused("gain was 1.0 and is 2.0"):
        grow("b.h5", add={"vote": "vote:gain=2@repeat"})
    assert Path("b.h5").read_bytes() == before


@pytest.mark.slow
def test_an_added_entry_searches_for_the_target_too():
    both(["vote"], None, target_fer=0.05, output="a.h5")
    whole = both(["vote", "first"], None, target_fer=0.05)
    assert grow(add="first").to_dict()["required"] == whole.to_dict()["required"]


def test_levels_that_are_asked_for_pass_a_suites_floor():
    write("s.toml", 'n = 32\nk = 16\nsnr = [4, 5]\nerrors = 9\nfer-floor = 0.9\nentries = ["vote"]')
    assert len(run_suite("s.toml", plugins=TOYS, workers=1, output="a.h5").points) == 1
    assert [point.level for point in grow(snr=6).points] == [4, 6]


def test_an_entry_without_its_plugin_is_an_obstacle_only_if_it_has_work():
    before = both(["first"], output="a.h5")
    for more in {"snr": 5}, {"errors": 30}:
        with refused("unknown decoder 'first'"):
            grow(plugins=(), add="vote", **more)
    assert grow(plugins=(), add="vote").points[:2] == before.points


def test_another_machine_times_all_entries_anew():
    before = both(["first"], output="a.h5")
    from_another_machine("a.h5")
    after = grow(add="vote")
    assert after.to_dict()["runs"][0]["machine"] == before.to_dict()["runs"][0]["machine"]
    assert 0 < after.points[0].info_mbps != before.points[0].info_mbps


def test_merge_joins_entries_with_their_timings(capfd):
    first, vote = both(["first"], output="a.h5"), both(["vote"], output="b.h5")
    joined = merge(["a.h5", "b.h5"], "sum.h5")
    assert joined.points == first.points + vote.points
    assert joined.to_dict()["verdicts"] == both().to_dict()["verdicts"]
    assert counts(grow("sum.h5", snr=3)) == counts(both(snr=[2, 3, 4]))
    from_another_machine("b.h5")
    assert [bool(p.info_mbps) for p in merge(["a.h5", "b.h5"]).points] == [True, True, False, False]
    assert "timings of vote are left out" in capfd.readouterr().err


def test_merge_refuses_unequal_sizes_unless_asked():
    parts = both(["first"]), both(["vote"], n=64)
    with refused(r"results 2 .* has \(n, k\) = \(64, 16\)"):
        merge(parts)
    assert len(merge(parts, allow_unequal=True).points) == 4


def test_results_are_merged_in_memory_and_saved_once():
    run(output="a.h5")
    total = merge([run(seed=1), "a.h5", run(seed=2)])
    assert (total.path, total.points[0].frame_errors) == (None, 60)
    for _ in range(2):
        total.save("a.h5")
    assert load("a.h5").points[1:] == total.points
    assert total.to_dict() == load("a.h5", 2).to_dict()
    with refused("not HDF5"):
        total.save(write("notes.txt", "notes"))


def test_saving_replaces_no_later_state():
    early = run(output="a.h5")
    grow(errors=30)
    for name in "b.h5", "c.h5", "d.h5", "e.h5", "f.h5", "a.h5":
        early.save(name)
    assert [point.frame_errors for point in load("a.h5").points] == [30, 20]
