import json
import re
from pathlib import Path

import pytest

from polarbench import compare, run_suite
from polarbench.studies.suite import coarsened, load_suite
from polarbench.studies.suite_files import shipped
from support import SMALL, call, counts, refused, write

SUITE = """
    title = "Sweeps"
    n = 128
    k = 64
    snr = "2:1:9"
    errors = 20
    max-frames = 5000
    max-time = inf
    fer-floor = 1e-2
    [[entries]]
    spec = "ssc-list"
    sweep = { L = [2, 8], crc = ["crc8", "none"] }
    label = "List"
"""


def test_sweeps_and_the_floor():
    results = run_suite(write("suite.toml", SUITE))
    curves = results._runs[0].curves()
    assert list(curves) == [
        f"List L={size} crc={crc}" for size in (2, 8) for crc in ("crc8", "none")
    ]
    for *earlier, last in curves.values():
        assert last.fer < 1e-2 <= min((point.fer for point in earlier), default=1)
    direct = compare("ssc-list:L=2@polar:crc=crc8", 2, errors=20, **SMALL)
    assert counts(results)[0][1:] == counts(direct)[0][1:]


@pytest.mark.parametrize("name", shipped())
def test_a_quick_suite_fits_a_minute(name):
    suite = coarsened(load_suite(name))
    assert 0 < suite.rules.max_time * sum(len(e.levels) for e in suite.entries.values()) < 40


@pytest.mark.slow
def test_a_shipped_suite_gives_the_papers_formula(capsys):
    call("run adaptive-speed --quick --max-time 0.05 --estimate never --json")
    found = json.loads(capsys.readouterr().out)
    first, fallback = (
        next(point for point in found["points"] if point["label"] == label)
        for label in ("fast-ssc", "ssc-list:L=32")
    )
    time = (1 - first["fer"]) * first["latency_us"] + first["fer"] * fallback["latency_us"]
    assert found["predictions"][0]["from_latencies_mbps"] == pytest.approx(1723 / time)
    assert len(found["predictions"]) == 6


def test_every_entry_runs_at_each_size():
    text = """
        sizes = [[64, 16], [128, 32]]
        snr = 1
        entries = ["sc", "sc-list", { spec = "ssc-list", snr = 2, stages = ["sc", "sc-list"] }]
    """
    request = load_suite(write("suite.toml", text))
    assert [
        (each.label, each.n, each.k, [*request.entries[each.label].levels])
        for each in request.resolved
    ] == [
        (f"{name} n={n} k={k}", n, k, [snr])
        for name, snr in (("sc", 1), ("sc-list", 1), ("ssc-list", 2))
        for n, k in ((64, 16), (128, 32))
    ]
    assert request.entries["ssc-list n=128 k=32"].stages == ("sc n=128 k=32", "sc-list n=128 k=32")


def test_a_file_is_found_beside_its_suite():
    Path("study").mkdir()
    write("study/mask.txt", "1 1 1 0 1 0 0 0")
    suite = write("study/a.toml", 'snr = 3\nentries = ["sc@polar:crc=none,file=mask.txt"]')
    assert [(entry.n, entry.k) for entry in load_suite(suite).resolved] == [(8, 4)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("errors", "erors", "erors: unknown key 'erors'. Did you mean 'errors'"),
        ("errors = 20", 'errors = "many"', "errors: give a number"),
        ("errors = 20", "errors = -1", "errors: errors must be"),
        ("n = 128", "n = 0", "n, k: n must be"),
        ("n = 128", "sizes = [[8, 4]]", "sizes: it takes the place of n and k"),
        ("n = 128\n    k = 64", "sizes = [128, 64]", "sizes: give pairs"),
        ("n = 128\n    k = 64", "sizes = [[64, 128]]", "sizes: k must be"),
        ("n = 128\n    k = 64", "sizes = [[8, 4], [8, 4.0]]", "sizes: a size comes twice"),
        ("2:1:9", "9:2", "snr: "),
        ("1e-2", "0,01", "line 9: .*decimals with a point"),
        ("ssc-list", "ssc-lust", r"entries\[1\].spec: unknown decoder"),
        ("L = [2, 8]", "L = [2, 0]", r"entries\[1\].sweep.L: L=0"),
        ("L = [2, 8]", "L = 2", r"entries\[1\].sweep.L: give a list"),
        ("L = [2, 8]", "M = [2]", r"entries\[1\].sweep.M: unknown option"),
        ("L = [2, 8]", "L = [2, 2]", r"entries\[1\].label: .* twice"),
        ("label", "stages = [1, 2]\nlabel", "the stages of"),
    ],
)
def test_a_mistake_is_reported_with_its_key(old, new, message):
    with refused(f"suite.toml[:,] .*{message}"):
        run_suite(write("suite.toml", SUITE.replace(old, new)))


def test_an_unknown_name_gets_the_nearest():
    with refused("Did you mean 'long-code'"):
        run_suite("long-cod")


@pytest.mark.slow
def test_a_suite_chooses_its_figure():
    text = 'n = 128\nk = 64\nsnr = "1:1:4"\nerrors = 20\nentries = ["fast-ssc@polar:crc=none"]\n'
    write("a.toml", text + 'figure = { kind = "fer,operations", bounds = true, width = 7 }')
    call("run a.toml --plot a.svg")
    drawn = Path("a.svg").read_text("utf-8")
    assert "Operations a frame" in drawn
    assert "meta-converse" in drawn
    with refused("figure.bounds: give true or false"):
        run_suite(write("b.toml", text + "figure = { bounds = 1 }"))


@pytest.mark.parametrize(
    ("figure", "reason"),
    [('kind = "fer,tradeoff"', "crosses the target FER"), ('kind = "fre"', "Did you mean 'fer'")],
)
def test_a_figure_that_cannot_be_drawn_gives_way_to_the_default(figure, reason, capsys):
    text = 'n = 128\nk = 64\nsnr = 1\nerrors = 20\nentries = ["fast-ssc@polar:crc=none"]\n'
    write("a.toml", f"{text}figure = {{ {figure} }}")
    call("run a.toml --plot a.svg")
    assert re.search(f"a.svg shows the default figure.*{reason}", capsys.readouterr().err)
    assert "BER" in Path("a.svg").read_text("utf-8")
