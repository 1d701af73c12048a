"""Against every codeword of small codes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polarbench import make_code, make_crc, make_decoder
from references import trellis as reference
from support import noisy_frames, refused, slow

seeds = st.integers(0, 10**6).map(np.random.default_rng)
ENDINGS = "zero", "tail-biting", "truncated"
GENERATORS = "5+7", "13+15+17", "133+171", "561+753", "25+27+33+37", "7+5+7+3+6+5+1+4", "5537+6131"


def small_code(rng, ending, size=11, options=""):
    """Punctured or repeated, and for some endings recursive."""
    generators = rng.choice(GENERATORS)
    options += f",feedback={generators.split('+')[0]}" * (
        ending != "tail-biting" and rng.random() < 0.3
    )
    n = int(rng.integers(2 * size + 12, 8 * size + 12))
    return f"conv:generators={generators},ending={ending}{options}", n


@pytest.mark.kernels
@pytest.mark.parametrize("ending", ENDINGS)
@given(seeds)
def test_viterbi_equals_ml_frame_by_frame(ending, rng):
    code = make_code(*small_code(rng, ending), 11)
    llrs = np.vstack([noisy_frames(code, 30, snr, rng.integers(99))[1] for snr in (-8, -1, 3)])
    found, expected = (make_decoder(each, code).decode(llrs) for each in ("viterbi", "ml"))
    np.testing.assert_array_equal(found, expected)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ENDINGS)
@given(seeds)
def test_ties_and_known_bits_leave_viterbi_as_likely_as_ml(ending, rng):
    code = make_code(*small_code(rng, ending), 11)
    payloads, noisy = noisy_frames(code, 40, -2, rng.integers(99))
    known = np.where(code.encode(payloads), -np.inf, np.inf)
    draws = rng.random(noisy.shape)
    for llrs in (
        np.sign(noisy),
        np.where(draws < 0.7, 0, known),
        np.where(draws < 0.1, known, noisy),
    ):
        words = (code.encode(make_decoder(each, code).decode(llrs)) for each in ("viterbi", "ml"))
        found, best = (np.where(each != (llrs < 0), abs(llrs), 0).sum(axis=1) for each in words)
        np.testing.assert_allclose(found, best, rtol=1e-5)


@pytest.mark.parametrize("ending", ENDINGS)
@given(seeds, st.sampled_from([1, 2, 3, 8, 40, 5000]))
def test_the_list_holds_the_likeliest_paths(ending, rng, size):
    spec, n = small_code(rng, ending)
    code, bare = make_code(f"{spec},crc=0x3/5", n, 6), make_code(spec, n, 11)
    blocks, llrs = reference.all_blocks(11), noisy_frames(code, 40, -1, rng.integers(99))[1]
    passes = (make_crc("0x3/5").checksum(blocks[:, :6]) == blocks[:, 6:]).all(axis=1)
    listed = np.argsort(llrs.astype(float) @ bare.encode(blocks).T, axis=1)[:, :size]
    first, valid = passes[listed].argmax(axis=1), passes[listed].any(axis=1)
    decoder = make_decoder(f"viterbi:L={size}", code)
    np.testing.assert_array_equal(decoder.decode(llrs), blocks[listed[range(40), first], :6])
    ranks = np.where(valid, first + 1, size)
    np.testing.assert_equal(decoder.details(), {"valid": valid, "rank": ranks})


def test_a_long_tail_biting_frame_is_decoded_alike_from_any_start():
    code = make_code("conv:ending=tail-biting", 1200, 600)
    decoder, llrs = make_decoder("viterbi", code), noisy_frames(code, 60, -1)[1]
    turned = decoder.decode(np.roll(llrs, 2 * 177, axis=1))
    np.testing.assert_array_equal(turned, np.roll(decoder.decode(llrs), 177, axis=1))


@pytest.mark.slow
def test_ties_cost_at_most_a_few_sweeps_for_each_state():
    code = make_code("conv:ending=tail-biting,crc=crc32", 664, 300)
    decoder = make_decoder("viterbi:L=64", code)
    signs = np.sign(noisy_frames(code, 4, -6)[1])
    decoder.decode(np.vstack([signs, signs * (np.arange(664) % 3 == 0), 0 * signs]))
    assert decoder.frame_costs()["time_steps"].max() < 4 * 64 * (332 * 64)


@pytest.mark.kernels
@pytest.mark.parametrize(("rule", "join"), [("exact", np.logaddexp), slow("max-log", np.maximum)])
@pytest.mark.parametrize("ending", ["zero", "truncated"])
@given(seeds)
def test_bcjr_gives_the_posteriors_of_all_codewords(rule, join, ending, rng):
    code = make_code(*small_code(rng, ending, 7), 7)
    blocks, llrs = reference.all_blocks(7), noisy_frames(code, 9, 0, rng.integers(99))[1]
    words = code.encode(blocks)
    bits = np.hstack([blocks, words[:, words.any(axis=0)]])
    expected = np.array([reference.posteriors(words, bits, frame, join) for frame in llrs])
    soft, payloads = make_decoder(f"bcjr:rule={rule}", code).decode_soft_batch(llrs)
    np.testing.assert_allclose(soft[:, words.any(axis=0)], expected[:, 7:], rtol=1e-4, atol=1e-4)
    np.testing.assert_array_equal(payloads, expected[:, :7] < 0)
    assert (soft[:, ~words.any(axis=0)] > 1e29).all()


@pytest.mark.slow
@pytest.mark.parametrize(("n", "k"), [(96, 48), (600, 400)])
def test_bcjr_is_close_to_ml_on_a_tail_biting_code(n, k):
    code = make_code("conv:generators=23+35,ending=tail-biting", n, k)
    payloads, llrs = noisy_frames(code, 3000, 2 + k / 300)
    circular, best = (
        (make_decoder(each, code).decode(llrs) != payloads).sum() for each in ("bcjr", "viterbi")
    )
    assert 300 < circular < 1.05 * best


def test_limits_and_nan_are_refused():
    with refused("needs a CRC"):
        make_decoder("viterbi:L=2", make_code("conv", 140, 64))
    large = make_code("conv:generators=46321+51271,ending=tail-biting", 6000, 3000)
    for spec, most in ("viterbi", 2032), ("bcjr", 1024):
        with refused(f"give k={most} or less"):
            make_decoder(spec, large)
        llrs = np.ones((12, 128), np.float32)
        llrs[10, 127] = np.nan
        with refused("frame 10 holds NaN"):
            make_decoder(spec, make_code("conv", 128, 64)).decode(llrs)
