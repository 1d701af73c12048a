"""PAC, Reed-Muller and 5G polar codes against published rates, and their weak spots."""

import math

import numpy as np
import pytest

from benchmarks import precoded
from polarbench import compare, make_code
from polarbench.components.interfaces import build_notes
from support import agrees, shared_input, slow, write

QPSK_TO_BCH = 10 * math.log10(864 / 32 / 2)  # from QPSK's Es/N0 to Eb/N0


@pytest.mark.parametrize(
    ("entry", "size", "snr", "fer", "errors"),
    [
        # robmaunder/polar-3gpp-matlab
        ("L=8@nr-polar:channel=bch", (864, 32), -9 + QPSK_TO_BCH, 1.21e-1, 1000),
        slow("L=8@nr-polar:channel=bch", (864, 32), -7.5 + QPSK_TO_BCH, 2.77e-3, 1000),
        # NVlabs/sionna
        ("L=8@nr-polar", (128, 64), 2, 1.03e-1, 1026),
        slow("L=8@nr-polar", (128, 64), 3.5, 1.32e-3, 1002),
        ("L=8@polar:construction=rm,crc=none", (128, 64), 2, 6.48e-2, 1295),
        slow("L=8@polar:construction=rm,crc=none", (128, 64), 3.5, 8.60e-4, 860),
        ("L=32@polar:construction=5g,crc=none", (128, 80), 2, 1.08e-1, 1000),
        # aff3ct/error_rate_references
        slow("L=8@pac", (128, 64), 3, 5.50e-3, 100),
        slow("L=32@pac", (128, 64), 2.5, 4.05e-3, 100),
    ],
)
def test_published_rates(entry, size, snr, fer, errors):
    limits = {"errors": 1000 if fer > 0.01 else 200, "max_time": None, "estimate": "never"}
    (point,) = compare(f"ssc-list:{entry}", snr, n=size[0], k=size[1], **limits).points
    assert agrees(point, errors, round(errors / fer))


def listed_words(code):
    marks = np.zeros((5000, code.n), bool)
    code.weak_spots(0.05)[-1].draw(np.zeros(len(marks), int), marks, np.random.default_rng(0))
    return np.unique(np.packbits(marks, axis=1), axis=0)


@pytest.mark.parametrize(
    ("spec", "n", "k"),
    [("pac", 32, 13), ("pac:crc=0x3/2,construction=pw", 32, 13), ("pac", 28, 12)],
)
def test_the_listed_words_are_the_lightest_codewords(spec, n, k):
    code = make_code(spec, n, k)
    words = code.encode(np.arange(1, 1 << k)[:, None] >> np.arange(k) & 1)
    lightest = set(map(bytes, np.packbits(words[words.sum(1) == words.sum(1).min()], axis=1)))
    assert set(map(bytes, listed_words(code))) == lightest


def test_the_weak_spots_of_a_plain_reed_muller_code_say_what_share_they_are():
    # RM(3, 7) has 2^3 · (127 · 63 · 31 · 15) / (15 · 7 · 3) words of weight 16.
    spots = make_code("pac:conv=1", 128, 64).weak_spots(0.05)[-1]
    (table,) = spots.tables(128)
    assert len(table) / spots.coverage == pytest.approx(94488, rel=0.05)


@pytest.mark.slow
def test_an_estimated_floor_meets_the_union_bound():
    # The code has 25 words of weight 16, and the heavier ones add 4% here.
    bound = 25 * math.erfc(math.sqrt(16 / 4 * 10**0.7)) / 2
    rules = {"estimate": "always", "errors": 50, "max_time": 20}
    estimate = compare("ssc-list:L=8@nr-polar", 7, n=64, k=16, **rules).points[0].estimate
    assert estimate.reliable
    assert estimate.fer == pytest.approx(bound, rel=0.3)


def test_a_poor_rate_profile_is_advised_against():
    advice = [build_notes(make_code("pac", n, n // 2)).advice for n in (128, 256, 512)]
    assert [each.get("construction", [None])[0] for each in advice] == [None, None, "tal-vardy"]


def test_an_exported_rate_profile_gives_the_same_code():
    code = make_code("pac:conv=1101", 64, 30)
    again = make_code(f"pac:conv=1101,file={write('profile.txt', code.export())}", 64, 30)
    np.testing.assert_array_equal(again.generator_matrix(), code.generator_matrix())


@pytest.mark.slow
def test_the_benchmark_runs(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["precoded", "--only", "ssc.*(pac|2000)", "--seconds", "0.01"])
    precoded.main()
    rows = capsys.readouterr().out.splitlines()[2:]
    assert [row.split(" | ")[3] for row in rows] == ["128", "2 × 1024"]


@pytest.mark.parametrize("code", ["pac:crc=none", "polar:crc=none"])
def test_rm_lowest_keeps_the_lowest_of_equally_heavy_rows(code):
    light = [0, 1, 2, 4, 8, 16, 32, 64]
    for construction, tied in ("rm-lowest", [68, 72, 80, 96]), ("rm", [3, 5, 6, 9]):
        frozen = make_code(f"{code},construction={construction}", 128, 116).frozen
        assert np.flatnonzero(frozen).tolist() == sorted(light + tied)


def test_rm_lowest_is_the_profile_of_the_published_pac_code():
    sources = "construction=rm-lowest", f"file={shared_input('pac_rm_lowest_first.txt')}"
    built, read = (make_code(f"pac:conv=11101101,{each}", 128, 116) for each in sources)
    np.testing.assert_array_equal(built.generator_matrix(), read.generator_matrix())
