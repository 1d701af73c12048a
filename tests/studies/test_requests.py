"""A request is stored as it was typed, and its rules and levels stand on their own."""

import copy
import dataclasses
import pickle
from pathlib import Path

import h5py
import pytest

import polarbench
from polarbench.results import rules, store
from polarbench.results.levels import Level
from polarbench.results.rules import Rules, StopRule
from polarbench.studies import requests
from support import SMALL, refused
from toys import TOYS, Repeat, Vote, run


def stored(path="a.h5"):
    return store.load(Path(path))[0].request


def test_a_run_keeps_its_request_as_typed():
    entries = {"mine": "vote:gain=2@repeat:track=true", "vote": "vote"}
    results = run(entries, None, esn0="1:2", seed=5, output="a.h5")
    request = stored()
    assert [(each.decoder, each.code) for each in request.entries.values()] == [
        ("vote:gain=2", "repeat:track=true"),
        ("vote", "repeat"),
    ]
    levels = request.entries["mine"].levels
    assert (levels, levels[0].unit, request.seed) == ((1, 1.5, 2), "esn0", 5)
    assert pickle.loads(pickle.dumps(results)).points == results.points

    polarbench.resume("a.h5", add="vote:gain=3@repeat", esn0=0, errors=25, plugins=TOYS, workers=1)
    request = stored()
    assert [each.decoder for each in request.entries.values()] == [
        "vote:gain=2",
        "vote",
        "vote:gain=3",
    ]
    assert (request.entries["mine"].levels, request.rules.errors) == ((0, 1, 1.5, 2), 25)


@pytest.mark.parametrize(("code", "is_advised"), [("polar", True), ("polar:crc=crc32", False)])
def test_an_added_entry_gets_advice_only_on_what_was_left_alone(code, is_advised):
    polarbench.compare("fast-ssc", 2, code=code, errors=3, workers=1, output="a.h5", **SMALL)
    advice = polarbench.resume("a.h5", add="ssc-list:L=8", workers=1).to_dict()["advice"]
    advised = [(each["label"], each["option"]) for each in advice]
    assert (("ssc-list:L=8", "crc") in advised) == is_advised


@pytest.mark.parametrize(
    "entries", ["[]", '{"vote": 3}', '{"vote": {"levels": ["x"], "decoder": null, "code": null}}']
)
def test_a_damaged_request_is_refused(entries):
    run(output="a.h5")
    with h5py.File("a.h5", "r+") as file:
        file["runs/1"].attrs["entries"] = entries
    with refused("is damaged"):
        polarbench.load("a.h5")


def test_a_level_keeps_its_unit_wherever_it_goes():
    level = Level(2, "esn0").for_entry(n=100, k=10, bits_per_symbol=1)
    for each in level, copy.deepcopy(level), pickle.loads(pickle.dumps(level)):
        assert (each, each.unit, each.for_channel, each.text) == (2, "esn0", 12, "2 dB")
    assert Level(0.1, "prob").quality > Level(0.2, "prob").quality


def test_a_new_stop_rule_ends_on_one_frame_with_any_workers(monkeypatch):
    @dataclasses.dataclass(frozen=True)
    class More(Rules):
        max_bit_errors: int = 5000

    rule = StopRule("max_bit_errors", "bits", "{} wrong bits", None, lambda c, _: c.bit_errors)
    monkeypatch.setattr(rules, "STOP_RULES", (*rules.STOP_RULES, rule))
    monkeypatch.setattr(requests, "Rules", More)
    alone, together = (run(errors=10**6, workers=count) for count in (1, 3))
    (point,), (other,) = alone.points, together.points
    assert (point.stop, point.counts) == ("bits", other.counts)
    assert "or 5000 wrong bits" in " ".join(str(alone).split())
    (sooner,) = run(errors=point.frame_errors - 1).points
    assert sooner.bit_errors < 5000 <= point.bit_errors


def test_an_added_entry_gets_the_stored_code_though_its_auto_has_moved():
    class Settling(Repeat):
        name, choice = "repeat", 3
        options = (polarbench.Option.integer("shift", None, "", 0, 9),)

        def __init__(self, n, k, shift):
            super().__init__(n, k, None, False, "none")
            self.shift = self.choice if shift is None else shift
            self.settle("shift", self.shift)

    settings = {"plugins": [Settling, Vote], "workers": 1, "errors": 5}
    polarbench.compare("vote", 2, n=32, k=16, output="a.h5", **settings)
    Settling.choice = 2
    points = polarbench.resume("a.h5", add="vote:gain=2", **settings).points
    assert [point.code for point in points] == ["repeat:shift=3"] * 2


def test_advice_on_an_older_run_fixes_no_auto():
    polarbench.compare("fast-ssc", 2, errors=3, workers=1, output="a.h5", **SMALL)
    with h5py.File("a.h5", "r+") as file:
        del file["runs/1"].attrs["entries"]
    advice = polarbench.resume("a.h5", add="ssc-list:L=8", workers=1).to_dict()["advice"]
    (spec,) = {each["spec"] for each in advice if each["label"] == "ssc-list:L=8"}
    assert ("crc=" in spec, "design-snr" in spec) == (True, False)


def test_a_point_reads_as_a_dataclass():
    (point,) = run(snr=None, esn0=0).points
    fields = dataclasses.asdict(point)
    assert all(fields[key] == point.to_dict()[key] for key in ("ebn0_db", "esn0_db", "code_id"))
