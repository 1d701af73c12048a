"""The pilot decides, and the trials that count decide nothing."""

import json

import numpy as np
import pytest
from scipy import stats

import estimate_toys as toys
from polarbench.components.entries import resolve_entries
from polarbench.components.recipes import Recipe
from polarbench.components.registry import plugins_loaded
from polarbench.engine import trials
from polarbench.results.estimations import as_text
from polarbench_rare import pilot
from polarbench_rare.diagnostics import MissingMass
from polarbench_rare.estimator import Smc
from polarbench_rare.statistics import Sums
from polarbench_rare.trials import Design, Stratum

TRUE_FER = 2 * stats.norm.sf((2 * 10**1.2) ** 0.5)


@pytest.fixture(scope="module")
def frozen():
    """The state at the end of a real pilot."""
    state = toys.run().points[0].estimations[0].loaded_state()
    return state | {"measured": Sums(), "fer_at_least": 0.0}


def finished(state, lineages):
    """The number of trials, and the report, if trial i has these lineages."""
    count = 0
    while Smc.trials_left(state, 100) > 0:
        outcome = {"sums": Sums.of_trial(np.array(lineages(count)), 0)}
        state, count = json.loads(as_text(Smc.updated(state, outcome))), count + 1
    return count, Smc.report(state)


def test_a_heavy_lineage_changes_neither_the_stop_nor_the_trust(frozen):
    count, narrow = finished(frozen, lambda _: [1e-10] * 100)
    heavy_count, wide = finished(frozen, lambda i: [1e-10] * 100 + [1e-5] * (i == 2))
    assert (heavy_count, narrow.reliable, wide.reliable) == (count, True, True)
    assert wide.fer_low < narrow.fer * 3 < wide.fer_high / 10


@pytest.mark.parametrize("odd", [0.0, 1e-3])
@pytest.mark.parametrize("place", [0, 5])
def test_no_trial_is_dropped_for_its_outcome(frozen, odd, place):
    count, found = finished(frozen, lambda i: [odd if i == place else 1e-8])
    assert found.fer == pytest.approx(((count - 1) * 1e-8 + odd) / count)


def test_a_heavy_lineage_does_not_sink_a_provisional_lower_end(frozen):
    usual, heavy = ([1e-9] * 10 + extra for extra in ([], [2e-7]))
    lineages = usual, usual, usual, heavy
    provisional = Sums.total([Sums.of_trial(np.array(each), 0) for each in lineages])
    found = Smc.report(frozen | {"is_frozen": False, "pilot": provisional})
    assert not found.reliable
    assert 10 * provisional.interval()[0] < found.fer_low < 1e-8


def test_the_design_no_longer_adapts(frozen):
    after = Smc.updated(frozen, {"sums": Sums.of_trial(np.array([0.5]), 0)})
    assert Smc.task(after, 0) == Smc.task(frozen, 7)


@pytest.mark.slow
def test_trials_under_one_design_are_unbiased(frozen):
    with plugins_loaded([toys.Triple, toys.Sum]):
        (entry,) = resolve_entries(["sum"], Recipe.parse("channel", "awgn"), 6, 2)
        task = entry, 12.0, Recipe.parse("estimator", "smc"), Smc.task(frozen, 0), 1
        fers = [trials.run(*task, i, np.inf).outcome["sums"][1] for i in range(40)]
    assert abs(np.mean(fers) - TRUE_FER) < 3 * stats.sem(fers) < 0.06 * TRUE_FER


def test_an_estimate_below_the_bound_is_never_reliable(frozen):
    _, found = finished(frozen | {"fer_at_least": 1e-7}, lambda _: [1e-10] * 100)
    assert (found.reliable, found.fer, found.fer_high) == (False, 1e-7, 1)
    assert "below what any decoder can reach" in found.note
    _, near = finished(frozen | {"fer_at_least": 1.01e-8}, lambda _: [1e-10] * 100)
    assert (near.reliable, near.fer, near.fer_low) == (True, 1.01e-8, 1.01e-8)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"pilot": Sums.of_trial(np.array([1e-8]), 0)}, "a few failures outweigh"),
        ({"warning": "something hides"}, "something hides"),
    ],
)
def test_nothing_is_measured_after_a_pilot_that_warns(frozen, changes, reason):
    count, found = finished(frozen | changes, lambda _: [1e-10] * 100)
    assert (count, found.reliable) == (0, False)
    assert reason in found.note


def test_sets_that_may_be_missing_raise_the_upper_end(frozen):
    whole, partial = (
        finished(frozen | {"missing": missing}, lambda _: [1e-10] * 100)[1]
        for missing in (MissingMass(found=1.0), MissingMass(small=0.05, found=1.0))
    )
    assert 1.03 < partial.fer_high / whole.fer_high < 1.05
    assert partial.fer_low == whole.fer_low


def test_large_sets_are_left_to_annealing_only_as_far_as_it_meets_failures():
    shares = [MissingMass(0.1, 1.2, 1.0, annealed).share for annealed in (1e-6, 0.25, 0.9)]
    assert shares == pytest.approx([1.3, 0.7, 0.1], rel=1e-3)


def test_annealing_that_misses_the_sources_failures_is_taken_to_miss_its_own():
    assert MissingMass(found=1.05, annealed=0.07, residual=0.05).share == pytest.approx(1.2 / 1.05)
    assert MissingMass(found=1.05, annealed=0.65, residual=0.05).share == 0
    assert MissingMass(found=1.0, annealed=1e-4, residual=1e-4).share < 0.01


def test_it_then_starts_from_a_milder_tilt_among_more_frames():
    seen = {"sums": Sums(1, 1e-6), "mass": 1e-6, "whole": 1e-6, "start": 0.02, "stride": 0.4}
    outcomes = [{"strata": [seen | {"beyond": 0.0}]}]
    design = Design([Stratum(0.5, 0.4, 0.38, 1e-6)])
    (kept, stays), (milder, is_raised) = (
        pilot.next_design(design, outcomes, Sums(), 1, annealing_bias)
        for annealing_bias in (0.1, 1.0)
    )
    assert (stays, is_raised, milder.strata[0].first_frames) == (False, True, 4)
    assert milder.strata[0].start < 0.9 * kept.strata[0].start


@pytest.mark.parametrize(("residual", "first_frames", "cap_factor"), [(1e-8, 1, 10), (5e-7, 16, 1)])
def test_its_own_part_gets_more_frames_if_large_and_shrinks_if_not(
    residual, first_frames, cap_factor
):
    def seen(mass):
        learned = {"whole": 1e-6, "start": 0.02, "stride": 0.4, "beyond": 0.0}
        return {"sums": Sums(1, mass), "mass": mass, "masses": [(0, mass)], **learned}

    design = Design([Stratum(0.5, 0.4, 0.38, residual), Stratum(0.5, 0.4, 0.02, 1e-6, 0)])
    outcomes = [{"strata": [seen(residual), seen(1e-6)]}]
    after, is_raised = pilot.next_design(design, outcomes, Sums(), 2, 0.0)
    assert (after.strata[0].first_frames, after.strata[1].cap_factor) == (first_frames, cap_factor)
    assert is_raised == (first_frames > 1) == (after.size > 2 * design.size)


@pytest.mark.slow
def test_the_pilot_meets_a_floor_from_parts_of_a_trapping_set():
    """Six bits of an (8, 2) set give about 4e-17 here, and whole sets seem to give 4e-19."""
    spec = "ldpc:scale=0.8,schedule=layered@ldpc:degree=3"
    (entry,), state = resolve_entries([spec], Recipe.parse("channel", "awgn"), 400, 200), None
    for index in range(20):
        task = entry, 8.0, Recipe.parse("estimator", "smc"), Smc.task(state, 0), 3
        state = json.loads(as_text(Smc.updated(state, trials.run(*task, index, np.inf).outcome)))
    assert Smc.report(state).fer > 1e-17
