import base64
import csv
import io
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

import polarbench
from polarbench.io.curves import read_curves
from polarbench.results import store
from support import SMALL, call, refused, shared, write

LABEL = "=_a|$x^$ <script>[bold]&\\%\x1b"


@pytest.fixture(scope="module")
def measured():
    return polarbench.compare(
        ["fast-ssc", "ldpc"], [3, 5, 11], errors=30, max_frames=3000, target_fer=0.1, **SMALL
    )


@pytest.fixture
def results(measured):
    for point in measured.points[:3]:
        point.label = LABEL
    store.save(Path("run.h5"), measured._runs[0])
    return polarbench.load("run.h5")


def shown(form, capsys):
    call(f"show run.h5 {form}")
    text = capsys.readouterr().out
    assert "\x1b" not in text
    return text


def svg_texts(content):
    return [
        "".join(each.itertext()) for each in ElementTree.fromstring(content).findall(".//{*}text")
    ]


def test_labels_stay_text_in_every_table(results, capsys):
    assert LABEL[:-1] in shown("", capsys)
    rows = list(csv.DictReader(io.StringIO(shown("--csv", capsys))))
    assert rows[0]["label"].startswith("'=_a|")
    assert [int(row["frames"]) for row in rows] == [point.frames for point in results.points]
    assert r"=\_a\|\$x^\$ &lt;script&gt;\[bold\]&amp;\\%" in shown("--markdown", capsys)
    assert r"=\_a\textbar{}\$x\textasciicircum{}\$" in shown("--latex", capsys)
    assert "<script>" not in results._repr_html_()
    assert list(results.to_dataframe()["fer"]) == [point.fer for point in results.points]


def test_a_figure_has_curves_bounds_and_the_limit(results):
    figure = polarbench.plot(results, output="all.svg", kind="fer,ber,throughput,tradeoff")
    fer, _, speed, tradeoff = figure.axes
    assert list(fer.lines[0].get_ydata()[:2]) == [point.fer for point in results.points[:2]]
    assert [arrow.xy for arrow in fer.texts] == [
        (p.ebn0_db, p.fer_high) for p in results.points if not p.fer
    ]
    assert fer.texts
    assert list(speed.lines[1].get_ydata()) == [point.info_mbps for point in results.points[3:]]
    assert tradeoff.lines[0].get_xdata()[0] == results.to_dict()["required"][0]["ebn0_db"]
    texts = svg_texts(Path("all.svg").read_bytes())
    assert {LABEL[:-1] + r"\x1b", "normal approximation (128, 64)"} <= set(texts)


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_compare_plots_in_one_step(suffix, mark):
    call(f"compare sc -n 128 -k 64 --snr 3 --plot out/a.{suffix}")
    assert Path(f"out/a.{suffix}").read_bytes().startswith(mark)


def test_a_report_is_one_page_that_loads_nothing(results):
    write("mine.csv", "ebn0,fer\n3,0.1\n4,0.01")
    call("report run.h5 mine.csv -o page.html")
    page = Path("page.html").read_text("utf-8")
    (picture,) = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert "mine" in svg_texts(base64.b64decode(picture.removeprefix("data:image/svg+xml;base64,")))
    assert "<script" not in page
    assert all(
        f"<h3>{title}" in page for title in ("Set-up", "Verdict", "Error rates", "Eb/N0 for")
    )


def test_no_output_replaces_a_result_file(results):
    for line in "report run.h5 -o run.h5", "export polar -o run.h5":
        with refused("choose another output"):
            call(line)
    assert polarbench.load("run.h5").points == results.points


def curve(text):
    (found,) = read_curves(polarbench.InputFile(write("curve.csv", text)))
    return [
        {level: rate.value for level, rate in rates.items()} for rates in (found.fer, found.ber)
    ]


@pytest.mark.parametrize(
    "text",
    [
        "3.5,0.1,0.01\n4,2e-3,1e-4",
        "My decoder\nBER;Eb/N0 (dB);FER\n0,01;3,5;0,1\n\n1,0E-04;4;2,0E-03",
        "# snr ber bler\n3.5 0.01 0.1\n4 1e-4 2e-3",
        "Eb/N0 [dB]\tframes\terrors\tBER\n3.5\t100\t10\t0.01\n4\t1000\t2\t1e-4",
    ],
)
def test_curves_in_many_forms(text):
    assert curve(text) == [{3.5: 0.1, 4: 2e-3}, {3.5: 0.01, 4: 1e-4}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Es/N0,FER\n3,0.1", "line 1: its level is Es/N0"),
        ("snr,fer\n3,12.5", "line 2: fer must be"),
        ("snr,fer\n3.5,0.1\n3.5,0.2", "line 3: the level 3.5 comes twice"),
        ("3,0.01,0.1", "line 1: .*BER exceeds FER"),
        ("snr,fer\n3,5,0,1", "line 2: it has 4 values"),
    ],
)
def test_doubtful_curves_are_refused(text, message):
    with refused(message):
        curve(text)


def test_our_own_csv_reads_back(results, capsys):
    curves = read_curves(polarbench.InputFile(write("own.csv", shown("--csv", capsys))))
    assert [rate.value for each in curves for rate in each.fer.values()] == [
        p.fer for p in results.points
    ]


def test_aff3ct_traces():
    curves = {
        path.stem: read_curves(polarbench.InputFile(path))[0] for path in shared("curves").iterdir()
    }
    assert curves["LDPC_N2048_K1723_flooding_NMS_i30_eth_10Gbps"].fer[3.5].value == 120 / 1594
    erasures = curves["Polar_N4096_K1434_SC_FAST"]
    assert (erasures.label, erasures.unit, erasures.ber[0.55].value) == (
        "Polar (4096,1434) SC BEC",
        "prob",
        5e-3,
    )


def test_a_trace_of_an_erasure_channel():
    text = "# EP || FRA | BE | FE | BER | FER\n 0.4 || 100 | 30 | 10 | 3e-3 | 1e-1"
    (erasures,) = read_curves(polarbench.InputFile(write("trace.txt", text)))
    assert (erasures.unit, erasures.fer[0.4].value, erasures.ber[0.4].value) == ("prob", 0.1, 3e-3)


def test_a_trace_row_without_errors_is_a_bound():
    assert curve(
        "# Es/N0 | Eb/N0 | FRA | BE | FE | BER | FER\n 3 | 4 | 100 | 0 | 0 | 1e-5 | 1e-2"
    ) == [{4: 0}, {}]
