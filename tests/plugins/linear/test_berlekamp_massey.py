import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from polarbench import compare, make_code, make_decoder
from support import noisy_frames, slow

seeds = st.integers(0, 10**6).map(np.random.default_rng)
# (n, k, t): primitive, extended, shortened, both, and a repetition code.
SMALL = (7, 4, 1), (15, 5, 3), (31, 11, 5), (32, 6, 7), (21, 11, 2), (24, 8, 3), (63, 1, 31)


def codebook(code):
    payloads = np.array(list(itertools.product((0, 1), repeat=code.k)), np.uint8)
    return payloads, code.encode(payloads)


@pytest.mark.kernels
@pytest.mark.parametrize(("n", "k", "t"), SMALL)
def test_it_finds_the_codeword_within_t_and_no_other(n, k, t):
    code = make_code("bch", n, k)
    (payloads, words), llrs = codebook(code), noisy_frames(code, 300, 0)[1]
    distances = (words != (llrs < 0)[:, None]).sum(axis=2)
    valid = distances.min(axis=1) <= t
    decoder = make_decoder("berlekamp-massey", code)
    expected = np.where(valid[:, None], payloads[distances.argmin(axis=1)], llrs[:, :k] < 0)
    np.testing.assert_array_equal(decoder.decode(llrs), expected)
    details = {"valid": valid, "corrected": distances.min(axis=1) * valid}
    np.testing.assert_equal(decoder.details(), details)


@pytest.mark.parametrize(("n", "k", "t"), SMALL[:-1])
@pytest.mark.parametrize("chase", [1, 4])
def test_chase_takes_the_likeliest_word_near_a_test_pattern(n, k, t, chase):
    code = make_code("bch", n, k)
    (payloads, words), llrs = codebook(code), noisy_frames(code, 100, 0)[1]
    length, expected = n - (n in (24, 32)), []
    for frame in llrs:
        differs = words != (frame < 0)
        near = differs[:, np.argsort(abs(frame[:length]))[chase:]].sum(axis=1) <= t
        best = np.where(near, differs @ abs(frame), np.inf).argmin()
        expected.append(payloads[best] if near.any() else frame[:k] < 0)
    found = make_decoder(f"berlekamp-massey:chase={chase}", code).decode(llrs)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    ("spec", "n", "k", "t"),
    [
        ("bch", 255, 47, 42),
        ("bch", 4095, 3915, 15),
        ("bch", 1000, 899, 10),
        ("bch:polynomial=0x402B", 3240, 3072, 12),
        slow("bch", 32767, 32167, 40),
        slow("bch", 65536, 65263, 17),
    ],
)
def test_long_codes_correct_t_errors_anywhere(spec, n, k, t):
    code, rng = make_code(spec, n, k), np.random.default_rng(0)
    payloads, counts = rng.integers(0, 2, (3 * t + 6, k), np.uint8), np.arange(3 * t + 6) // 3
    llrs = 1 - 2.0 * code.encode(payloads)
    for frame, count in enumerate(counts):
        places = np.arange(n), np.arange(n)[::-1], rng.permutation(n)
        llrs[frame, places[frame % 3][:count]] *= -1
    decoder = make_decoder("berlekamp-massey", code)
    np.testing.assert_array_equal(decoder.decode(llrs)[counts <= t], payloads[counts <= t])
    details = {"valid": counts <= t, "corrected": counts * (counts <= t)}
    np.testing.assert_equal(decoder.details(), details)


@pytest.mark.parametrize(
    ("n", "k", "t", "snr"), [(127, 64, 10, 5.0), (1023, 923, 10, 5.4), slow(38880, 38688, 12, 8.0)]
)
def test_the_error_rate_is_the_binomial_tail(n, k, t, snr):
    results = compare("berlekamp-massey", snr, n=n, k=k, errors=2000, max_time=None)
    (point,), flips = results.points, stats.norm.sf((2 * k / n * 10 ** (snr / 10)) ** 0.5)
    tail = stats.binom.sf(t, n, flips)
    assert stats.binomtest(point.frame_errors, point.frames, tail).pvalue > 1e-3


@given(seeds, st.sampled_from([(63, 45), (64, 45), (255, 223)]))
def test_a_shortened_code_is_the_long_one_without_its_first_bits(rng, size):
    cut = int(rng.integers(2, 30))
    payloads = rng.integers(0, 2, (4, size[1] - cut), np.uint8)
    long = make_code("bch", *size).encode(np.pad(payloads, [(0, 0), (cut, 0)]))
    short = make_code("bch", size[0] - cut, size[1] - cut).encode(payloads)
    np.testing.assert_array_equal(short, long[:, cut:])
