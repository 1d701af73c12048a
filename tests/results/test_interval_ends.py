import math

import numpy as np
import pytest
import scipy.special
from hypothesis import given, settings
from hypothesis import strategies as st

from polarbench.intervals import ber_interval, binomial_interval
from polarbench.results.counts import Counts

sizes = st.one_of(
    st.integers(0, 62).flatmap(lambda bits: st.integers(2**bits // 2, 2**bits)),
    st.sampled_from([999, 1000, 1001, 10**10 - 1, 10**10, 2**62]),
)


@st.composite
def errors_and_frames(draw):
    few, frames = sorted([draw(sizes), draw(sizes)])
    return draw(st.sampled_from([few, frames - few])), max(frames, 1)


def at_most(errors, frames, rate):
    """The binomial law, term by term."""
    counts = np.arange(errors)
    steps = np.log((frames - counts) / (counts + 1) * rate / (1 - rate))
    return np.exp(frames * math.log1p(-rate) + np.cumsum([0, *steps])).sum()


def test_a_thousand_errors_in_many_frames():
    assert binomial_interval(1000, 2 * 10**8) == pytest.approx((4.6949e-6, 5.3198e-6), rel=1e-4)


@pytest.mark.parametrize("frames", [3000, 2 * 10**8, 10**12, 2**62])
@pytest.mark.parametrize("errors", [1, 100, 999, 1000, 1001, 2000])
def test_each_end_leaves_its_tail(errors, frames):
    low, high = binomial_interval(errors, frames)
    assert at_most(errors - 1, frames, low) == pytest.approx(0.975, abs=1e-7)
    assert at_most(errors, frames, high) == pytest.approx(0.025, abs=1e-7)


@settings(max_examples=200)
@given(errors_and_frames())
def test_the_fer_lies_in_an_interval_of_the_right_width(case):
    errors, frames = case
    low, high = binomial_interval(errors, frames)
    assert 0 <= low <= errors / frames <= high <= 1
    if min(errors, frames - errors) > 500:
        normal = 2 * 1.96 * math.sqrt(errors * (frames - errors) / frames**3)
        assert high - low == pytest.approx(normal, rel=0.03, abs=3e-16 * high)


@settings(max_examples=200)
@given(errors_and_frames(), st.integers(1, 2**20), st.data())
def test_the_ber_lies_in_its_interval(case, k, data):
    errors, frames = case
    small, large = sorted(data.draw(st.sampled_from([1, k]) | st.integers(1, k)) for _ in range(2))
    larger = data.draw(st.integers(min(errors, 1), errors))
    total, squares = ((errors - larger) * small**p + larger * large**p for p in (1, 2))
    low, high = ber_interval(Counts(frames, errors, total, squares, large * bool(errors)), k)
    assert 0 <= low <= total / (frames * k) <= high <= 1


@pytest.mark.parametrize("answer", [0.0, 0.9, math.nan])
def test_a_wrong_inverse_changes_nothing(answer, monkeypatch):
    counts = Counts(10**9, 100, 3000, 150_000, 120)
    right = *binomial_interval(100, 10**9), *ber_interval(counts, 1723)
    for name in "betaincinv", "gammaincinv":
        monkeypatch.setattr(scipy.special, name, lambda *_: answer)
    found = *binomial_interval(100, 10**9), *ber_interval(counts, 1723)
    assert found == pytest.approx(right, rel=1e-8, abs=0)
