import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import polarbench
from polarbench import WeakSpots, make_channel
from polarbench.results.counts import Counts
from polarbench.results.estimates import Events, Tally, estimate_of
from polarbench.simulation.estimation.law import DEVIATES, EVEN_RUNG, Law, Sampler, cells_of, law_of
from polarbench.simulation.estimation.lessons import LEARNING_TRIALS, Find, Lesson, Memory

LEVELS = {"awgn": 3.0, "rayleigh": 6.0, "bsc": 0.03, "bec": 0.2}
DOUBTS = {
    "awgn": np.exp(-(10**0.3) / 2),
    "rayleigh": 1 / (1 + 10**0.6 / 2),
    "bsc": 2 * (0.03 * 0.97) ** 0.5,
    "bec": 0.2,
}


@pytest.mark.parametrize("name", LEVELS)
def test_a_channels_law_describes_it(name):
    law = law_of(make_channel(name), LEVELS[name], 0.5, 100)
    assert isinstance(law, Law), law
    assert law.doubt == pytest.approx(DOUBTS[name], rel=2e-3)


class Plain(polarbench.Channel):
    name = "plain"

    def noise(self, shape, rng):
        return rng.standard_normal(shape)

    def transmit(self, codewords, level, rate, rng):
        return 2 - 4.0 * codewords + 2 * self.noise(codewords.shape, rng)

    def llr_quantiles(self, deviates, level, rate):
        return 2 + 2 * deviates


class Louder(Plain):
    def noise(self, shape, rng):
        return 1.1 * rng.standard_normal(shape)


class Bursty(Plain):
    def transmit(self, codewords, level, rate, rng):
        noise = rng.standard_normal(codewords.shape)
        return (1 - 2.0 * codewords) * (2 + 2**0.5 * (noise + np.roll(noise, 1, axis=1)))


class Falling(Plain):
    def llr_quantiles(self, deviates, level, rate):
        return 2 - 2 * deviates


def test_a_law_that_does_not_describe_its_channel_is_refused():
    assert isinstance(law_of(Plain(), 0, 0.5, 64), Law)
    assert "do not describe" in law_of(Louder(), 0, 0.5, 64)
    assert "do not describe" in law_of(Bursty(), 0, 0.5, 64)
    assert "do not rise" in law_of(Falling(), 0, 0.5, 64)


def test_cells_hold_their_own_deviates_and_all_beyond():
    assert np.array_equal(cells_of(DEVIATES), np.arange(len(DEVIATES)))
    assert cells_of(np.array([-1e9, 1e9])).tolist() == [0, len(DEVIATES) - 1]


def test_a_push_makes_a_bit_as_likely_wrong_as_right():
    law = law_of(make_channel(), 3.0, 0.5, 100)
    llrs = law.llrs[cells_of(law.sampler(EVEN_RUNG).draw(20_000, np.random.default_rng(0)))]
    assert stats.kstest(llrs, stats.norm(0, (4 * 10**0.3) ** 0.5).cdf).pvalue > 1e-3


def test_a_sampler_draws_no_cell_without_weight():
    weights = np.zeros(len(DEVIATES))
    weights[[7, 40_000]] = 1, 3
    cells = cells_of(Sampler(weights).draw(4000, np.random.default_rng(0)))
    assert set(cells.tolist()) == {7, 40_000}
    assert (cells == 7).mean() == pytest.approx(0.25, abs=0.03)


@given(st.lists(st.tuples(st.integers(1, 5), st.integers(1, 6)), min_size=1, max_size=4))
def test_listed_spots_against_a_plain_product(shapes):
    rng = np.random.default_rng(0)
    families = [[rng.permutation(9)[:size] - 1 for _ in range(count)] for count, size in shapes]
    gains = rng.lognormal(size=(8, 8))
    padded = np.vstack([gains, np.ones(8)])
    expected = [np.mean([padded[row].prod(axis=0) for row in rows], axis=0) for rows in families]
    found = WeakSpots.listed(families).mean_products(gains, np.arange(len(shapes)))
    assert found == pytest.approx(np.array(expected))


@pytest.mark.parametrize("family", [[[1, 1]], [[-2]], [[0.5]], [1, 2], [[8]]])
def test_bad_spots_do_not_reach_the_kernel(family):
    with pytest.raises(ValueError, match="weak spot"):
        WeakSpots.listed([family]).mean_products(np.ones((8, 4)), np.array([0]))


def test_a_trials_lesson_does_not_depend_on_how_many_are_done():
    memory, seen = Memory(), {}
    for done in range(LEARNING_TRIALS + 6):
        for index in range(done, done + 8):
            if (lesson := memory.lesson_for(index, done)) is not None:
                assert seen.setdefault(index, lesson) == lesson
        assert done in seen
        new = Lesson(0.3, 1e-9 * (done + 1), 0.5, {done: 1e-9}, (Find((done, 99), 3, 1),))
        memory = Memory.from_text(memory.after(done, new).to_text())
    assert seen[LEARNING_TRIALS + 9].trials == LEARNING_TRIALS


def steady(lineages, **changes):
    """Ten trials that each gave 1e-6."""
    events = Events(1e-5, 1e-10 / lineages, 1e-5 / lineages)
    return dataclasses.replace(Tally(1000, 10, 10, events, 1e-11, events, 1e-7), **changes)


@pytest.mark.parametrize(
    ("tally", "counts", "reason"),
    [
        (steady(200), Counts(10**6, 1), ""),
        (steady(200), Counts(10**6, 15), "contradicts the count"),
        (steady(200), Counts(10**8, 0), "contradicts the count"),
        (steady(2), Counts(), "a few failures"),
        (steady(200, trials=2), Counts(), "a few failures"),
        (steady(200, annealed=Events(4e-5, 1e-11, 1e-6)), Counts(), "methods disagree"),
        (steady(200, from_spots=1e-5, unsure=1e-5, annealed=Events()), Counts(), "not reached"),
        (steady(200, from_spots=1e-5, unsure=1e-5), Counts(), ""),
        (steady(200, from_spots=1e-5, by_luck=1e-5), Counts(), "by luck"),
    ],
)
def test_each_check_can_fail(tally, counts, reason):
    found = estimate_of(tally, counts)
    assert found.fer_low < found.fer == pytest.approx(1e-6)
    assert found.reliable == (not reason)
    assert reason in found.note


def test_the_upper_end_allows_for_what_annealing_overlooks():
    sharp_eyed = steady(200, from_spots=9e-6)
    half_blind = dataclasses.replace(sharp_eyed, annealed=Events(2.5e-6, 1e-13, 1e-7))
    ends = [estimate_of(each, Counts()).fer_high for each in (sharp_eyed, half_blind)]
    assert ends[1] == pytest.approx(ends[0] + 5e-7)
