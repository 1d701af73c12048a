"""QAM against the standard's formulas, written out here, and against theory."""

import csv
import itertools

import numpy as np
import pytest
from scipy import special, stats

from benchmarks import modulation
from polarbench.components.channels.qam import Qam
from polarbench.engine.frames import noise_identity
from references.qam import point_of, uncoded_ber
from support import ROOT, call, slow

ORDERS = [4, 16, slow(64), slow(256), slow(1024)]


def labels_of(order):
    return np.array(list(itertools.product((0, 1), repeat=order.bit_length() - 1)), np.uint8)


def plain_llrs(order, demapper, bits, noise, powers, ebn0_db):
    """By a sum over all the points of the plane, in double precision."""
    labels = labels_of(order)
    points, sent = point_of(labels), point_of(bits)
    n0 = np.mean(abs(points) ** 2) / (labels.shape[1] * 10 ** (ebn0_db / 10))
    gains = np.sqrt(powers)
    received = gains * sent + np.sqrt(n0 / 2) * (noise[:, 0] + 1j * noise[:, 1])
    logs = -(abs(received[:, None] - gains[:, None] * points) ** 2) / n0
    total = special.logsumexp if demapper == "exact" else np.max
    sides = [[total(logs[:, column == bit], axis=1) for column in labels.T] for bit in (0, 1)]
    return np.subtract(*sides).T


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("demapper", ["exact", "max-log"])
@pytest.mark.parametrize("is_fading", [False, True])
def test_llrs_equal_a_sum_over_the_plane(order, demapper, is_fading):
    rng, channel = np.random.default_rng(order), Qam(str(order), demapper)
    bits = rng.integers(0, 2, (700, channel.bits_per_symbol), np.uint8)
    noise = 2 * rng.standard_normal((700, 2), np.float32)
    powers = rng.exponential(size=700) ** 3 if is_fading else np.ones(700)
    for ebn0_db in -20, 0, 8, 15, 25:
        found = channel.received(bits, noise, powers if is_fading else None, ebn0_db, 1.0)
        expected = plain_llrs(order, demapper, bits, noise, powers, ebn0_db)
        is_certain = abs(expected) > 63
        np.testing.assert_allclose(found[~is_certain], expected[~is_certain], 2e-4, 2e-4)
        np.testing.assert_allclose(found[is_certain], expected[is_certain], 0.02)


def test_the_formulas_give_the_standards_points():
    path = ROOT.parent / "shared" / "nr" / "tables" / "qam_points.csv"
    if not path.exists():
        pytest.skip("../shared/nr is absent")
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert len(rows) == 4 + 16 + 64 + 256
    for row in rows:
        bits = np.array([[*map(int, row["label"])]])
        assert point_of(bits)[0] == complex(int(row["i"]), int(row["q"]))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("fading", ["none", "rayleigh"])
def test_uncoded_rates_agree_with_theory(order, fading):
    rng, channel = np.random.default_rng(1), Qam(str(order), "max-log", fading)
    bits = rng.integers(0, 2, (1000, 960), np.uint8)
    rates = ((channel.transmit(bits, 7.0, 1.0, rng) < 0) != bits).mean(axis=1)
    assert abs(rates.mean() - uncoded_ber(order, 7.0, fading)) < 4 * stats.sem(rates)


@pytest.mark.slow
@pytest.mark.parametrize(("order", "ebn0_db", "published"), [(16, 14, 2.77e-6), (64, 18, 6.34e-6)])
def test_uncoded_rates_agree_with_aff3ct(order, ebn0_db, published):
    """From its error_rate_references, with 500 errors each."""
    rng, channel = np.random.default_rng(2), Qam(str(order))
    bits = rng.integers(0, 2, (1000, 960), np.uint8)
    sent = (channel.transmit(bits, ebn0_db, 1.0, rng) for _ in range(200))
    errors = sum(np.count_nonzero((llrs < 0) != bits) for llrs in sent)
    assert abs(np.log(errors / (200 * bits.size) / published)) < 3 * (1 / errors + 1 / 500) ** 0.5


@pytest.mark.parametrize("n", [1, 5, 7])
def test_a_last_symbol_that_is_not_full_is_like_any_other(n):
    rng, channel = np.random.default_rng(3), Qam("16")
    bits = rng.integers(0, 2, (40_000, 8), np.uint8)
    cut, whole = (
        channel.transmit(sent, 3.0, 0.5, rng)[:, n - 1] * (1 - 2.0 * bits[:, n - 1])
        for sent in (bits[:, :n], bits)
    )
    assert stats.ks_2samp(cut, whole).pvalue > 1e-3


@pytest.mark.parametrize("ebn0_db", [-50, 100])
@pytest.mark.parametrize("fading", ["none", "rayleigh"])
def test_llrs_are_finite_at_the_ends_of_the_range(ebn0_db, fading):
    rng = np.random.default_rng(4)
    bits = rng.integers(0, 2, (100, 999), np.uint8)
    llrs = Qam("16", "exact", fading).transmit(bits, ebn0_db, 0.01, rng)
    assert np.isfinite(llrs).all()
    assert ((llrs < 0) != bits).mean() == pytest.approx(0.5 * (ebn0_db < 0), abs=0.01)


def test_only_order_4_has_an_ml_bound():
    class Clipped(Qam):
        def transmit(self, *arguments):
            return super().transmit(*arguments).clip(-1, 1)

    assert [each.exact_llrs for each in (Qam("4"), Qam("16"), Clipped("4"))] == [True, False, False]


def test_each_setting_has_its_own_noise_identity():
    settings = itertools.product(["exact", "max-log"], ["none", "rayleigh"])
    assert len({noise_identity(Qam("16", *each)) for each in settings}) == 4


@pytest.mark.slow
def test_the_benchmark_runs(capsys):
    modulation.main(("16",), 2)
    assert capsys.readouterr().out.count("| qam:order=16") == 3


@pytest.mark.slow
def test_a_large_constellation_is_checked_where_it_is_used():
    assert not call("check --channel qam:order=256,demapper=max-log")


def test_block_fading_holds_a_rayleigh_gain_over_each_equal_part():
    """At so little noise, a QPSK bit's LLR is its gain times a constant."""
    bits, rng = np.zeros((4000, 60), np.uint8), np.random.default_rng(5)
    channel = Qam("4", "exact", "block", 3)
    powers = channel.transmit(bits, 100.0, 1.0, rng).reshape(4000, 3, 20) / 4e10
    np.testing.assert_allclose(powers, np.broadcast_to(powers[..., :1], powers.shape), atol=1e-3)
    assert stats.kstest(powers[..., 0].ravel(), "expon").pvalue > 1e-3
    assert abs(np.corrcoef(powers[..., 0].T)[np.triu_indices(3, 1)]).max() < 0.06
    assert channel.noise_model(3.0, 0.5) is channel.llr_quantiles(np.zeros(1), 3.0, 0.5) is None
