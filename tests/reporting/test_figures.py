"""What a figure shows: curves by choice, the right level and channel, bounds, and sizes."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

import polarbench
from polarbench.analysis.bounds import bound_fer
from polarbench.analysis.bounds.normal import limit_fer
from polarbench.results import store
from polarbench.results.records import Advice
from shown_toys import QAM, by_esn0, curve, made, made_run
from support import call, refused, write


def three():
    return made_run(curve("ldpc"), curve("list:L=8", 0.2), curve("list:L=[32]", 0.4))


def drawn(run, kind="fer", **choices):
    return polarbench.plot(polarbench.Results([run]), kind=kind, **choices)


def legend(figure):
    return [text.get_text().replace("\n", " ") for text in figure.legends[0].get_texts()]


def grey(axes):
    return [line for line in axes.lines if line.get_linewidth() == 2]


def test_curves_are_selected_ordered_and_renamed():
    figure = drawn(three(), "ber", select=["list:L=[32]", "l*8", "*=8"], rename={"list:L=8": "8"})
    assert legend(figure) == ["list:L=[32]", "8"]
    assert figure.axes[0].lines[0].get_ydata()[0] == curve("", 0.4)[0].ber


def test_advice_follows_the_curves_shown():
    advice = [Advice(label, "decoder", "x", "1", "why", label) for label in ("ldpc", "list:L=8")]
    run = dataclasses.replace(three(), advice=tuple(advice))
    figure = drawn(run, select="ldpc", rename={"ldpc": "LDPC"})
    assert figure.get_suptitle() == "† LDPC has a poor default here: try x=1"


def test_limits_hold_for_the_panels_with_that_quantity():
    fer, ber, speed = drawn(three(), "fer,ber,throughput", xlim=(2.5, 5), ylim=(1e-7, None)).axes
    assert {axes.get_xlim() for axes in (fer, ber, speed)} == {(2.5, 5)}
    assert fer.get_ylim()[0] == ber.get_ylim()[0] == 1e-7
    assert fer.get_ylim()[1] > curve("", 0.4)[0].fer
    assert speed.get_ylim()[0] > 1


def test_intervals_can_be_hidden():
    with_bars, without = (drawn(three(), "ber", intervals=each).axes[0] for each in (True, False))
    assert (len(with_bars.lines), len(without.lines)) == (12, 3)


def test_the_command_takes_every_choice():
    store.save(Path("run.h5"), three())
    options = "--select list* --rename list:L=8::Eight --xlim 1: --ylim 1e-6:1 --no-intervals"
    call(f"plot run.h5 -o a.svg --kind fer --bounds {options}")
    picture = Path("a.svg").read_text("utf-8")
    assert [word in picture for word in ("Eight", "meta-converse", "ldpc")] == [True, True, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--select lpdc", "Did you mean 'ldpc'"),
        ("--rename ldpc=x", "OLD::NEW"),
        ("--rename other::x", "unknown curve 'other'"),
        ("--xlim 3", "LOW:HIGH"),
        ("--xlim 4:3", "must rise"),
        ("--xlim 9:", "nothing to see"),
        ("--ylim nan:1", "a low and a high number"),
        ("--ylim 0:1", "above 0"),
        ("--kind ber --bounds", "bounds are on the FER"),
        ("--kind ml", "no curve has an ML bound"),
    ],
)
def test_bad_choices_are_refused(options, message):
    store.save(Path("run.h5"), three())
    with refused(message):
        call(f"plot run.h5 -o a.svg {options}")


@pytest.mark.parametrize(("points", "offset"), [(curve("a"), 0), (by_esn0(curve("a"), 1), 3.0103)])
def test_bounds_lie_at_their_own_level(points, offset):
    run = made_run(points, target_fer=1e-3)
    fer, tradeoff = drawn(run, "fer,tradeoff", bounds=True).axes
    for kind, line, mark in zip(("rcu", "meta-converse"), grey(fer), grey(tradeoff), strict=True):
        level, rate = line.get_xydata()[10]
        assert rate == pytest.approx(bound_fer(kind, 128, 64, level + offset), rel=1e-3)
        assert bound_fer(kind, 128, 64, mark.get_xdata()[0] + offset) == pytest.approx(1e-3, 0.01)
        assert tradeoff.get_xlim()[0] < mark.get_xdata()[0] < tradeoff.get_xlim()[1]
    assert fer.get_ylim()[0] > 1e-5
    level, rate = grey(drawn(run).axes[0])[0].get_xydata()[10]
    assert rate == pytest.approx(limit_fer(128, 64, level + offset), rel=1e-3)


def test_no_limit_is_drawn_for_another_channel():
    qam = made(by_esn0(curve("a"), 4), channel=QAM)
    alone, mixed = polarbench.plot(qam), polarbench.plot(qam, made(curve("a")))
    assert (alone.axes[0].get_xlabel(), mixed.axes[0].get_xlabel()) == ("Es/N0 (dB)", "Eb/N0 (dB)")
    assert alone.axes[0].lines[0].get_xdata()[0] == 2
    assert mixed.axes[0].lines[0].get_xdata()[0] == pytest.approx(2 - 3.0103)
    assert alone.legends[0].get_title().get_text() == f"channel {QAM}"
    assert (legend(alone), legend(mixed)) == (["a"], [f"a on {QAM}", "a on awgn"])
    assert not grey(alone.axes[0]) + grey(mixed.axes[0])
    with refused("these are on qam"):
        drawn(made_run(curve("a"), channel=QAM), bounds=True)
    with refused(r"one \(n, k\)"):
        drawn(made_run(curve("a"), curve("b", k=32)), bounds=True)


def test_a_foreign_esn0_curve_meets_ours_on_qam():
    ours = made(by_esn0(curve("a"), 4), channel=QAM)
    with pytest.warns(UserWarning, match="rate of 2"):
        figure = polarbench.plot(ours, write("theirs.csv", "esn0,fer\n4,0.1\n5,0.01"), kind="fer")
    first, *_, last = figure.axes[0].lines
    assert last.get_xdata()[0] == pytest.approx(first.get_xdata()[2])


def test_the_ml_bound_has_a_line():
    counted = [
        dataclasses.replace(p, counts=dataclasses.replace(p.counts, ml_errors=errors))
        for p, errors in zip(curve("a"), (500, 20, 0), strict=True)
    ]
    figure = drawn(made_run(counted), "ml")
    (line,) = (x for x in figure.axes[0].lines if x.get_label().startswith("ML"))
    assert line.get_xydata().tolist() == [[2, 5e-4], [3, 2e-5]]
    assert line.get_label() in legend(figure)


def test_a_study_of_sizes_is_drawn_against_k():
    curves = [
        curve(f"{name} n={share * k} k={k}", loss + 16 / k, share * k, k)
        for name, loss in (("polar", 0), ("ldpc", 0.6))
        for share in (2, 3)
        for k in (64, 32)
    ]
    run = made_run(*curves, target_fer=1e-3)
    figure = drawn(run, None, intervals=False, rename={"ldpc": "LDPC"})
    lines = np.array([line.get_xydata() for line in figure.axes[0].lines])
    expected = [[[32, 3.5], [64, 3.25]]] * 2 + [[[32, np.nan], [64, 3.85]]] * 2
    np.testing.assert_allclose(lines, expected, atol=0.01)
    assert legend(figure) == [
        *(f"{name}, rate 1/{share}" for name in ("polar", "LDPC") for share in (2, 3)),
        *(f"LDPC n={n} k=32: does not cross that FER" for n in (64, 96)),
    ]
    k, level = grey(drawn(run, "size", bounds=True).axes[0])[0].get_xydata()[1]
    assert (k, bound_fer("rcu", 128, 64, level)) == (64, pytest.approx(1e-3, 0.01))
