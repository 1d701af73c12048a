"""Entries whose code sets their size and modulation, in one run, file and figure."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest

import polarbench
from support import call, counts, refused, write

QPSK, QAM = (f"ldpc:scale=0.75@nr-shared:mcs={mcs},prbs=1" for mcs in (5, 14))
OTHER = QAM.replace("scale=0.75", "scale=0.3")
QUICK = {"errors": 20, "max_frames": 300, "max_time": None}


def channels(results):
    return [point["channel"] for point in results.to_dict()["points"]]


def qam(order, fading="none"):
    return f"qam:order={order},demapper=exact,fading={fading}"


def test_each_gets_its_own_qam_and_only_equals_get_a_verdict():
    results = polarbench.compare([QPSK, QAM, OTHER], esn0=8, output="run.h5", **QUICK)
    shown = polarbench.load("run.h5").to_dict()
    assert shown == results.to_dict()
    assert channels(results) == [qam(4), qam(16), qam(16)]
    assert [point["limit_fer"] is None for point in shown["points"]] == [False, True, True]
    assert [(v["better"], v["worse"]) for v in shown["verdicts"]] == [(QAM, OTHER)]
    assert "get no verdict" in str(results)
    alone = polarbench.compare(
        "ldpc:scale=0.75@nr-ldpc:bits-per-symbol=4", esn0=8, n=528, k=288, channel="qam", **QUICK
    )
    assert counts(alone)[0][1:] == counts(results)[1][1:]


def test_a_named_channel_takes_what_it_leaves_open_and_a_mismatch_is_noted():
    def run(channel):
        return polarbench.compare([QPSK, f"{QAM},harq=0+2"], esn0=8, channel=channel, **QUICK)

    faded = run("qam:fading=block")
    assert channels(faded) == [qam(4, "block,gains=1"), qam(16, "block,gains=2")]
    assert not faded.to_dict()["runs"][0]["notes"]
    for channel, expected, noted in ("qam:order=16", qam(16), 1), ("awgn", "awgn", 2):
        named = run(channel)
        assert channels(named) == [expected] * 2
        assert str(named).count("made for") == noted
        assert not named.to_dict()["verdicts"]


def test_an_entry_that_takes_such_a_size_takes_its_channel_too():
    polar = "ssc-list:L=8@nr-polar"
    results = polarbench.compare([polar, QAM, QPSK], esn0=7, **QUICK)
    assert channels(results) == [qam(16), qam(16), qam(4)]
    assert [{v["better"], v["worse"]} for v in results.to_dict()["verdicts"]] == [{polar, QAM}]
    apart = polarbench.compare([polar, QAM], esn0=7, n=128, k=64, **QUICK)
    assert (channels(apart), apart.to_dict()["verdicts"]) == (["awgn", qam(16)], [])
    with refused(r"\(528, 288\), and the comparison \(128, 64\)"):
        polarbench.compare([QAM, QPSK], esn0=7, n=128, k=64)


@pytest.mark.slow
def test_an_entry_without_a_code_takes_the_mcs_with_its_harq():
    entries = [f"{QAM},harq=0+2", "ldpc:rule=offset"]
    polarbench.compare(entries[0], esn0=3, output="first.h5", **QUICK)
    both = polarbench.compare(entries, esn0=3, **QUICK)
    for results in both, polarbench.resume("first.h5", add=entries[1]):
        first, second = results.points
        assert (first.code, first.channel) == (second.code, second.channel)
        assert "only the last round's FER is judged" in str(results)


def test_a_search_crosses_the_flat_curve_of_block_fading():
    """One bit with a Rayleigh gain is wrong with the chance (1 - √(g / (1 + g))) / 2."""
    found = polarbench.compare(
        "ml@nr-polar", n=2, k=1, channel="qam:order=4,fading=block", target_fer=1e-3, max_time=None
    )
    (need,) = found.to_dict()["required"]
    assert need["ebn0_low"] < 10 * np.log10(0.998**2 / (1 - 0.998**2)) < need["ebn0_high"]


def test_harq_is_drawn_over_ebn0_only_with_a_warning():
    harq = polarbench.compare(f"{QAM},harq=0+2", esn0=3, output="harq.h5", **QUICK)
    other = polarbench.compare("ldpc:scale=0.8", 2, n=128, k=64, output="other.h5", **QUICK)
    with pytest.warns(UserWarning, match="Eb/N0 counts even the rounds"):
        polarbench.plot(harq, other)
    call("report harq.h5 other.h5 -o report.html")
    assert Path("report.html").read_text("utf-8").count("<figure>") == 2


@pytest.mark.slow
def test_runs_merge_and_grow_into_the_run_that_had_them_all():
    whole = polarbench.compare([QPSK, QAM], esn0=[0, 7], **QUICK)
    parts = [polarbench.compare(each, esn0=[0, 7], **QUICK) for each in (QPSK, QAM)]
    parts[0].save("first.h5")
    for joined in polarbench.merge(parts), polarbench.resume("first.h5", add=QAM):
        assert (counts(joined), channels(joined)) == (counts(whole), channels(whole))
        assert not joined.to_dict()["verdicts"]
    assert len(whole.wrong_frames(whole.points[3])) == whole.points[3].frame_errors
    faded = polarbench.compare(QAM, esn0=7, channel="qam:fading=block", output="faded.h5", **QUICK)
    with refused("the channels are .*none and .*block"):
        polarbench.merge([whole, faded])
    added = polarbench.resume("faded.h5", add=[QPSK, "ssc-list:L=8@nr-polar"])
    assert channels(added) == [qam(order, "block,gains=1") for order in (16, 4, 16)]


def test_a_target_is_found_in_esn0_and_exported_with_the_codes_options(capsys):
    results = polarbench.compare([QPSK, QAM], target_fer=0.1, output="run.h5", **QUICK)
    assert "Es/N0 for FER 0.1" in str(results)
    assert not results.to_dict()["gains"]
    call("show run.h5 --required")
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert [(row["code_mcs"], row["k"]) for row in rows] == [("5", "96"), ("14", "288")]
    for row, need in zip(rows, results.to_dict()["required"], strict=True):
        bits = float(row["payload_bits_per_symbol"])
        assert bits == pytest.approx(int(row["k"]) / 132)
        assert float(row["esn0_db"]) == need["esn0_db"]
        assert 1 < need["esn0_db"] - 10 * np.log10(2**bits - 1) < 3
    by_ebn0 = polarbench.compare(QAM, "3:6", target_fer=0.1, **QUICK)
    (need,) = by_ebn0.to_dict()["required"]
    assert all(f"{need[key]:.2f}" in str(by_ebn0) for key in ("ebn0_db", "esn0_db"))
    polarbench.compare(QAM, 3, output="plain.h5", **QUICK)
    with refused("add --target-fer"):
        call("show plain.h5 --required")


def test_the_axis_can_be_chosen_for_results_and_foreign_curves(capsys):
    results = polarbench.compare([QPSK, f"{QAM},harq=0+2"], esn0=[0, 2], **QUICK)
    rounds, link = polarbench.plot(results).axes
    assert (rounds.get_xlabel(), link.get_ylabel()[:15]) == ("Es/N0 (dB)", "Link throughput")
    drawn = [list(line.get_ydata()) for line in link.lines]
    points = results.to_dict()["points"]
    assert [point["link_throughput"] for point in points[2:]] in drawn
    assert [p["fer_round_1"] for p in points[2:]] in [list(e.get_ydata()) for e in rounds.lines]
    labels = [text.get_text() for text in link.figure.legends[0].get_texts()]
    assert labels[0] == QPSK

    def levels(*sources, **options):
        axes = polarbench.plot(*sources, kind="fer", intervals=False, **options).axes[0]
        return list(axes.lines[0].get_xdata())

    results.save("run.h5")
    call("show run.h5 --csv")
    assert levels(write("own.csv", capsys.readouterr().out), results) == [0, 2]
    results = polarbench.compare([QPSK, QAM], esn0=[0, 2], **QUICK)
    assert levels(results, axis="ebn0") == [point["ebn0_db"] for point in points[:2]]
    theirs = write("theirs.csv", "esn0,fer\n1,0.1\n2,0.01\n")
    assert levels(theirs, results) == [1, 2]
    halved = write("halved.csv", "# rate = 2\nebn0,fer\n1,0.1\n2,0.01\n")
    assert levels(halved, results) == pytest.approx([4.0103, 5.0103])
    with refused("its level is Es/N0, and the plot runs over Eb/N0"):
        levels(theirs, results, axis="ebn0")
    with refused("unknown axis"):
        levels(results, axis="sinr")


@pytest.mark.slow
def test_a_suite_follows_each_curve_to_its_floor_and_harq_until_one_round_will_do():
    suite = """
        target-fer = 0.3
        fer-floor = 0.02
        errors = 30
        max-frames = 400
        max-time = inf
        entries = [
            { spec = "ldpc:scale=0.75@nr-shared:prbs=1", sweep = { mcs = [2, 12] } },
            { spec = "ldpc:scale=0.75@nr-shared:prbs=1,mcs=2,harq=0+2", esn0 = "-6:2:6" },
        ]
    """
    results = polarbench.run_suite(write("mcs.toml", suite))
    last = {point["label"]: point for point in results.to_dict()["points"]}
    assert all(point.get("fer_round_1", point["fer"]) < 0.02 for point in last.values())
    assert [*last.values()][-1]["esn0_db"] == 0
    (axes,) = polarbench.plot(results, kind="mcs").axes
    assert list(axes.lines[-1].get_xdata()) == [2, 12]
    assert axes.figure.legends[0].get_texts()[0].get_text() == "ldpc:scale=0.75@nr-shared:prbs=1"


@pytest.mark.slow
def test_a_plugins_channel_that_gains_an_option_stays_one_channel():
    source = """
        import polarbench

        class Mine(polarbench.Channel):
            name = "mine"
            options = OPTIONS

            def __init__(self, **options):
                self.inner = polarbench.make_channel("awgn")

            def transmit(self, *arguments):
                return self.inner.transmit(*arguments)
    """
    settings = {"plugins": [write("mine.py", source.replace("OPTIONS", "()"))], "workers": 1}
    polarbench.compare("ldpc", 1, n=128, k=64, channel="mine", output="run.h5", **QUICK, **settings)
    write("mine.py", source.replace("OPTIONS", '[polarbench.Option.flag("new", False, "")]'))
    results = polarbench.resume("run.h5", add="ldpc:scale=0.8", **settings)
    assert channels(results) == ["mine:new=false"] * 2
    assert len(results.to_dict()["verdicts"]) == 1
