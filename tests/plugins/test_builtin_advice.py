import numpy as np
import pytest

from polarbench import compare, make_code, make_decoder
from polarbench.components.interfaces import build_notes
from references.standards import NR_ORDER_64, wimax
from support import noisy_frames, write


def advised(decoder, code, n=None, k=None):
    advice = build_notes(make_decoder(decoder, make_code(code, n, k))).advice
    return {option: value for option, (value, _) in advice.items()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("decoder", "code", "size", "advice", "snr"),
    [
        ("ssc-list", "polar", (128, 64), {"crc": "crc8"}, 3),
        ("adaptive-ssc-list", "polar", (512, 256), {"crc": "crc11"}, 1.8),
        ("fast-ssc", "polar", (256, 128), {"crc": "none"}, 3),
        ("fast-ssc", "polar", (2048, 1700), {"crc": "none"}, 3.9),
        ("ssc-list:L=8", "pac", (1024, 968), {"construction": "tal-vardy"}, 5.2),
        ("fast-ssc", "pac", (128, 64), {"construction": "tal-vardy"}, 3),
        ("ldpc", "ldpc", (128, 64), {"scale": 0.8}, 3),
        ("ldpc", "ldpc:degree=2", (128, 64), {"scale": 0.9}, 4),
        ("ldpc", "ldpc:degree=4", (512, 256), {"scale": 0.65}, 2.6),
        ("ldpc:rule=offset", "ldpc", (512, 128), {"offset": 0.5}, 2.5),
    ],
)
def test_following_the_advice_at_least_halves_the_errors(decoder, code, size, advice, snr):
    def errors(decoder, code):
        built = make_code(code, *size)
        payloads, llrs = noisy_frames(built, 1500, snr)
        return (make_decoder(decoder, built).decode(llrs) != payloads).any(axis=1).sum()

    assert advised(decoder, code, *size) == advice
    ((option, value),) = advice.items()
    better = [decoder, code]
    is_of_code = option in ("crc", "construction")
    better[is_of_code] += f"{',' if ':' in better[is_of_code] else ':'}{option}={value}"
    assert advised(*better, *size) == {}
    assert errors(decoder, code) > 2 * errors(*better) + 10


@pytest.mark.parametrize(
    ("decoder", "code", "size"),
    [
        *((each, "polar", (2048, 1723)) for each in ("sc", "ssc-list", "adaptive-ssc-list")),
        ("adaptive-ssc-list", "polar:construction=ga", (32768, 29492)),
        *(
            (decoder, code, (2048, 1723))
            for decoder in ("ldpc", "ldpc:rule=offset")
            for code in ("802.3an", "802.3an:graph=ieee")
        ),
        ("ldpc:scale=0.5", "ldpc", (128, 64)),
        ("ssc-list:L=8", "pac", (128, 64)),
    ],
)
def test_the_paper_and_a_chosen_value_get_none(decoder, code, size):
    assert advised(decoder, code, *size) == {}


def test_a_comparison_carries_the_advice_for_options_left_alone():
    entries = ["ssc-list", "ldpc", "fast-ssc@polar:crc=crc32"]
    advice = compare(entries, 3, n=128, k=64, max_frames=10, max_time=None).to_dict()["advice"]
    assert [(each["label"], each["option"], each["value"]) for each in advice] == [
        ("ssc-list", "crc", "crc8"),
        ("ldpc", "scale", "0.8"),
    ]


@pytest.mark.parametrize(("order", "expected"), [(4, ["tal-vardy"]), (256, [])])
def test_a_profile_is_advised_only_where_the_bits_are_equally_strong(order, expected):
    settings = {"n": 128, "k": 64, "max_frames": 10, "channel": f"qam:order={order}"}
    advice = compare(["fast-ssc@pac"], 3, **settings).to_dict()["advice"]
    assert [each["value"] for each in advice] == expected


@pytest.mark.parametrize(("decoder", "is_limited"), [("ssc-list:L=8", True), ("fast-ssc", False)])
def test_advice_on_a_profile_says_where_it_ends(decoder, is_limited):
    advice = build_notes(make_decoder(decoder, make_code("pac", 256, 163))).advice
    assert ("may win below" in advice["construction"][1]) == is_limited


def test_an_irregular_code_gets_advice():
    assert advised("ldpc", wimax(24)) == {"scale": 0.8}


def test_no_crc_is_advised_that_a_file_rules_out():
    order = write("order.txt", " ".join(map(str, NR_ORDER_64)))
    frozen = write("frozen.txt", make_code(f"polar:file={order}", 64, 16).export())
    np.save("mask.npy", make_code(f"polar:file={order}", 64, 16).frozen)
    assert advised("sc", f"polar:file={order}", 64, 16) == {"crc": "none"}
    assert advised("sc", f"polar:file={frozen}", 64, 16) == {}
    assert advised("sc", "polar:file=mask.npy") == {}
