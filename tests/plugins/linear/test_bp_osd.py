import numpy as np
import pytest

from polarbench import compare, make_code, make_decoder
from support import noisy_frames, refused, slow


@pytest.mark.parametrize(
    ("code", "first", "weight"),
    [
        ("nr-ldpc:crc=none", "ldpc:scale=0.8,iterations=5", 1),
        ("nr-ldpc", "ldpc:iterations=9", 0.25),
        slow("nr-polar", "polar-bp:iterations=9", 0),
    ],
)
def test_it_is_its_two_decoders_in_turn(code, first, weight):
    code = make_code(code, 96, 32)
    _, llrs = noisy_frames(code, 60, 3.5)
    bp, osd = make_decoder(first, code), make_decoder("osd:order=1", code)
    extrinsic, (payloads, valid) = bp.decode_soft(llrs, extrinsic=True), bp.decode_checked(llrs)
    assert 5 < valid.sum() < 55
    payloads[~valid] = osd.decode((llrs + weight * extrinsic)[~valid])
    operations = bp.frame_costs()["operations"]
    operations[~valid] += osd.frame_costs()["operations"]

    both = make_decoder(f"bp-osd:inner={first},order=1", code, weight=weight)
    np.testing.assert_array_equal(both.decode(llrs), payloads)
    assert both.details().keys() == {"iterations", "needed_fallback"}
    np.testing.assert_array_equal(both.details()["needed_fallback"], ~valid)
    np.testing.assert_array_equal(both.frame_costs()["operations"], operations)
    memory = bp.frame_costs()["memory_bits"] + osd.frame_costs()["memory_bits"]
    assert (both.frame_costs()["memory_bits"] == memory).all()


def test_by_default_it_beats_both_of_its_parts():
    entries = ["bp-osd:scale=0.8", "ldpc:scale=0.8", "osd"]
    limits = {"errors": 10**6, "max_frames": 10_000, "max_time": None, "estimate": "never"}
    both, *alone = compare(entries, 2.5, n=128, k=64, code="nr-ldpc:crc=none", **limits).points
    assert all(both.frame_errors < 0.7 * each.frame_errors for each in alone)


@pytest.mark.slow
def test_a_fallback_with_a_check_keeps_valid():
    code = make_code("polar:crc=crc11", 64, 24)
    _, llrs = noisy_frames(code, 100, 1.0)
    decoder = make_decoder("bp-osd:inner=polar-bp,fallback=fast-ssc,weight=0", code)
    first, second = (
        make_decoder(x, code).decode_checked(llrs)[1] for x in ("polar-bp", "fast-ssc")
    )
    assert (second & ~first).any()
    np.testing.assert_array_equal(decoder.decode_checked(llrs)[1], first | second)


@pytest.mark.slow
def test_an_unsettled_frame_falls_back_though_its_crc_is_right_by_luck():
    code = make_code("polar:crc=0x3/3", 64, 32)
    decoder = make_decoder("bp-osd:inner=polar-bp,iterations=2,order=0", code)
    decoder.decode(np.random.default_rng(0).normal(size=(200, 64)))
    assert decoder.details()["needed_fallback"].mean() > 0.97


def test_refusals():
    code = make_code("polar:crc=none", 32, 16)
    with refused("add inner=polar-bp"):
        make_decoder("bp-osd", code)
    with refused("fast-ssc has no soft output"):
        make_decoder("bp-osd:inner=fast-ssc", code)
