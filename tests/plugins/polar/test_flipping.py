import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polar_strategies import codes

import polarbench
from polarbench import make_code, make_decoder
from references import polar_baselines as reference
from support import noisy_frames, refused, slow


def assert_as_reference(decoder, llrs, *settings):
    code = decoder.code
    expected = [reference.sc_flip(code, each, *settings) for each in code.root_llrs(llrs)]
    payloads, valid, retries = map(np.array, zip(*expected, strict=True))
    np.testing.assert_array_equal(decoder.decode(llrs[0]), payloads[0])
    np.testing.assert_array_equal(decoder.decode(llrs), payloads)
    np.testing.assert_array_equal(decoder.details()["valid"], valid)
    np.testing.assert_array_equal(decoder.details()["retries"], retries)
    return retries[valid]


@pytest.mark.slow
@pytest.mark.kernels
@settings(max_examples=10)
@given(codes(crcs=("0x3/3",)), st.sampled_from(["sc", "ssc", "fast-ssc"]), st.integers(0, 12))
def test_the_pruned_tree_gives_the_flips_of_bit_by_bit_sc(code, inner, flips):
    decoder = make_decoder("sc-flip", code, flips=flips, inner=inner)
    assert_as_reference(decoder, noisy_frames(code, 11, 0.0)[1], 1, flips)


@pytest.mark.parametrize(
    ("code", "inner", "paths", "depth"),
    [
        slow("polar:crc=crc8", "fast-ssc", 1, 3),
        slow("polar:crc=crc8", "fast-ssc", 1, None),
        slow("polar:crc=crc8,systematic=false", "fast-ssc", 1, 1),
        slow("pac:crc=crc8", "fast-ssc", 1, 2),
        slow("pac:crc=crc8", "ssc-list:L=2", 2, None),
        slow("polar:crc=crc8", "sc-list:L=3", 3, 2),
        slow("polar:crc=crc8", "ssc-list:L=16", 16, None),
    ],
)
def test_orders_and_lists(code, inner, paths, depth):
    code = make_code(code, 56 if paths == 1 else 32, 24 if paths == 1 else 16)
    order = {"order": "dynamic", "depth": depth, "alpha": 0.4} if depth else {}
    decoder = make_decoder("sc-flip", code, flips=9, inner=inner, **order)
    llrs = noisy_frames(code, 40, 1.5 if paths < 16 else 0)[1]
    assert assert_as_reference(decoder, llrs, paths, 9, depth or 1, depth and 0.4).max() > 1


@pytest.mark.slow
@pytest.mark.parametrize("inner", ["fast-ssc", "ssc-list:L=4"])
@pytest.mark.parametrize("precision", ["i16", "i8"])
def test_margins_in_fixed_point_are_llrs(inner, precision):
    code = make_code("polar:crc=crc8", 64, 24)
    _, llrs = noisy_frames(code, 40, 2.0)
    flips = np.full((40, 1), np.flatnonzero(~code.frozen)[4])
    (exact_payloads, exact), (payloads, found) = (
        make_decoder(inner, code, precision=each).decode_flipped(llrs, flips, True)
        for each in ("f32", precision)
    )
    assert (np.isinf(found) == np.isinf(exact)).all()
    assert np.median(abs(found - np.nan_to_num(exact))[exact < 8]) < 0.3
    assert (payloads == exact_payloads).all(axis=1).mean() > 0.8


@pytest.mark.slow
@pytest.mark.kernels
@settings(max_examples=10)
@given(codes(crcs=("0x3/3",)), st.integers(0, 2**32 - 1))
def test_ties_are_broken_bit_by_bit_whatever_the_other_frames_invert(code, seed):
    rng = np.random.default_rng(seed)
    llrs = rng.choice(np.float32([-2, -1, 0, 1, 1, 2, 2]), (19, code.n))
    flips = rng.choice([-1, *np.flatnonzero(~code.frozen)], (19, 2))
    expected, _ = make_decoder("sc", code).decode_flipped(llrs, flips, False)
    pruned = make_decoder("fast-ssc", code)
    np.testing.assert_array_equal(pruned.decode_flipped(llrs, flips, False)[0], expected)
    alone = [pruned.decode_flipped(llrs[[i]], flips[[i]], False)[0][0] for i in range(19)]
    np.testing.assert_array_equal(alone, expected)


@pytest.mark.slow
def test_ties_in_the_pruned_first_pass_lose_nothing():
    limits = {"n": 256, "k": 200, "errors": 10**6, "max_frames": 8000, "max_time": None}
    entries, link = ["sc-flip", "sc-flip:inner=sc"], {"channel": "bsc", "prob": 0.005}
    pruned, plain = polarbench.compare(entries, code="polar:crc=crc11", **link, **limits).points
    assert 20 < pruned.frame_errors < 1.1 * plain.frame_errors


class Plain(polarbench.Decoder):
    name, family = "plain", "polar"

    def decode_flipped(self, llrs, flips, with_margins):
        pairs = zip(self.code.root_llrs(llrs), flips, strict=True)
        words, margins = zip(
            *(reference.flipped_list(self.code, x, 1, f) for x, f in pairs), strict=True
        )
        payloads, self.valid = self.code.read_out(np.array(words)[:, 0])
        return payloads, margins

    def decode_batch(self, llrs):
        return self.decode_flipped(llrs, [()] * len(llrs), False)[0]

    def details(self):
        return {"valid": self.valid}


@pytest.mark.slow
def test_a_users_decoder_is_flipped():
    code = make_code("polar:crc=crc8", 32, 12)
    decoder = make_decoder("sc-flip:flips=5", code, inner=Plain)
    assert assert_as_reference(decoder, noisy_frames(code, 20, 1.0)[1], 1, 5).max() > 0
    assert decoder.frame_costs() == {}


@pytest.mark.slow
def test_refusals():
    code = make_code("polar:crc=crc8", 32, 12)
    with refused("needs a code with a CRC"):
        make_decoder("sc-flip", make_code("polar:crc=none", 32, 12))
    with refused("add order=dynamic"):
        make_decoder("sc-flip:depth=2", code)
    with refused("polar-bp, which has no method decode_flipped"):
        make_decoder("sc-flip:inner=polar-bp", code)
    for flips in [[32]], [[-2]], [[1.0]], [[1], [2]], [1]:
        with refused("a row of integers for each frame"):
            make_decoder("sc", code).decode_flipped(np.ones((1, 32), "f4"), np.array(flips), False)
