"""Tables fit their medium, and with many entries the ranking leads."""

import dataclasses
import io
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len
from rich.console import Console

from estimate_toys import point
from polarbench.reporting import latex, progress, terminal
from polarbench.reporting.report import write_report
from polarbench.reporting.sources import Loaded
from polarbench.reporting.summary import sections
from polarbench.reporting.tables import Section, Table
from polarbench.reporting.text import figure
from polarbench.results.records import UNFINISHED
from shown_toys import QAM, by_esn0, curve, made, made_run

LONG = "adaptive-ssc-list:L=32,growth=double,precision=i16@polar:crc=crc16,design-snr=4.05,"
LOSSES = {"d": 0.9, "b": 0.01, "e": 1.5, "a": 0.0, "c": 0.5}


def sweep(**rules):
    return made_run(*(curve(label, loss) for label, loss in LOSSES.items()), **rules)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.text("a, \n\x1b極", max_size=200), st.lists(st.integers(1, 25), min_size=1, max_size=12))
def test_any_table_fits_80_columns_and_keeps_every_figure(label, widths):
    cells = [chr(0x3B1 + column) * width for column, width in enumerate(widths)]
    table = Table(["entry", "dB", *["h"] * len(cells)], [[label, "4", *cells]] * 2, keys=2)
    text = terminal.sections_text([Section("Title", table, [label])])
    assert max(map(cell_len, text.splitlines())) <= 80
    assert all(text.split().count(cell) >= 2 for cell in cells)


def test_a_huge_ratio_shows_three_digits():
    assert [figure(each) for each in (4.421, 1234.5, 94516871)] == ["4.42", "1234", "9.45e7"]


def test_a_long_label_stands_once_above_its_rows():
    lines = str(made(curve(LONG), curve("short"))).splitlines()
    table = lines[lines.index("Error rates and speed") + 1 :][:12]
    assert (table[2] + table[3].strip(), table[7]) == (LONG, "short")
    assert [row.split()[:3] for row in (table[4], table[10])] == [
        ["2", "1000000", "10000"],
        ["4", "1000000", "100"],
    ]
    assert max(map(len, lines)) <= 80


def test_many_entries_are_ranked_first():
    ranking, verdict, _, rates, *_ = sections(sweep())
    assert [(row[0], row[1], row[4]) for row in ranking.table.rows] == [
        ("a", "4", "first"),
        ("b", "4", "undecided"),
        *((label, "4", "worse") for label in "cde"),
    ]
    assert verdict.lines[-1] == "4 dB: a beats 3 of 4 others; undecided against b"
    assert [row[0] for row in rates.table.rows[::3]] == list("abcde")


def test_a_verdict_names_the_entries_that_ended_earlier():
    run = made_run(curve("best")[:-1], curve("second", 0.5), curve("third", 1.0))
    (verdict,) = (each for each in sections(run) if each.title == "Verdict")
    assert re.fullmatch("4 dB: second beats third.*; not measured here: best", verdict.lines[-1])
    assert not any("not measured" in line for line in verdict.lines[:-1])


def test_more_frames_do_not_rank_entries_without_errors():
    frames = {"slow": 20_000, "fast": 1_000_000, "medium": 50_000}
    errorless = [[point(label, 3, frames=count)] for label, count in frames.items()]
    ranking, verdict, *_ = sections(made_run(*errorless, [point("poor", 3, 100)]))
    assert [(row[0], row[4]) for row in ranking.table.rows] == [
        *((label, "no errors") for label in frames),
        ("poor", "worse"),
    ]
    assert verdict.lines == [
        "3 dB: no errors for slow, fast, medium, so they are not ranked; "
        "worse than one of them: poor"
    ]
    assert "fast beats" not in str(made(*errorless[:2], [point("poor", 3, 100)]))


def test_one_error_does_not_lead_entries_without_any():
    curves = (
        [point(label, 3, errors, 3000)] for label, errors in zip("abcd", (1, 0, 0, 90), strict=True)
    )
    rows = sections(made_run(*curves))[0].table.rows
    assert [row[4] for row in rows] == ["no errors", "no errors", "undecided", "worse"]


def test_few_frames_without_errors_do_not_win_a_ranking():
    others = [[point(label, 3, 100 * i)] for i, label in enumerate("abc", 1)]
    rows = sections(made_run([point("slow", 3, frames=50)], *others))[0].table.rows
    assert [(row[0], row[4]) for row in rows[::3]] == [("a", "first"), ("slow", "undecided")]


def test_a_target_ranks_by_the_level_needed():
    first = sections(sweep(target_fer=1e-3))[0]
    rows = [dict(zip(first.table.header, row, strict=True)) for row in first.table.rows]
    assert first.title == "Eb/N0 for FER 0.001"
    assert [(row["entry"], row["dB"], row["behind"]) for row in rows] == [
        ("a", "3.00", "-"),
        ("b", "3.01", "0.01"),
        ("c", "3.50", "0.50"),
        ("d", "3.90", "0.90"),
        ("e", "not found", "-"),
    ]


@pytest.mark.parametrize(
    ("loss", "said"),
    [(0.5, "a gains 0.50 dB ("), (0.01, "a and b are not distinguishable yet: 0.01 dB (-")],
)
def test_a_gain_is_claimed_only_if_its_interval_is_above_zero(loss, said):
    run = made_run(curve("a", 0.0), curve("b", loss), target_fer=1e-3)
    (target,) = (each for each in sections(run) if each.title.startswith("Eb/N0 for"))
    assert target.lines[0].startswith(said)


def test_a_gain_with_an_open_interval_is_not_claimed():
    curves = (
        [point(label, 3, 1000), point(label, 4, last)] for label, last in (("a", 95), ("b", 99))
    )
    run = made_run(*curves, target_fer=1e-4)
    (target,) = (each for each in sections(run) if each.title.startswith("Eb/N0 for"))
    assert target.lines[0] == "a and b are not distinguishable yet: 0.02 dB (open to open) apart"


@pytest.mark.parametrize(("last", "is_warned"), [(3.5, False), (4, True)])
def test_a_level_that_is_read_across_a_wide_step_says_so(last, is_warned):
    run = made_run(
        [point("a", 1, 9000), point("a", 3, 1000), point("a", last, 50)], target_fer=1e-4
    )
    (target,) = (each for each in sections(run) if each.title.startswith("Eb/N0 for"))
    assert any("a: read across more than 0.5 dB" in each for each in target.lines) == is_warned


def test_entries_are_ranked_within_their_size():
    sizes = [("a", 0.5, 32), ("b", 0.7, 32), ("a", 0.3, 64), ("b", 0.0, 64)]
    curves = (curve(f"{name} k={k}", loss, 2 * k, k) for name, loss, k in sizes)
    target, verdict, *_ = sections(made_run(*curves, target_fer=1e-3))
    behind = target.table.header.index("behind")
    assert [(row[0], row[behind]) for row in target.table.rows] == [
        ("a k=32", "-"),
        ("b k=32", "0.20"),
        ("b k=64", "-"),
        ("a k=64", "0.30"),
    ]
    assert not any("k=32" in line and "k=64" in line for line in verdict.lines)


def test_a_report_opens_with_its_conclusion():
    write_report([Loaded([sweep()], None)], Path("page.html"))
    page = Path("page.html").read_text("utf-8")
    marks = "<h3>Ranking", "<td>a<", "<td>e<", "<h3>Verdict", "<img", "<h3>Set-up"
    assert sorted(marks, key=page.index) == list(marks)


def test_tables_and_exports_show_the_level_asked_for():
    results = made(by_esn0(curve("a"), 4), channel=QAM, target_fer=1e-3)
    text, frame = str(results), results.to_dataframe()
    assert re.search(r"Es/N0 for FER 0.001\n.*\n-+\na +3.00 ", text)
    assert "Eb/N0" not in text
    assert "limit" not in text
    assert (set(frame["channel"]), list(frame["esn0_db"])) == ({QAM}, [2, 3, 4])
    assert list(frame["ebn0_db"]) == pytest.approx([-1.0103, -0.0103, 0.9897], abs=1e-4)


def test_latex_sets_numbers_as_mathematics():
    source = latex.latex([made_run(curve("1e-3"), target_fer=1e-3)])
    body = "\n".join(line for line in source.splitlines() if not line.startswith("%"))
    assert r"$1.00{\times}10^{-4}$ & $[8.1, 12]{\times}10^{-5}$" in body
    assert r"$E_b/N_0$ for FER $10^{-5}$" in latex.latex([made_run(curve("a"), target_fer=1e-5)])
    assert "1e-3 & $3.00$ & $2.97$ to $3.03$" in body


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("points", [10, 12])
def test_latex_fits_an_article(points):
    labels = [LONG * 3, "W" * 70, '=_a|$x^$ <[b]&\\%\x1b"`', "é α 極 ≥", *map(str, range(12))]
    deep = [point(labels[0], 5.125, fer=1e-14), point(labels[0], 6, fer=1e-17, precision=1)]
    run = made_run(*(curve(label) for label in labels), deep, target_fer=1e-3)
    tables = latex.latex([run, made_run(curve("WWWWWW"), curve("m" * 30), target_fer=1e-3)])
    Path("a.tex").write_text(
        rf"\documentclass[{points}pt]{{article}}\begin{{document}}{tables}" "\n\\end{document}"
    )
    done = subprocess.run(["pdflatex", "-interaction=batchmode", "a.tex"], capture_output=True)
    log = Path("a.log").read_text(errors="replace")
    assert done.returncode == 0, log
    assert not re.findall("Overfull.*|Missing character.*", log)


@pytest.mark.parametrize("width", [40, 80, 200])
def test_the_progress_line_keeps_its_bar_and_time_left(width, monkeypatch):
    screen = io.StringIO()
    console = Console(
        file=screen, width=width, force_terminal=True, color_system=None, legacy_windows=False
    )
    monkeypatch.setattr("rich.console.Console", lambda **_: console)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    busy = dataclasses.replace(point(f"{LONG}L=64", 4.25, 37), stop=UNFINISHED)
    with progress.watching(True) as observer:
        observer.advance(made_run([busy], max_time=600), busy)
    line = re.sub(r"\x1b\[[\d?]*\w", "", screen.getvalue()).split("\r")[-2].rstrip()
    assert re.fullmatch(r"[━╸ ]{10} .*, up to 10 min to simulate", line)
    assert len(line) <= width
    assert width < 80 or "L=64 at 4.25 dB: 37 errors" in line
