import numpy as np
import pytest
from scipy import stats

from polarbench import Point, compare
from polarbench.analysis import targets
from polarbench.analysis.bounds import normal
from polarbench.analysis.verdicts import judge
from polarbench.io.curves import Rate
from polarbench.results.counts import Counts
from polarbench.results.levels import Level
from polarbench.results.records import Provenance
from polarbench.results.streams import Stream
from support import SMALL


def simulated(
    rng, fer, errors, max_frames, burst=lambda rng, size: np.ones(size, int), level=0.0, code="a"
):
    """A point under the real stop rule: it ends on its last error, or at the frame limit."""
    failed = np.cumsum(rng.geometric(fer, errors)) - 1
    frames = int(min(failed[-1] + 1, max_frames))
    return point_of(
        failed[failed < frames], frames, burst(rng, (failed < frames).sum()), level, code
    )


def point_of(failed, frames, bursts=None, level=0.0, code="a"):
    sizes = np.ones(len(failed), int) if bursts is None else bursts
    totals = Counts(
        frames, len(failed), int(sizes.sum()), int(sizes @ sizes), int(sizes.max(initial=0))
    )
    streams = (Stream(0, totals, tuple(failed)),)
    return Point(
        code, "", "", 2048, 1723, Level(level), Provenance(code), counts=totals, streams=streams
    )


@pytest.mark.parametrize(
    ("fer", "errors", "max_frames"),
    [(1e-3, 100, 1e9), (1e-3, 3, 1e9), (1e-3, 100, 500), (1e-3, 20, 2e4), (0.6, 100, 1e9)],
)
@pytest.mark.parametrize(
    "burst",
    [
        lambda rng, size: rng.geometric(1 / 30, size),
        lambda rng, size: np.where(rng.random(size) < 0.15, 200, 4),
    ],
)
def test_intervals_cover_under_the_stop_rule(fer, errors, max_frames, burst):
    rng = np.random.default_rng(0)
    ber = fer * burst(rng, 10**6).mean() / 1723
    points = [simulated(rng, fer, errors, max_frames, burst) for _ in range(2000)]
    assert np.mean([p.fer_low <= fer <= p.fer_high for p in points]) > 0.94
    assert np.mean([p.ber_low <= ber <= p.ber_high for p in points]) > 0.94
    if errors == 100 and max_frames > 1e6:  # and not by being wide
        assert np.median([p.fer_high / p.fer_low for p in points]) < 1.55
        assert np.median([p.ber_high / p.ber_low for p in points]) < 3


@pytest.mark.slow
def test_intervals_cover_in_real_runs():
    entry = "fast-ssc@polar:crc=none"
    (truth,) = compare(entry, 3, errors=20_000, **SMALL).points
    # Levels a hair apart have noise of their own.
    points = compare(entry, 3 + np.arange(1, 41) * 1e-9, errors=15, **SMALL).points
    assert sum(p.fer_low <= truth.fer <= p.fer_high for p in points) >= 35
    assert sum(p.ber_low <= truth.ber <= p.ber_high for p in points) >= 35


def test_equal_decoders_are_rarely_told_apart_and_unequal_ones_mostly():
    rng = np.random.default_rng(0)

    def share(factor):
        pairs = (
            (simulated(rng, 1e-3, 100, 1e9), simulated(rng, factor * 1e-3, 100, 1e9, code="b"))
            for _ in range(1000)
        )
        return np.mean([judge(*pair).distinguishable for pair in pairs])

    assert share(1) < 0.06
    assert share(1.7) > 0.9


def test_the_paired_test_uses_only_the_frames_that_both_decoded():
    common = list(range(0, 9000, 100))
    worse, better = (
        point_of(sorted([*common, *range(1, 11)]), 9000),
        point_of([*common, 9500, 9600], 9700),
    )
    verdict = judge(worse, better)
    assert (verdict.shared_frames, verdict.only_worse_failed, verdict.only_better_failed) == (
        9000,
        10,
        0,
    )
    assert verdict.distinguishable
    assert verdict.p_value == pytest.approx(stats.binomtest(0, 10).pvalue)
    better.code_id = "another"
    assert not judge(worse, better).distinguishable


def test_the_required_snr_is_covered_and_never_extrapolated():
    rng = np.random.default_rng(0)
    curves = [
        [simulated(rng, 10 ** (-4 * x), 50, 1e9, level=x) for x in (0.5, 0.9, 1.15, 1.4)]
        for _ in range(500)
    ]
    needs = [targets.requirement(curve, 1e-4) for curve in curves]
    assert np.mean([need.ebn0_low <= 1 <= need.ebn0_high for need in needs]) > 0.94
    for target, hint in (1e-9, "upwards"), (0.5, "downwards"):
        need = targets.requirement(curves[0], target)
        assert (need.ebn0_db, hint in need.note) == (None, True)


@pytest.mark.parametrize("step", [0.125, 0.25])
def test_the_required_snr_is_covered_across_the_knee_of_a_steep_waterfall(step):
    """That of 10,000 bits, whose log is far from straight around a BLER of 10%."""
    rng, truth, covered = np.random.default_rng(0), stats.norm.isf(0.1) / 8, []
    for start in rng.uniform(-step, 0, 300):
        levels = start + step * np.arange(0.5 / step + 1)
        curve = [simulated(rng, stats.norm.sf(8 * x), 400, 1e9, level=x) for x in levels]
        need = targets.requirement(curve, 0.1)
        covered.append(need.ebn0_low <= truth <= need.ebn0_high)
    assert np.mean(covered) > 0.94


def test_a_search_finds_the_snr_that_theory_gives():
    entries = ["ssc@polar:crc=none", "sc@polar:crc=none"]
    found = compare(entries, n=16, k=16, target_fer=1e-3, errors=300, max_time=None).to_dict()
    exact = 10 * np.log10(stats.norm.isf(1 - (1 - 1e-3) ** (1 / 16)) ** 2 / 2)
    need, gain = found["required"][0], found["gains"][0]
    assert need["ebn0_low"] < exact < need["ebn0_high"] < need["ebn0_low"] + 0.3
    assert gain["gain_low"] < 0 == gain["gain_db"]


def test_the_limit():
    # Rate 1/2 has its capacity at 0.187 dB, and long codes approach it from above.
    assert normal.capacity_and_dispersion(0.5 * 10**0.0187)[0] == pytest.approx(0.5, abs=1e-4)
    assert 0.187 < normal.limit_snr(2**20, 2**19, 1e-3) < 0.23
    llrs = np.random.default_rng(0).normal(4, 8**0.5, 10**6)
    information = 1 - np.log2(1 + np.exp(-llrs))
    capacity, dispersion = information.mean(), information.var()
    expected = stats.norm.sf((128 * capacity - 80 + 3.5) / np.sqrt(128 * dispersion))
    assert normal.limit_fer(128, 80, 10 * np.log10(128 / 80)) == pytest.approx(expected, rel=0.05)


def test_one_code_is_judged_on_unshared_frames_too():
    verdict = judge(point_of([3, 20, 41, 77, 99], 100), point_of([500_000], 10**6))
    assert (verdict.distinguishable, verdict.test, verdict.p_value) == (True, "unpaired", 1 / 16)
    assert verdict.ratio == pytest.approx(50_000)


@pytest.mark.parametrize(("fer", "overlap"), [(0.02, 0.02), (0.02, 0.7), (0.5, 0.0)])
@pytest.mark.parametrize("limits", [(5000, 5000), (300, 5000)])
def test_equal_decoders_of_one_code_are_rarely_told_apart(fer, overlap, limits):
    """`overlap` is the share of one's errors that the other makes too."""
    rng = np.random.default_rng(0)

    def stopped(is_wrong, max_frames):
        failed = np.flatnonzero(is_wrong[:max_frames])[:100]
        return point_of(failed, int(failed[-1]) + 1 if len(failed) == 100 else max_frames)

    def is_told_apart():
        draws, start = rng.random(5000) / fer, 1 - overlap
        wrong = draws < 1, (start <= draws) & (draws < start + 1)
        return judge(*map(stopped, wrong, limits)).distinguishable

    assert np.mean([is_told_apart() for _ in range(1000)]) < 0.05


@pytest.mark.parametrize("levels", [(4, 8), (5, 7), (5.5, 6.5, 7.5), (3, 5, 7, 9), (6, 7)])
@pytest.mark.parametrize("target", [1e-3, 1.5e-3, 2e-3])
def test_a_coarse_step_brings_no_gain_over_the_same_curve(levels, target):
    def need(levels):
        fers = stats.norm.sf(np.sqrt(2 * 10 ** (np.array(levels) / 10)))
        rates = {x: Rate(p, 0.999 * p, 1.001 * p) for x, p in zip(levels, fers, strict=True)}
        return targets.required_level(rates, {}, target)[0]

    _, low, high = need(levels)
    assert low < need(np.arange(3, 9, 0.05).tolist())[0] < high
    assert high - low < 0.51 * (levels[1] - levels[0])


@pytest.mark.parametrize("levels", [(4, 9), (2, 4, 9, 10), (5.5, 8)])
def test_a_point_that_always_fails_says_nothing_of_where_the_curve_falls(levels):
    fers = -np.expm1(1000 * stats.norm.logcdf(np.sqrt(2 * 10 ** (np.array(levels) / 10))))
    rates = {x: Rate(p, 0.99 * p, min(1.01 * p, 1)) for x, p in zip(levels, fers, strict=True)}
    _, low, high = targets.required_level(rates, {}, 0.5)[0]
    assert low < 7.09 < high  # where 1000 uncoded bits have a FER of 0.5
