"""The `Estimator` hook, as a third party uses it."""

import math

import pytest
from scipy import stats

import estimate_toys as toys
import polarbench
from polarbench import Estimate
from support import ROOT, call, refused

EXAMPLE = ROOT / "examples" / "scaled_noise.py"
TRUE_FER = 2 * stats.norm.sf((2 * 10**1.2) ** 0.5)


class Told(polarbench.Estimator):
    name, version, thread_safe = "told", "7", True
    told = Estimate(2e-8, 1e-8, 4e-8, 1e-8, reliable=True)

    @classmethod
    def trials_left(cls, state, errors):
        return 2 - (state or 0)

    def trial(self, task, rng):
        return 1

    @classmethod
    def updated(cls, state, outcome):
        return (state or 0) + outcome

    @classmethod
    def report(cls, state):
        return cls.told


def test_the_example_meets_the_exact_rate_and_its_file_needs_no_plugin():
    results = toys.run(estimator="scaled-noise:scale=2.5", plugins=[EXAMPLE], output="a.h5")
    found = results.points[0].estimate
    assert (found.estimator, found.version, found.reliable) == ("scaled-noise:scale=2.5", "1", True)
    assert found.frames == 30 * 20_000
    assert found.fer_low < TRUE_FER < found.fer_high < 2 * found.fer_low
    assert polarbench.load("a.h5").points[0].estimate == found


def test_the_example_does_not_vouch_for_a_sum_of_few_weights():
    results = toys.run(estimator="scaled-noise:scale=3", plugins=[EXAMPLE], n=30, k=10)
    found = results.points[0].estimate
    assert found.frames == 30 * 20_000
    assert not found.reliable
    assert "too few errors carry its weight" in found.note


def test_the_examples_own_command(capsys):
    command = (
        EXAMPLE.read_text("utf-8")
        .split("\n\n")[1]
        .replace("\\", "")
        .replace("examples/", f"{ROOT}/examples/")
    )
    call(
        [
            *command.split()[1:],
            "--max-frames",
            "9",
            "--max-time",
            "inf",
            "--errors",
            "1",
            "--workers",
            "1",
        ]
    )
    assert "estimate" in capsys.readouterr().out


def test_another_estimator_starts_anew_and_the_file_keeps_both():
    toys.run(estimator="told", plugins=[Told], output="a.h5")
    polarbench.resume("a.h5", estimator="smc", plugins=[toys.Triple, toys.Sum], workers=1)
    estimates = [point.estimate for point in polarbench.load("a.h5").points]
    assert [(each.estimator, each.version) for each in estimates] == [("told", "7"), ("smc", "1")]


@pytest.mark.parametrize(
    ("told", "reason"),
    [
        (Estimate(2e-8, 3e-8, 4e-8, 0, reliable=True), "impossible figures"),
        (Estimate(math.nan, 0, 1, 0, reliable=True), "impossible figures"),
        (Estimate(2e-8, 1e-8, 4e-8, 0.3, reliable=True), "a ber no higher"),
        (2e-8, "must return an Estimate"),
        (Estimate(2e-8, 1e-8, 4e-8, 0), "does not vouch"),
        (
            Estimate(2e-8, 1e-8, 4e-8, 0, reliable=True, fer_at_least=3e-8),
            "no decoder can be below",
        ),
        (Estimate(0.5, 0.4, 0.6, 0, reliable=True), "contradicts the count"),
    ],
)
def test_a_bad_report_is_not_believed_and_the_counts_stand(monkeypatch, told, reason):
    monkeypatch.setattr(Told, "told", told)
    (point,) = toys.run(estimator="told", plugins=[Told]).points
    assert (point.frames, bool(point.estimate and point.estimate.reliable)) == (200, False)
    assert reason in point.estimate_note


def test_the_time_needed_follows_the_size_of_the_trials_to_come():
    class Growing(Told):
        @classmethod
        def trial_size(cls, state):
            return 1e12 if state else 1

        @classmethod
        def task(cls, state, ahead):
            return None if ahead else {"is_endless": bool(state)}

        def trial(self, task, rng):
            while task["is_endless"]:
                self.link.decode(self.link.deviates((100, 6), rng))
            return 1

    (point,) = toys.run(estimator="told", plugins=[Growing], max_time=1).points
    assert point.estimations[0].seconds_needed > 1e4


def test_a_trial_size_that_is_no_size_is_blamed_on_the_estimator(monkeypatch):
    monkeypatch.setattr(Told, "trial_size", lambda state: 0)
    (point,) = toys.run(estimator="told", plugins=[Told]).points
    assert "trial_size must return a positive number" in point.estimate_note


@pytest.mark.parametrize("left", [None, math.inf, 0])
def test_a_number_of_trials_that_cannot_be_run_is_blamed_on_the_estimator(monkeypatch, left):
    monkeypatch.setattr(Told, "trials_left", lambda state, errors: left)
    results = toys.run(estimator="told", plugins=[Told])
    assert "trials_left must" in results.points[0].estimate_note
    assert not results.to_dict()["runs"][0]["failures"]


def test_an_unknown_estimator_is_refused_before_any_work():
    with refused("unknown estimator 'scm'"):
        toys.run(estimator="scm")
