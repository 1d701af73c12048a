import dataclasses

import numpy as np
import pytest

from estimate_toys import point, results_of, run_of
from polarbench.analysis.verdicts import judge
from polarbench.results.records import Provenance

UNRELIABLE = {"precision": 1}
EARLIER = {"estimator": "earlier", "version": "format 2"}


def test_estimates_decide_where_counts_cannot():
    results = results_of(point("list", 4.5, fer=6e-8), point("ldpc", 4.5, fer=4e-9))
    (verdict,) = results.to_dict()["verdicts"]
    assert (verdict["better"], verdict["distinguishable"]) == ("ldpc", True)
    assert (verdict["basis"], verdict["ratio"]) == ("estimates", pytest.approx(15))
    assert "ldpc beats list, FER 15.0× lower" in str(results)
    assert "by estimates" in str(results)


@pytest.mark.parametrize(
    ("a", "b", "better", "basis"),
    [
        ({"errors": 100, "fer": 1e-4}, {"errors": 10, "fer": 1e-5}, "b", "counts"),
        ({"fer": 1e-9}, {"errors": 3}, "a", "estimates"),
        ({"fer": 1e-9}, {}, None, "estimates"),
        ({"fer": 1e-5, "frames": 100}, {}, "b", "estimates"),
        ({"fer": 1e-9}, {"fer": 1.2e-9}, None, "estimates"),
        ({"fer": 1e-9}, {"fer": 1e-8, **UNRELIABLE}, None, "estimates"),
        ({"fer": 1e-9}, {"fer": 1e-6, **UNRELIABLE}, "a", "estimates"),
        ({"fer": 1e-9}, {"fer": 1e-6, **UNRELIABLE, **EARLIER}, None, "estimates"),
        ({"fer": 1e-9, **UNRELIABLE}, {"fer": 1e-6}, None, "estimates"),
        ({"fer": 1e-12, **UNRELIABLE}, {"errors": 3}, None, "counts"),
    ],
)
def test_what_a_verdict_rests_on(a, b, better, basis):
    pair = point("a", 4, **a), point("b", 4, **b)
    for verdict in judge(*pair), judge(*pair[::-1]):
        assert (verdict.better if verdict.distinguishable else None, verdict.basis) == (
            better,
            basis,
        )


def test_paired_figures_follow_the_order_by_estimates():
    lucky = dataclasses.replace(point("lucky", 4, 0, 2e-6), provenance=Provenance("better"))
    verdict = judge(lucky, point("better", 4, 1, 2e-7))
    assert (verdict.better, verdict.only_better_failed, verdict.only_worse_failed) == (
        "better",
        1,
        0,
    )


def test_two_tries_keep_false_verdicts_near_5_percent():
    rng = np.random.default_rng(0)

    def drawn(label):
        worth = int(rng.poisson(100))
        return point(label, 4, int(rng.poisson(15)), 1.5e-5 * worth / 100, worth)

    assert (
        0.01 < np.mean([judge(drawn("a"), drawn("b")).distinguishable for _ in range(1500)]) < 0.06
    )


def curves(target, **deep):
    a = [point("a", 3, 1000), point("a", 4, 100, frames=10**7), point("a", 5, fer=1e-9, **deep)]
    b = [point("b", 3, 1000), point("b", 4, 100), point("b", 5, 100, frames=10**10)]
    return results_of(*a, *b, target_fer=target).to_dict()


def test_a_target_uses_estimates_only_beyond_the_counts():
    deep = curves(1e-7)
    needs = [(need["ebn0_db"], need["basis"]) for need in deep["required"]]
    assert needs == [(pytest.approx(4.5), "estimates"), (pytest.approx(4.75), "counts")]
    assert deep["gains"][0]["basis"] == "estimates"
    shallow = curves(3e-4)
    assert {each["basis"] for each in shallow["required"] + shallow["gains"]} == {"counts"}
    assert curves(1e-7, **UNRELIABLE)["required"][0]["ebn0_db"] is None


def test_a_contradiction_condemns_its_curve_alone():
    run = run_of(point("a", 4, 15, 1e-8), point("a", 5, fer=1e-10), point("b", 5, fer=1e-10))
    assert [each.estimate.reliable for each in run.points] == [False, False, True]
    assert "at 4 dB contradicts" in run.points[1].estimate.note


def test_an_estimate_below_a_count_on_a_better_channel_is_unreliable():
    run = run_of(point("a", 4, fer=1e-9), point("a", 5, 3), point("a", 6, fer=1e-9))
    assert [each.estimate.reliable for each in run.points[::2]] == [False, True]
    assert "at 5 dB" in run.points[0].estimate.note
