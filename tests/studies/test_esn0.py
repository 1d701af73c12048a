"""Levels in Es/N0: each entry runs at its own Eb/N0, and entries meet at the level asked for."""

import math

import pytest
from scipy.stats import norm

import polarbench
from polarbench import load, merge, resume
from support import ROOT, call, counts, refused
from toys import TOYS, Repeat, run

HALF = 10 * math.log10(2)


class Wide(type(polarbench.make_channel())):
    name, bits_per_symbol = "wide", 4


class Quarter(Repeat):
    name = "quarter"

    @classmethod
    def fixed_size(cls, **options):
        return 32, 8


def by_esn0(levels, entries="vote", **options):
    return run(entries, None, [Wide, Quarter], esn0=levels, **options)


def test_points_carry_both_levels():
    (asked,), (other,) = by_esn0(5, channel="wide").points, run(snr=5).points
    assert (asked.esn0_db, asked.ebn0_db) == (5, pytest.approx(5 - HALF))
    assert (other.ebn0_db, other.esn0_db) == (5, pytest.approx(5 - HALF))
    assert (asked.level.text, other.level.text) == ("5 dB", "5 dB")
    assert "esn0_db" not in run(snr=None, channel="bsc", prob=0.1).points[0].to_dict()


def test_counts_estimates_and_tracking_codes_follow_the_ebn0():
    options = {"code": "repeat:track=true", "estimate": "always", "errors": 3}
    (asked,) = by_esn0(1, **options).points
    (same,) = run(snr=asked.ebn0_db, **options).points
    assert (asked.counts, asked.code_id) == (same.counts, same.code_id)
    assert asked.estimate == same.estimate is not None


def test_unequal_rates_meet_at_equal_esn0():
    options = {"allow_unequal": True, "errors": 400, "target_fer": 0.1}
    found = by_esn0("-3:1:3", ["vote", "vote@quarter"], **options).to_dict()
    for point in found["points"]:
        copies = point["n"] // point["k"]
        assert point["ebn0_db"] == pytest.approx(point["esn0_db"] + 10 * math.log10(copies))
        ber = norm.sf(math.sqrt(2 * copies * 10 ** (point["esn0_db"] / 10)))
        assert point["fer"] == pytest.approx(1 - (1 - ber) ** point["k"], rel=0.2)
    assert [each["level"] for each in found["verdicts"]] == list(range(-3, 4))
    (half, quarter), (gain,) = found["required"], found["gains"]
    for need, offset in (half, HALF), (quarter, 2 * HALF):
        for end in "db", "low", "high":
            assert need[f"ebn0_{end}"] == pytest.approx(need[f"esn0_{end}"] + offset)
    assert (gain["better"], gain["unit"]) == ("vote@quarter", "esn0")
    assert gain["gain_db"] == pytest.approx(half["esn0_db"] - quarter["esn0_db"])


def test_resume_and_merge_keep_the_unit():
    by_esn0([0, 1], output="a.h5")
    assert counts(resume("a.h5", errors=30, plugins=TOYS)) == counts(by_esn0([0, 1], errors=30))
    by_esn0([1, 2], seed=1, output="b.h5")
    merge(["a.h5", "b.h5"], "sum.h5")
    assert [(p.level, p.frame_errors) for p in load("sum.h5").points] == [(0, 30), (1, 50), (2, 20)]
    run(snr=1, output="c.h5")
    with refused("levels are in Eb/N0 and in Es/N0"):
        merge(["a.h5", "c.h5"])


def test_another_symbol_size_is_not_pooled(monkeypatch):
    by_esn0(3, channel="wide", output="a.h5")
    monkeypatch.setattr(Wide, "bits_per_symbol", 2)
    by_esn0(3, channel="wide", output="b.h5", seed=1)
    with refused("bits a symbol"):
        resume("a.h5", plugins=[*TOYS, Wide])
    with refused("bits a symbol"):
        merge(["a.h5", "b.h5"])


def test_older_files_gain_the_esn0():
    for name in "format-1.h5", "format-2.h5":
        for point in load(ROOT / "tests" / "data" / name).points:
            if point.prob is None and "awgn=polarbench" in point.provenance.sources:
                offset = 10 * math.log10(point.k / point.n)
                assert point.esn0_db == pytest.approx(point.ebn0_db + offset)
            else:
                assert point.esn0_db is None


def test_levels_in_the_wrong_unit_are_refused():
    with refused("not both"):
        call("compare sc --snr 1 --esn0 1")
    with refused("as --prob"):
        call("compare sc --channel bsc --esn0 1")
