import pytest

from polarbench import make_channel, make_code, make_decoder
from polarbench.studies.advice import remaining


@pytest.mark.parametrize(
    ("code", "n", "channel", "expected"),
    [
        ("nr-ldpc", 240, "qam:order=64", ["6"]),
        ("nr-ldpc", 242, "qam:order=64", []),
        ("nr-ldpc", 240, "qam:order=4", []),
        ("nr-ldpc:bits-per-symbol=1", 240, "qam:order=64", []),
        ("nr-polar", 240, "qam:order=64", []),
    ],
)
def test_an_interleaver_that_ignores_the_channel_is_pointed_out(code, n, channel, expected):
    built = make_code(code, n, 100)
    decoder = make_decoder("ldpc" if "ldpc" in code else "fast-ssc", built)
    parts = {"channel": make_channel(channel), "code": built, "decoder": decoder}
    advice = [each for each in remaining("label", parts) if each.option == "bits-per-symbol"]
    assert [each.value for each in advice] == expected


def test_a_decoder_of_any_code_gains_nothing_from_the_interleaver():
    code = make_code("nr-ldpc", 32, 2)
    parts = {"code": code, "channel": make_channel("qam"), "decoder": make_decoder("osd", code)}
    assert remaining("label", parts) == []
