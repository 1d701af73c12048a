"""Curves from elsewhere, in the layouts that other tools and people give them."""

import contextlib
import math
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import polarbench
from polarbench.io.curves import read_curves
from support import SMALL, call, refused, write

PIPES = """\
EbNo [dB] |     BER |    BLER | bit errors | num bits | block errors | num blocks | status
------------------------------------------------------------------------------------------
      1.0 | 1.0e-01 | 5.0e-01 |         64 |      640 |            5 |         10 | iter: 0/9
      1.0 | 5.0e-02 | 2.5e-01 |       3200 |    64000 |          250 |       1000 | reached target
      2.0 | 5.0e-03 | 5.0e-02 |        640 |   128000 |          100 |       2000 | reached max

Simulation stopped as no error occurred @ EbNo = 3.0 dB.
"""
TRACE = """\
title=theirs
#    ** Bit rate  = 0.5 (1/2)
#    ** Code rate = 0.75 (3/4)
# Es/N0 | Eb/N0 ||  FRA |  BE |  FE |  BER |  FER || ET/RT
#  (dB) |  (dB) ||      |     |     |      |
  -2.01 |  1.00 || 1000 | 900 | 250 | 5e-2 | 0.25
# -1.51 |  1.50 ||   10 |   9 |   9 | 1e-1 | 0.90
  -1.01 |  2.00 || 2000 | 700 | 100 | 5e-3 | 0.05 || 01h52'29 x
"""
LAYOUTS = [
    PIPES,
    TRACE,
    TRACE.replace("#", "\x1b[1m#\x1b[0m"),
    "```csv\nebn0,frames,errors\n1.000,100.000,25.000\n2.000,100.000,5.000\n```",
    "| Eb/N0 (dB) | FER |\n|:--|--:|\n| 1 | 0,25 |\n| 2 | 0,05 |",
    "Eb/N0,FER,BER\ndB,-,-\n1,0.25,0.1\n2,0.05,0.01\nTotal,0.3,0.11",
    "label;Eb/N0;frames;errors\n;[dB];;\na;1;100;25\na;2;100;5\nTotal;;200;30",
    "Eb/N0,FER\n(dB),(%)\n1,25\n2,5",
    "Eb/N0 [dB]\tFER [%]\n1\t25\n2\t5",
    "# FER vs Eb/N0\nFER and SNR of run 7\nebn0,fer\n1,0.25\n2,0.05",
    "ebn0,fer\n1,25%\n2,5%",
    "SNR,Eb/N0,FER,FER_low\n4,1,0.25,0.2\n5,2,0.05,0.04",
    "# rate = 1/10\nEs/N0 (dB),BLER\n-9,0.25\n-8,0.05",
    "SNR (Es/N0),rate,FER\n-9,0.1,0.25\n2,1,0.05",
]


def read(text):
    return read_curves(polarbench.InputFile(write("curve.csv", text)))


def values(rates):
    return {round(level, 6): rate.value for level, rate in rates.items()}


@pytest.mark.parametrize("text", LAYOUTS)
def test_layouts_of_one_curve(text):
    (curve,) = read(text)
    assert (values(curve.fer), curve.notes) == ({1: 0.25, 2: 0.05}, [])


def test_counts_between_pipes_give_intervals():
    (curve,) = read(PIPES)
    assert (curve.fer[1].low, curve.fer[1].high) == pytest.approx((0.2234, 0.2781), abs=1e-4)
    assert values(curve.ber) == {1: 0.05, 2: 0.005}


def test_a_trace_without_ebn0_takes_the_payloads_rate():
    (curve,) = read(TRACE.replace("Eb/N0", "other"))
    assert (curve.label, list(curve.fer)) == ("theirs", pytest.approx([1, 2], abs=1e-3))


def test_a_wide_table_holds_several_curves():
    curves = read("SNR,BLER_L1,BER_L1,FER (L8)\n1,0.5,0.1,0.2\n2,0.1,0.01,")
    assert [(each.label, values(each.fer), values(each.ber)) for each in curves] == [
        ("curve L1", {1: 0.5, 2: 0.1}, {1: 0.1, 2: 0.01}),
        ("curve L8", {1: 0.2}, {}),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Es/N0 (dB),BLER\n-2,0.3", "line 1: its level is Es/N0"),
        ("Es/N0,mine\ndB,-\n-2,0.3", "line 1: name the columns: the level ebn0, esn0 or prob"),
        ("SNR,SC,SCL\n1,0.3,0.1", "fer_A, fer_B"),
        ("Eb/N0,FER\nlinear,-\n2,0.3", "line 2: its level is linear"),
        ("snr ber fer\ndB %\n2 0.1 0.3", "line 2: give each column a unit"),
        ('snr,frames,errors\n1,"250,000",100', "line 2: .* thousands separator"),
        ("snr | a | b | fer | ber\n1 | 7 | 0.5 | 0.1", "line 1: it names 5 columns, for rows of 4"),
        ("snr,fer\n1,0.3\nl.5,0.2", "line 3: snr must be a number"),
    ],
)
def test_what_cannot_be_told_is_refused(text, message):
    with refused(message):
        read(text)


@settings(max_examples=200)
@given(st.sampled_from(LAYOUTS), st.integers(0, 400), st.integers(0, 9), st.text('|#%,-\n/0 "'))
def test_damage_gives_sound_rates_or_a_message(text, place, cut, piece):
    place %= len(text)
    with contextlib.suppress(polarbench.InputError):
        for curve in read(text[:place] + piece + text[place + cut :]):
            assert all(math.isfinite(x) and 0 <= rate.value <= 1 for x, rate in curve.fer.items())


def warned(*sources):
    with pytest.warns(UserWarning, match="curve") as caught:
        figure = polarbench.plot(*sources)
    return figure, [str(each.message) for each in caught]


def test_assumed_columns_and_impossible_curves_are_warned_of():
    _, (note,) = warned(write("curve.txt", "1 0.5 0.2\n2 0.1 0.01"))
    assert "taken as Eb/N0 in dB, FER and BER" in note
    _, (columns, limit) = warned(write("curve.txt", "-9 0.2\n-7 0.001"))
    assert "taken as Eb/N0 in dB and FER" in columns
    assert "beyond Shannon's limit for any code at -7 dB" in limit
    with pytest.warns(UserWarning, match="curve"):
        call("report curve.txt -o page.html")
    notes = " ".join(re.findall('<p class="note">(.*?)</p>', Path("page.html").read_text("utf-8")))
    assert "no header" in notes
    assert "lies beyond" in notes


def test_results_lend_their_rate_and_their_limit():
    results = polarbench.compare(["sc"], snr=[2], **SMALL)
    figure, (note,) = warned(write("curve.csv", "Es/N0,FER\n-1,0.3"), results)
    assert figure.axes[0].lines[0].get_xdata()[0] == pytest.approx(2.0103)
    assert "rate of 0.5" in note
    _, (note,) = warned(results, write("curve.csv", "SNR,FER\n-1,0.04"))
    assert "beyond the limit for (128, 64) codes" in note
    polarbench.plot(results, write("curve.csv", "SNR,FER\n2,0.04"))


@pytest.mark.parametrize("label", ["L=8; no CRC", "run #2", "at 5 % load", "a // b"])
@pytest.mark.parametrize("between", [",", ";", "\t"])
def test_a_quoted_cell_holds_no_delimiter_and_no_comment(label, between):
    rows = [["label", "ebn0", "fer"], [f'"{label}"', "1", "0.25"], [f'"{label}"', "2", "0.05"]]
    (curve,) = read("\n".join(map(between.join, rows)))
    assert label in curve.label
    assert values(curve.fer) == {1: 0.25, 2: 0.05}


def test_a_quoted_label_keeps_its_comma():
    write("labelled.csv", 'label,ebn0,fer\n"ldpc:scale=0.8,iterations=5",3,"0,25"\n')
    (curve,) = read_curves(polarbench.InputFile("labelled.csv"))
    assert (curve.label, curve.fer[3].value) == ("ldpc:scale=0.8,iterations=5", 0.25)
