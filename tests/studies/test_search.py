"""The search for a target FER leaves no end of its result open."""

import pytest

from estimate_toys import point
from polarbench.studies.search import next_level


@pytest.mark.parametrize(
    ("errors", "level"),
    [
        ({4: 300, 4.25: 50}, None),
        ({4: 300, 4.25: 95}, 4.5),
        ({4: 300, 4.25: 95, 4.5: 90}, None),
        ({4: 105, 4.25: 50}, 3.75),
        ({3.5: 900, 4: 105, 4.25: 50}, None),
    ],
)
def test_a_bracket_whose_interval_holds_the_target_gets_one_more_level(errors, level):
    assert next_level([point("a", *each) for each in errors.items()], 1e-4) == level
