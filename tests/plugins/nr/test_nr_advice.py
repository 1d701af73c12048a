import pytest

from polarbench import make_channel, make_code, make_decoder
from polarbench.studies.advice import remaining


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


def test_a_decoder_of_any_code_gains_nothing_from_the_interleaver():
    code = make_code("nr-ldpc", 32, 2)
    parts = {"code": code, "channel": make_channel("qam"), "decoder": make_decoder("osd", code)}
    assert remaining("label", parts) == []
