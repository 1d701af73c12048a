"""Error rates against published counts, with sources in results/tables/published-rates.md."""

import subprocess
import sys

import numpy as np
import pytest

from polarbench import compare, make_crc
from polarbench.studies.suite import load_suite
from support import ROOT, agrees, slow, write


def measure(entry, snr, errors=400, **size):
    return compare(entry, snr, errors=errors, max_time=None, **size).points[0]


@pytest.mark.parametrize(
    ("entry", "n", "k", "snr", "fer", "errors"),
    [
        ("osd:order=2", 63, 45, 2, 1.49e-1, 2085),
        ("osd:order=2", 63, 45, 3, 2.67e-2, 2001),
        slow("osd:order=4@polar:construction=rm,crc=none", 128, 64, 1.5, 5.84e-2, 1000),
        slow("osd:order=0@polar:construction=5g,crc=none", 128, 80, 2, 5.53e-1, 1000),
        slow("osd:order=2@polar:construction=5g,crc=none", 128, 80, 2, 1.28e-1, 1000),
    ],
)
def test_osd(entry, n, k, snr, fer, errors):
    assert agrees(measure(entry, snr, n=n, k=k), errors, round(errors / fer))


@pytest.mark.slow
def test_orbgrand_on_a_crc():
    np.save("h.npy", np.hstack([make_crc("0x1E7/12").matrix(116), np.eye(12, dtype=np.uint8)]))
    point = measure("orbgrand@linear:file=h.npy", 4)
    assert agrees(point, 100, 943)
    assert point.statistics["queries"] == pytest.approx(431, rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize(("profile", "is_published"), [("rm-lowest", True), ("rm", False)])
def test_orbgrand_on_pac(profile, is_published):
    point = measure(f"orbgrand@pac:conv=11101101,construction={profile}", 6, n=128, k=116)
    assert agrees(point, 100, 160746) == is_published


def test_a_sweep_finds_the_code_of_a_decoder_for_any_code():
    text = """
        n = 64
        k = 16
        esn0 = [1, 2]
        code = "polar:construction=ga"
        entries = [{ spec = "osd", sweep = { order = [3], crc = ["crc8"] } }]
    """
    ((label, entry),) = load_suite(write("suite.toml", text)).entries.items()
    assert (label, entry.levels) == ("osd:order=3@polar:construction=ga,crc=crc8", (1, 2))
    assert entry.levels[0].unit == "esn0"


@pytest.mark.slow
def test_the_benchmark_gets_the_plain_versions_answers():
    command = [sys.executable, "-m", "benchmarks.short_codes", "--share", "0.02"]
    table = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert [row.split("|")[-2].strip() for row in table.splitlines()[2:]] == ["0"] * 5
