import csv
import io
from pathlib import Path

import pytest

import polarbench
from estimate_toys import point, run_of
from polarbench.io.curves import read_curves
from polarbench.results import store
from support import call, write


@pytest.fixture
def results():
    points = point("a", 3, 100), point("a", 4, fer=1e-14), point("a", 5, fer=1e-17, precision=1)
    store.save(Path("run.h5"), run_of(*points, target_fer=1e-9))
    return polarbench.load("run.h5")


@pytest.mark.parametrize("form", ["", "--markdown", "--latex"])
def test_tables_mark_estimates(results, form, capsys):
    call(f"show run.h5 {form}")
    text = capsys.readouterr().out
    rates = ("10^{-14}", "10^{-17}") if form == "--latex" else ("1.0e-14", "1.0e-17")
    (sure,), (unsure,) = ([x for x in text.splitlines() if rate in x] for rate in rates)
    assert "estimate" in sure
    assert "unreliable" not in sure
    assert "unreliable" in unsure
    assert text.count("upper bound") == 2
    assert results.points[2].estimate.note[:20] in text
    assert max(map(len, str(results).splitlines())) <= 80


def test_csv_keeps_estimates_apart_from_counts(results, capsys):
    call("show run.h5 --csv")
    text = capsys.readouterr().out
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [row["estimate_reliable"] for row in rows] == ["", "True", "False"]
    assert (float(rows[1]["fer"]), float(rows[1]["estimate_fer"])) == (
        0,
        pytest.approx(1e-14, rel=1e-6, abs=0),
    )
    (curve,) = read_curves(polarbench.InputFile(write("own.csv", text)))
    assert [rate.value for rate in curve.fer.values()] == [1e-4, 0, 0]


def test_a_figure_tells_the_three_kinds_apart(results):
    figure = polarbench.plot(results, kind="fer,tradeoff")
    fer, tradeoff = figure.axes
    marked = {x.get_label(): list(x.get_xdata()) for x in fer.lines if "estimate" in x.get_label()}
    assert marked == {"estimate": [4], "unreliable estimate": [5]}
    assert [arrow.xy[0] for arrow in fer.texts] == [5]
    assert fer.get_ylim()[0] < 1e-17
    assert set(marked) < {text.get_text() for text in figure.legends[0].get_texts()}
    assert tradeoff.lines[0].get_xdata()[0] == results.to_dict()["required"][0]["ebn0_db"]
    assert tradeoff.lines[1].get_label() == "estimate"


def test_a_point_with_a_reliable_estimate_has_one_mark():
    points = point("a", 3, 100), point("a", 4, 1, fer=2e-6), point("a", 5, fer=1e-9)
    (axes,) = polarbench.plot(polarbench.Results([run_of(*points)]), kind="fer").axes
    marks = [xy for line in axes.lines if line.get_marker() != "None" for xy in line.get_xydata()]
    assert {(x, y) for x, y in marks if x > 3 and y > 0} == {(4, 2e-6), (5, 1e-9)}
    assert not axes.texts


def test_an_unreliable_estimate_is_not_drawn_over_a_good_count():
    points = point("a", 3, 20, fer=2e-5, precision=1), point("a", 4, 19, fer=2e-5, precision=1)
    (axes,) = polarbench.plot(polarbench.Results([run_of(*points)]), kind="fer").axes
    marks = [list(x.get_xdata()) for x in axes.lines if x.get_label() == "unreliable estimate"]
    assert marks == [[4]]


def test_a_report_has_the_notes_of_foreign_curves_as_text(results):
    with pytest.warns(UserWarning, match="no header"):
        call(["report", "run.h5", write("R&D.csv", "3,0.1\n4,0.01"), "-o", "page.html"])
    page = Path("page.html").read_text("utf-8")
    assert '<p class="note">R&amp;D.csv: it has no header' in page
    assert "Ringed points are estimates" in page
    assert "<td>unreliable</td>" in page
