import pytest

from polarbench import make_channel, make_code
from polarbench.campaigns.advice import remaining


@pytest.mark.parametrize(
    ("code", "n", "channel", "expected"),
    [
        ("nr-ldpc", 240, "qam:order=64", ["nr-ldpc:bits-per-symbol=6"]),
        ("nr-ldpc", 242, "qam:order=64", []),
        ("nr-ldpc", 240, "qam:order=4", []),
        ("nr-ldpc:bits-per-symbol=1", 240, "qam:order=64", []),
        ("nr-polar", 240, "qam:order=64", []),
    ],
)
def test_an_interleaver_that_ignores_the_channel_is_pointed_out(code, n, channel, expected):
    parts = {"code": make_code(code, n, 100), "channel": make_channel(channel)}
    assert [each.spec for each in remaining("label", parts)] == expected
