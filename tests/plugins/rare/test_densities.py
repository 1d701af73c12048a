"""Each density that frames are drawn from is the one that they are weighed by."""

import itertools
import types

import numpy as np
import pytest
from scipy import stats

from polarbench import make_channel
from polarbench.components.channels.noise import standard_normal
from polarbench.components.channels.noise_models import noise_model_of
from polarbench_rare.frames import Frames
from polarbench_rare.mixture import RandomSets, Subsets
from polarbench_rare.smc import Sample
from polarbench_rare.statistics import Sums
from polarbench_rare.table import BY_SIGN, NoiseTable
from polarbench_rare.tilts import GallagerTilt, Tilt

CHANNELS = ["awgn", "qam:order=16", "qam:order=16,fading=rayleigh"]


def table_of(name, level=4.0):
    return NoiseTable(noise_model_of(make_channel(name), level, 0.5, 64))


@pytest.mark.parametrize(
    ("name", "level", "expected"),
    [
        ("awgn", 3.0, np.exp(-(10**0.3) / 2)),
        ("qam:order=4", 3.0, np.exp(-(10**0.3) / 2)),
        ("rayleigh", 6.0, 1 / (1 + 10**0.6 / 2)),
        ("bsc", 0.03, 2 * (0.03 * 0.97) ** 0.5),
        ("bec", 0.2, 0.2),
    ],
)
def test_a_table_has_its_channels_bhattacharyya_parameter(name, level, expected):
    assert table_of(name, level).bhattacharyya == pytest.approx(expected, rel=3e-3)


def test_a_tilt_of_one_half_makes_a_bit_as_likely_wrong_as_right():
    model = noise_model_of(make_channel(), 3.0, 0.5, 64)
    table, zeros = NoiseTable(model), np.zeros((20_000, 1), np.uint8)
    noise = Tilt(table, np.log(table.ratios(0.5)[..., 0])).draw(zeros, np.random.default_rng(0))
    llrs = model.llrs(zeros, noise[:, None]).ravel()
    assert stats.kstest(llrs, stats.norm(0, (4 * 10**0.3) ** 0.5).cdf).pvalue > 1e-3


def test_a_tilt_by_sign_makes_half_of_the_bits_wrong_by_no_more_than_usual():
    model = noise_model_of(make_channel(), 3.0, 0.5, 64)
    table, zeros = NoiseTable(model), np.zeros((20_000, 1), np.uint8)
    noise = Tilt(table, np.log(table.ratios(BY_SIGN)[..., 0])).draw(zeros, np.random.default_rng(0))
    usual = stats.norm(2 * 10**0.3, (4 * 10**0.3) ** 0.5)
    ranks = usual.cdf(model.llrs(zeros, noise[:, None]).ravel())
    evened = np.interp(ranks, [0, usual.cdf(0), 1], [0, 0.5, 1])
    assert stats.kstest(evened, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("name", CHANNELS)
def test_tilted_draws_weigh_back_to_the_channel(name):
    table, rng = table_of(name), np.random.default_rng(0)
    tilt = GallagerTilt(table, 0.5)
    for label in itertools.combinations_with_replacement(range(min(table.shape[0], 3)), table.axes):
        labels = np.tile(np.array(label, np.uint8), (40_000, 1))
        noise = tilt.draw(labels, rng)
        weights = np.exp(tilt.log_norms(labels) - 0.5 * table.potentials(noise, labels))
        for values, mean in (1, 1), (noise[:, 0], 0), (noise[:, -1] ** 2, 1):
            assert abs((weights * values).mean() - mean) < 4 * stats.sem(weights * values)


@pytest.mark.parametrize("name", CHANNELS)
def test_moves_lead_to_the_density_of_their_tilt(name):
    table, rng, count = table_of(name), np.random.default_rng(0), 4000
    labels = np.ones((1, 4, table.axes), np.uint8)
    link = types.SimpleNamespace(deviates=standard_normal)
    simulator = types.SimpleNamespace(rng=rng, labels=labels, link=link)
    words, start = np.zeros(count, int), GallagerTilt(table, 1.5)

    def potentials(noise):
        return table.potentials(noise, labels[words]).sum(axis=1)

    frames = Frames(start.draw(labels[words], rng), words, words)
    before = kept = potentials(frames.noise)
    for _ in range(60):
        frames.noise, potential_changes = start.moved(simulator, frames, np.full(count, 0.8), 0.6)
        kept = kept + potential_changes
    wanted = potentials(GallagerTilt(table, 0.6).draw(labels[words], rng))
    assert kept == pytest.approx(potentials(frames.noise), abs=0.01)  # a cell may round
    assert stats.ks_2samp(kept, wanted).pvalue > 1e-3 > stats.ks_2samp(before, wanted).pvalue


def test_no_draw_reads_beyond_a_table():
    with pytest.raises(ValueError, match="no such kind"):
        GallagerTilt(table_of("awgn"), 1).draw(np.array([[2]]), np.random.default_rng(0))


@pytest.mark.parametrize(
    "source", [RandomSets(18, 1), RandomSets(18, 4), Subsets(RandomSets(18, 1), 0.6)]
)
def test_random_sets_have_the_products_that_they_claim(source):
    rng = np.random.default_rng(0)
    ratios, families = rng.lognormal(0, 0.3, (18, 4)), np.array([0, 3])
    for family, claimed in zip(families, source.mean_products(ratios, families), strict=True):
        marks = np.zeros((40_000, 18), bool)
        source.draw(np.full(len(marks), family), marks, rng)
        assert np.exp(marks @ np.log(ratios)).mean(axis=0) == pytest.approx(claimed, rel=0.02)


@pytest.mark.parametrize("step", [Sample.thinned, Sample.resampled])
def test_each_failure_keeps_its_expected_weight(step):
    rng, rows, weights = np.random.default_rng(0), np.arange(5), np.array([8, 1, 0.5, 0, 2])
    sample = Sample(Frames(rows, rows, rows), weights, rows, rows)
    drawn = (step(sample, 3, rng) for _ in range(4000))
    means = np.mean([np.bincount(each.lineages, each.weights, 5) for each in drawn], axis=0)
    assert means == pytest.approx(weights, abs=0.08)


def test_equal_lineages_have_the_interval_of_a_count():
    sums = Sums.total([Sums.of_trial(np.full(5, 1e-9), 0)] * 10)
    assert sums.effective_errors == pytest.approx(50)
    assert sums.interval() == pytest.approx(stats.chi2.ppf([0.025, 0.975], [100, 102]) * 5e-11)
