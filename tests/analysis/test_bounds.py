import json
import math

import numpy as np
import pytest
from scipy import stats

from benchmarks import bounds as plain
from polarbench import bound
from polarbench.analysis.bounds import bound_fer
from support import call, refused, slow

# yp-mit/spectre, for (1000, 500): Eb/N0 by FER, with the capacity-achieving law as Q.
SPECTRE = {1e-2: 0.8635, 1e-4: 1.2801, 1e-6: 1.5745}
# hengjie-yang/CRC_and_list_decoding_theory, for (128, 64) at 1 to 4 dB: Gaussian saddlepoints.
YANG = {
    "rcu": [1.448e-1, 8.504e-3, 8.712e-5, 1.146e-7],
    "meta-converse": [7.689e-2, 3.371e-3, 1.913e-5, 6.842e-9],
}


def close_to(value, share):
    return pytest.approx(value, rel=share, abs=0)


@pytest.mark.parametrize(("fer", "snr"), SPECTRE.items())
def test_the_converse_is_as_published(fer, snr):
    assert bound("meta-converse", n=1000, k=500, snr=snr) == close_to(fer, 0.02)


@pytest.mark.parametrize(("kind", "agreeing"), [("rcu", [1, 2]), ("meta-converse", [0, 1])])
def test_published_saddlepoints_are_near(kind, agreeing):
    levels, published = np.arange(1.0, 5.0), np.array(YANG[kind])
    assert bound(kind, n=128, k=64, snr=levels[agreeing]) == close_to(published[agreeing], 0.1)
    assert all(bound(kind, n=128, k=64, snr=levels + 0.2) < published)
    assert all(bound(kind, n=128, k=64, snr=levels - 0.2) > published)


@pytest.mark.parametrize("snr", [-3, 1, 4, 12])
def test_the_converse_allows_the_repetition_code(snr):
    exact = stats.norm.sf(math.sqrt(2 * 10 ** (snr / 10)))
    assert 0 < bound("meta-converse", n=16, k=1, snr=snr) < exact


@pytest.mark.parametrize(
    ("n", "k", "snr"),
    [(32, 1, 0), (32, 4, 12), (128, 64, 7), (128, 106, 11), (128, 120, 13), (4096, 64, 9)],
)
def test_far_below_the_critical_rate_rcu_is_the_union_bound(n, k, snr):
    distances = np.arange(n + 1)
    pairwise = stats.norm.sf(np.sqrt(2 * distances * k / n * 10 ** (snr / 10)))
    pairwise[0] = 1
    union = (2.0**k - 1) * stats.binom.pmf(distances, n, 0.5) @ pairwise
    assert bound("rcu", n=n, k=k, snr=snr) == close_to(union, 0.01)


@pytest.mark.parametrize(
    ("n", "k", "snr"),
    [
        (32, 4, 1),
        (32, 26, 4.5),
        (128, 64, 1),
        slow(128, 64, 3),
        slow(128, 64, 4),
        slow(1024, 512, 2),
    ],
)
@pytest.mark.parametrize("kind", plain.PLAIN)
def test_plain_methods_agree(kind, n, k, snr):
    assert bound(kind, n=n, k=k, snr=snr) == close_to(plain.PLAIN[kind](n, k, snr, 6000), 0.08)


@pytest.mark.slow
def test_the_benchmark_runs(monkeypatch, capsys):
    monkeypatch.setattr(plain, "SIZES", [(32, 16)])
    monkeypatch.setattr("sys.argv", ["bounds", "--frames", "100"])
    plain.main()
    assert "| 32, 16 | meta-converse | 1.00 " in capsys.readouterr().out


def test_long_codes_have_the_normal_approximation_between_the_bounds():
    low, middle, high = (
        bound(kind, n=65536, k=32768, snr=0.25) for kind in ("meta-converse", "normal", "rcu")
    )
    assert 0.01 < low < middle < high < 1.1 * low


@pytest.mark.parametrize(("n", "k"), [(16, 1), (16, 12), (128, 64), (500, 490), slow(2**17, 1)])
def test_the_bounds_fall_and_keep_their_order_at_any_level(n, k):
    levels = [-50, -10, -2, 1, 3, 5, 7, 9, 11, 13, 15, 18, 22, 27, 33, 100]
    low, high = (bound(kind, n=n, k=k, snr=levels) for kind in ("meta-converse", "rcu"))
    assert all(low <= high * 1.001)
    for fers in low, high:
        assert all(fers[1:] <= fers[:-1] * 1.001)
        assert 0.49 < fers[0] <= 1
    assert low[-1] == 0
    assert high[-1] == close_to((2**k - 1) / 2**n, 1e-9)


def test_a_number_gives_a_number_and_levels_keep_their_places():
    one, two = (bound("normal", n=128, k=64, snr=snr) for snr in (1, np.float32(2)))
    assert isinstance(one, float)
    assert list(bound("normal", n=128, k=64, snr=[2, 1, 2])) == [two, one, two]
    assert list(bound("normal", n=np.int64(128), k=64, snr="1:1:2")) == [one, two]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "metaconverse"}, "Did you mean 'meta-converse'"),
        ({"k": 129}, "1 ≤ k ≤ n"),
        ({"k": 0}, "1 ≤ k ≤ n"),
        ({"n": 128.0}, "whole number"),
        ({"snr": math.nan}, "out of range"),
        ({"snr": None}, "takes numbers"),
        ({"snr": [[1, 2]]}, "takes numbers"),
        ({"n": 8, "k": 4}, "n from 16"),
        ({"n": 10**9}, "n from 16"),
        ({"kind": "meta-converse", "k": 126}, "n - k is 4 or more"),
    ],
)
def test_bad_requests_are_refused(change, message):
    with refused(message):
        bound(**{"kind": "rcu", "n": 128, "k": 64, "snr": 2} | change)


def test_the_command_prints_a_table_or_json(capsys):
    call("bound rcu normal -n 128 -k 64 --snr 2,3")
    lines = capsys.readouterr().out.splitlines()
    assert lines[1].split() == ["Eb/N0", "rcu", "normal"]
    expected = [3, bound_fer("rcu", 128, 64, 3), bound_fer("normal", 128, 64, 3)]
    assert [float(cell) for cell in lines[-1].split()] == close_to(expected, 0.01)

    call("bound -n 128 -k 127 --snr 6 --json")
    printed = capsys.readouterr()
    fers = {point["kind"]: point["fer"] for point in json.loads(printed.out)["points"]}
    assert fers["meta-converse"] is None
    assert fers["rcu"] == bound_fer("rcu", 128, 127, 6)
    assert "note: the meta-converse" in printed.err
    with refused("n - k"):
        call("bound meta-converse -n 128 -k 127 --snr 6")
    with refused("--snr"):
        call("bound")
