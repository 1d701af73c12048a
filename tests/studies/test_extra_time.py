"""Without a given time limit, the time goes where a verdict is open. No test here reads a clock."""

import dataclasses

import pytest

import estimate_toys as toys
import polarbench
from estimate_toys import point, run_of
from polarbench.engine.estimation import Goal
from polarbench.engine.sampling import reached
from polarbench.results.records import UNFINISHED
from polarbench.results.rules import Rules
from polarbench.studies import estimating, extra_time
from polarbench.studies.progress import time_left
from support import call, write

CAPPED = {"time_cap": 300.0}


def unfinished(label, fer, precision=1, seconds=5.0, needed=12.3, level=4.5):
    """A point whose estimate ran out of time."""
    made = point(label, level, fer=fer, precision=precision)
    own = dataclasses.replace(
        made.estimations[0], state="null", seconds=seconds, seconds_needed=needed * (precision < 20)
    )
    return made.with_streams([dataclasses.replace(made.streams[0], estimation=own)])


def next_turn(*points, **rules):
    turn = extra_time.next_turn(run_of(*points, **CAPPED | rules), {each.label for each in points})
    return turn and (turn.point.label, type(turn.limit))


def test_the_lower_of_two_rough_estimates_goes_first():
    assert next_turn(unfinished("list", 1e-7), unfinished("ldpc", 3e-9)) == ("ldpc", Goal)


def test_a_rough_estimate_that_shows_its_entry_the_worse_gets_no_more_time():
    assert next_turn(unfinished("list", 1e-7, 10), unfinished("ldpc", 3e-9, 40)) is None
    assert next_turn(unfinished("list", 4e-9, 10), unfinished("ldpc", 3e-9, 40)) is not None


def test_a_lone_entry_goes_on_until_it_is_reliable():
    assert next_turn(unfinished("a", 1e-9)) == ("a", Goal)
    assert next_turn(unfinished("a", 1e-9, 40)) is None


def test_the_first_point_below_a_target_goes_on_however_far_below_it_seems():
    above, below = point("a", 4, fer=1e-7), unfinished("a", 1e-12)
    beyond = unfinished("a", 1e-15, level=5)
    assert next_turn(above, below, beyond, target_fer=1e-8) == ("a", Goal)
    assert next_turn(above, unfinished("a", 1e-12, 40), beyond, target_fer=1e-8) is None
    assert next_turn(above, below, target_fer=1e-8, finds_range=True) is None


def test_the_cap_and_a_given_limit_end_it():
    assert next_turn(unfinished("a", 1e-9, seconds=298.9, needed=299.0)) is None
    assert next_turn(unfinished("a", 1e-9), time_cap=None) is None


def test_past_a_minute_only_a_leader_goes_on_that_can_be_reliable_by_the_cap():
    rival = unfinished("list", 1e-7, seconds=59.0, needed=100.0)
    assert next_turn(rival, unfinished("ldpc", 3e-9, seconds=70.0, needed=150.0)) == ("ldpc", Goal)
    assert next_turn(rival, unfinished("ldpc", 3e-9, seconds=70.0, needed=400.0)) is None


def test_counting_goes_on_only_where_errors_can_be_expected():
    assert next_turn(point("a", 4, 30), point("b", 4, 40)) == ("a", Rules)
    assert next_turn(point("a", 4, 30), point("b", 4, 99)) is None
    assert next_turn(point("a", 4, fer=1e-9), point("b", 4, fer=1.1e-9)) is None


@pytest.mark.parametrize(
    ("rivals_errors", "needed", "way"), [(12, 9.0, Rules), (12, 5.1, Goal), (2, 9.0, Goal)]
)
def test_a_count_goes_on_in_place_of_an_estimate_if_it_should_settle_the_verdict_sooner(
    rivals_errors, needed, way
):
    """Its own count would bring one error a second, which is far from enough by itself."""
    lower, rival = unfinished("list", 1e-6, needed=needed), point("ldpc", 4.5, rivals_errors)
    assert next_turn(lower, rival) == ("list", way)


def test_a_count_without_errors_gives_way_to_its_estimate_unless_a_limit_is_given():
    empty = point("a", 4)
    assert reached(empty, Rules(**CAPPED)) == "time"
    assert reached(point("a", 4, 1), Rules(**CAPPED)) is None
    assert reached(dataclasses.replace(point("a", 4, 1), seconds=2), Rules(**CAPPED)) == "time"
    assert reached(empty, Rules(**CAPPED, estimate="never")) is None
    assert reached(empty, Rules()) is None


@pytest.mark.parametrize(("given", "cap"), [("", 300), ("--max-time 5", None)])
def test_five_seconds_that_are_given_are_a_limit(given, cap):
    call(f"compare uncoded -n 8 -k 8 --snr 0 --errors 1 --workers 1 -o a.h5 {given}")
    (run,) = polarbench.load("a.h5").to_dict()["runs"]
    assert (run["max_time"], run["time_cap"]) == (5, cap)
    (kept,) = polarbench.resume("a.h5", errors=2, workers=1).to_dict()["runs"]
    (limited,) = polarbench.resume("a.h5", max_time=7, workers=1).to_dict()["runs"]
    assert (kept["time_cap"], limited["time_cap"]) == (cap, None)


def paced(seconds_a_trial, fer_of):
    """An estimator's loop, with estimates that are reliable from 20 trials on."""

    def refine(estimation, entry, level, seed, goal, workers, report):
        while estimation.seconds < min(goal.seconds, goal.last_start):
            done = estimation.trials + 1
            own = toys.estimation(fer_of(entry.label, level), done, done)
            estimation = dataclasses.replace(own, state="null", seconds=done * seconds_a_trial)
        report(estimation)

    return refine


@pytest.mark.parametrize("target", ["", "target-fer = 1e-13", "target-fer = 1e-3"])
@pytest.mark.parametrize("seconds_a_trial", [0.1, 2.0])
def test_a_slower_machine_follows_a_curve_to_the_same_floor(monkeypatch, seconds_a_trial, target):
    monkeypatch.setattr(estimating, "refine", paced(seconds_a_trial, lambda _, snr: 10.0**-snr))
    suite = 'entries = ["sum"]\nn = 6\nk = 2\nmax-frames = 200\nestimate = "always"\n'
    path = write("s.toml", f'{suite}snr = "12:1:16"\nfer-floor = 3e-14\n{target}')
    results = polarbench.run_suite(path, plugins=[toys.Triple, toys.Sum], workers=1)
    assert [each.ebn0_db for each in results.points] == [12, 13, 14]


def test_a_rate_that_more_time_may_lift_above_the_floor_ends_no_curve():
    counted = dataclasses.replace(point("a", 4, 30), stop="time")
    near, far = {"fer_floor": 1.1 * counted.fer}, {"fer_floor": 2 * counted.fer}
    assert not extra_time.ends_curve(counted, Rules(**CAPPED, **near))
    assert extra_time.ends_curve(counted, Rules(**CAPPED, **far))
    assert extra_time.ends_curve(counted, Rules(**near))
    assert extra_time.ends_curve(
        dataclasses.replace(counted, stop="errors"), Rules(**CAPPED, **near)
    )


@pytest.mark.parametrize("seconds_a_trial", [0.3, 2.0])
def test_a_slower_machine_gives_the_same_verdict(monkeypatch, seconds_a_trial):
    class Worse(toys.Sum):
        name = "worse"

    refine = paced(seconds_a_trial, lambda label, _: 1e-10 if label == "sum" else 1e-8)
    monkeypatch.setattr(estimating, "refine", refine)
    options = {"n": 6, "k": 2, "max_frames": 200, "estimate": "always", "workers": 1}
    results = polarbench.compare(["sum", Worse], 12, plugins=[toys.Triple, toys.Sum], **options)
    (verdict,) = results.to_dict()["verdicts"]
    assert (verdict["better"], verdict["distinguishable"]) == ("sum", True)
    assert [each.estimate.reliable for each in results.points] == [True, False]


def test_an_unfinished_estimate_goes_on_after_its_count_has_met_the_frames():
    points = unfinished("a", 1e-9), point("a", 4.5)
    stopped = (dataclasses.replace(each, stop="frames") for each in points)
    rules = Rules(max_time=60, max_frames=10**6)
    assert [estimating.reopened(each, rules).is_estimating for each in stopped] == [True, False]


def test_an_estimate_that_ran_out_of_time_says_how_much_it_needs():
    (shown,) = run_of(unfinished("a", 1e-9)).points
    assert shown.estimate.note.endswith("it needs about 18 s or more (--max-time)")
    counted = point("a", 4.5, 20).streams[0]
    stream = dataclasses.replace(counted, estimation=unfinished("a", 2e-5).estimations[0])
    (shown,) = run_of(shown.with_streams([stream])).points
    assert not shown.estimate.reliable
    assert "--max-time" not in shown.estimate.note


def test_without_a_finished_trial_no_need_is_claimed():
    made = point("a", 4)
    own = estimating.goal_of(Rules()).fresh()
    own = dataclasses.replace(own, seconds=5.0, seconds_needed=120.0)
    made = made.with_streams([dataclasses.replace(made.streams[0], estimation=own)])
    (shown,) = run_of(made).points
    assert shown.estimate_note == (
        "no trial has finished, so the time that it needs is unknown; try 180 s (--max-time)"
    )


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({"estimate": "never"}, (4, True, "")),
        ({}, (9, True, "")),
        (CAPPED, (9, True, "in this pass")),
        ({"max_time": None, "errors": 4, "estimate": "never"}, (3, False, "")),
    ],
)
def test_the_time_left_says_what_it_covers(rules, expected):
    under_way = dataclasses.replace(point("a", 4, 1), stop=UNFINISHED)
    assert time_left(run_of(under_way, **rules), under_way) == expected


def test_in_extra_time_the_time_left_is_that_to_the_cap():
    late = dataclasses.replace(unfinished("a", 1e-9, seconds=9.0), is_estimating=True)
    assert time_left(run_of(late, **CAPPED), late) == (290, True, "at this point")


@pytest.mark.parametrize(
    ("seconds", "needed", "rules", "is_due"),
    [(3, 12, CAPPED, False), (2, 12, CAPPED, True), (3, 4.5, CAPPED, True), (3, 12, {}, True)],
)
def test_a_first_pass_ends_early_for_an_estimate_that_cannot_be_reliable_by_its_end(
    seconds, needed, rules, is_due
):
    made = unfinished("list", 1e-7, seconds=seconds, needed=needed)
    assert estimating.is_due(made, estimating.goal_of(run_of(made, **rules).rules)) == is_due
