"""The race's statistics, on made-up error frames and estimates, with no simulation."""

import dataclasses
from types import SimpleNamespace as Named

import numpy as np
import pytest

from estimate_toys import estimation
from polarbench.errors import InputError
from polarbench.results.counts import Counts
from polarbench.results.levels import Level
from polarbench.results.records import Point, Provenance, Run
from polarbench.results.request import Request
from polarbench.results.rules import Rules
from polarbench.results.streams import Stream
from polarbench.results.vetting import vetted
from polarbench.tuning.candidates import Candidate, SearchSpace
from polarbench.tuning.race import Race

PACE = 1e4  # frames a second
TIMED, UNTIMED = Rules(errors=40), Rules(errors=40, max_time=None)


class Track:
    """Stands in for `run_round`. Each candidate has the numbers of its wrong frames."""

    def __init__(self, wrong, estimate=None):
        self.wrong, self.estimate, self.estimated = wrong, estimate, set()

    def point(self, label, rules, before):
        if rules.estimate == "always":
            self.estimated.add(label)
            own = dataclasses.replace(self.estimate(label), seconds=rules.max_time)
            return before.with_streams([dataclasses.replace(before.streams[0], estimation=own)])
        frames, stop = int(PACE * (rules.max_time or 1e9)), "time"
        wrong = [int(frame) for frame in self.wrong[label][: rules.errors] if frame < frames]
        if len(wrong) == rules.errors:
            frames, stop = wrong[-1] + 1, "errors"
        stream = Stream(0, Counts(frames, len(wrong), len(wrong)), tuple(wrong), frames / PACE)
        return Point(label, "", "", 2, 1, Level(0), Provenance(label), stop=stop).with_streams(
            [stream]
        )

    def __call__(self, request, stored):
        before = {point.label: point for point in stored.points} if stored else {}
        points = [self.point(label, request.rules, before.get(label)) for label in request.entries]
        return vetted(Run(request, "awgn", {}, tuple(points)))


def race(track, rules=UNTIMED):
    """A label's characters are its steps along the axes."""
    candidates = [
        Candidate(
            Named(
                label=label, decoder=Named(typed=label), code=Named(typed=""), named_channel=None
            ),
            {},
            tuple(map(int, label)),
            label,
        )
        for label in track.wrong
    ]
    space = SearchSpace(None, [None] * len(candidates[0].steps), candidates, [], None)
    return Race(Request({}, rules), space, Level(0), track, lambda message: None).run()


def statuses(ranking):
    return {each.candidate.label: each.status for each in ranking.standings}


def test_a_candidate_without_errors_for_lack_of_frames_does_not_win():
    class Uneven(Track):
        def point(self, label, rules, before):
            slow = dataclasses.replace(rules, max_time=rules.max_time / 1000)
            return super().point(label, slow if label == "1" else rules, before)

    track = Uneven({"0": range(0, 10**6, 500), "1": range(300, 10**6, 300)})
    ranking = race(track, dataclasses.replace(TIMED, estimate="never"))
    assert statuses(ranking) == {"0": "best", "1": "unsure"}


def errors_at(fer, rng):
    return np.cumsum(rng.geometric(fer, 200)) - 1


def test_the_best_is_rarely_called_worse():
    """All are equal, which is the hardest case."""
    rng = np.random.default_rng(0)
    tracks = (Track({str(i): errors_at(0.01, rng) for i in range(6)}) for _ in range(60))
    verdicts = [status for track in tracks for status in statuses(race(track)).values()]
    assert verdicts.count("worse") < 0.02 * len(verdicts)


def test_losers_leave_early_and_equals_tie():
    rng = np.random.default_rng(1)
    rates = {"0": 0.5, "1": 0.03, "2": 0.01, "3": 0.01}
    ranking = race(Track({label: errors_at(fer, rng) for label, fer in rates.items()}))
    errors = {each.candidate.label: each.point.frame_errors for each in ranking.standings}
    assert [each.status for each in ranking.standings] == ["best", "tie", "worse", "worse"]
    assert (errors["0"], errors["2"], errors["3"]) == (10, 160, 160)
    assert errors["1"] < 160
    assert not ranking.warning


def test_pairing_tells_what_the_rates_alone_cannot_on_any_code():
    wrong = np.arange(1, 300) * 100
    ranking = race(Track({"0": np.sort([*wrong, *wrong[::8] + 1]), "1": wrong}))
    assert statuses(ranking) == {"1": "best", "0": "worse"}
    assert ranking.standings[1].point.fer_low < ranking.best.point.fer_high


def test_a_race_without_errors_keeps_the_defaults_and_says_so():
    ranking = race(Track({"0": [], "1": [], "2": []}), Rules(estimate="never"))
    assert statuses(ranking) == {"0": "best", "1": "unsure", "2": "unsure"}
    assert "too few errors" in ranking.warning


def test_estimates_walk_to_the_best_without_trying_the_whole_grid():
    def estimate(label):
        return estimation(1e-9 * 3 ** (abs(int(label[0]) - 2) + abs(int(label[1]) - 3)))

    track = Track({f"{a}{b}": [] for a in range(5) for b in range(5)}, estimate)
    ranking = race(track, TIMED)
    assert ranking.best.candidate.label == "23"
    assert len(track.estimated) == 13
    assert list(statuses(ranking).values()) == ["best"] + ["worse"] * 12 + ["unsure"] * 12


def test_an_unreliable_estimate_beats_nobody_and_is_owned_up_to():
    estimates = {"0": estimation(1e-8), "1": estimation(1e-11, errors=2), "2": estimation(1e-7)}
    ranking = race(Track({label: [] for label in estimates}, estimates.get), TIMED)
    assert statuses(ranking) == {"1": "best", "0": "unsure", "2": "worse"}
    assert ranking.warning == "the best is ranked on an unreliable estimate"


def test_counting_goes_on_where_the_channel_allows_no_estimate():
    def refuse(label):
        raise InputError("cannot estimate")

    track = Track({"0": np.arange(1, 99) * 8000, "1": []}, refuse)
    assert statuses(race(track, TIMED)) == {"1": "best", "0": "worse"}
    assert track.estimated
    with pytest.raises(InputError):
        race(track, dataclasses.replace(TIMED, estimate="always"))
