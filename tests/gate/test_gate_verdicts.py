"""The statistics, on made-up times."""

import numpy as np
import pytest
from scipy import stats

from polarbench.gate import judging
from polarbench.gate.judging import Finding, Rules, Verdict


def verdict_on(ratios, benchmarks=10):
    """As the gate goes: another pair while it cannot tell."""
    for count in range(judging.FEWEST_PAIRS, len(ratios) + 1):
        pairs = [(1.0, ratio) for ratio in ratios[:count]]
        verdict = judging.judge_times("a", pairs, Rules(), benchmarks).verdict
        if verdict != Verdict.UNCLEAR:
            break
    return verdict


def verdicts(ratio, spread, count=200):
    noise = np.random.default_rng(0).normal(0, spread, (count, Rules().most_pairs))
    return [verdict_on(ratios) for ratios in ratio * np.exp(noise)]


def test_few_pairs_get_students_interval():
    logs = [0.1, 0.13, 0.08, 0.15, 0.11]
    middle, margin = judging.interval(logs, 0.025)
    expected = stats.ttest_1samp(logs, 0).confidence_interval(0.95)
    assert (middle - margin, middle + margin) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("ratio", "expected"), [(1, Verdict.OK), (1.15, Verdict.WORSE), (0.5, Verdict.BETTER)]
)
def test_processes_that_differ_by_some_percent_do_not_mislead(ratio, expected):
    assert set(verdicts(ratio, 0.04)) == {expected}


def test_at_the_two_thresholds_mistakes_are_within_one_benchmarks_share_of_the_risk():
    assert verdicts(1.05, 0.04, 400).count(Verdict.WORSE) <= 2
    assert verdicts(1.10, 0.04, 400).count(Verdict.OK) <= 2


def test_much_noise_gives_no_verdict():
    assert verdicts(1.07, 0.3, 50) == [Verdict.UNCLEAR] * 50


def test_one_wild_pair_is_outvoted():
    assert verdict_on([3.0, *[1.0, 1.01] * 6]) == Verdict.OK


def test_more_benchmarks_need_more_evidence():
    ratios = [1.13, 1.15, 1.17, 1.14, 1.16]
    assert (verdict_on(ratios, 1), verdict_on(ratios, 1000)) == (Verdict.WORSE, Verdict.UNCLEAR)


@pytest.mark.parametrize(
    ("pairs", "expected"),
    [
        ([(100, 114)], Verdict.OK),
        ([(100, 116)], Verdict.WORSE),
        ([(0, 0)], Verdict.OK),
        ([(0, 1)], Verdict.WORSE),
        ([(-10, -10)], Verdict.OK),
        ([(100, 50)], Verdict.BETTER),
        ([(100, 130), (100, 100)], Verdict.UNCLEAR),
    ],
)
def test_values(pairs, expected):
    assert judging.judge_values("a", "errors", pairs).verdict == expected


@pytest.mark.parametrize(
    ("each", "expected"),
    [
        ("OK BETTER NOT_COMPARED", Verdict.OK),
        ("OK UNCLEAR", Verdict.UNCLEAR),
        ("NOT_COMPARED", Verdict.UNCLEAR),
        ("UNCLEAR WORSE", Verdict.WORSE),
        ("OK FAILED", Verdict.WORSE),
    ],
)
def test_the_overall_verdict(each, expected):
    assert judging.overall([Finding("a", Verdict[name]) for name in each.split()]) == expected
