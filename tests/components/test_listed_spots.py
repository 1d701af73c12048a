import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polarbench import WeakSpots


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
