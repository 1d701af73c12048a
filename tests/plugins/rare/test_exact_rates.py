"""Estimates against rates that are known exactly, with decoders that the estimator cannot know."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

import polarbench

Q = stats.norm.sf
HAMMING = np.array([[1, 1, 0], [0, 1, 1], [1, 1, 1], [1, 0, 1]], np.uint8)


class Repeated(polarbench.Code):
    name = family = "repeated"
    thread_safe = True

    def encode_batch(self, payload):
        return np.tile(payload, self.n // self.k)


class Summing(polarbench.Decoder):
    name, family, thread_safe = "summing", "repeated", True

    def decode_batch(self, llrs):
        return (llrs.reshape(len(llrs), -1, self.code.k).sum(axis=1) <= 0).astype(np.uint8)


class Hamming(polarbench.Code):
    name = family = "hamming"
    thread_safe = True

    def encode_batch(self, payload):
        return np.hstack([payload, payload @ HAMMING & 1])


class Nearest(polarbench.Decoder):
    name, family, thread_safe = "nearest", "hamming", True

    def decode_batch(self, llrs):
        payloads = np.array(list(itertools.product((0, 1), repeat=4)), np.uint8)
        signs = 1 - 2 * self.code.encode(payloads).astype(np.float32)
        return payloads[(np.sign(llrs) @ signs.T).argmax(axis=1)]


class Planted(Summing):
    """Decodes far below its floor, which comes from a few bits that the code does not name."""

    name = "planted"
    options = (
        polarbench.Option.choice("trap", ("sum", "all", "overflow"), "what defeats it"),
        polarbench.Option.number("limit", 0, "an LLR", -1000, 1000),
    )

    def __init__(self, code, trap, limit):
        super().__init__(code)
        self.trap, self.limit = trap, limit

    def decode_batch(self, llrs):
        payloads = super().decode_batch(llrs)
        bits = np.array([3, 70, 77, 132])
        few = llrs[:, bits] * (1 - 2 * payloads[:, bits % self.code.k].astype(np.float32))
        seen = {"sum": few.sum(axis=1), "all": few.max(axis=1), "overflow": -few[:, 0]}[self.trap]
        payloads[seen < self.limit, 0] ^= 1
        return payloads


def estimate(decoder, n, k, **level):
    plugins = [Repeated, Summing, Hamming, Nearest, Planted, Forgetful, Overflowing, Wrapping]
    rules = {"errors": 30, "max_frames": 8, "max_time": None, "estimate": "always"}
    results = polarbench.compare(decoder, n=n, k=k, plugins=plugins, workers=1, **rules, **level)
    return results.points[0].estimate


def assert_meets(found, exact):
    assert found.reliable, found.note
    assert found.fer == pytest.approx(exact, rel=0.3, abs=0)
    assert 0.9 * found.fer_low < exact < 1.1 * found.fer_high
    assert found.fer_high < 2.5 * found.fer_low


def deviations(snr, rate):
    """From a sent bit to the decision boundary."""
    return math.sqrt(2 * rate * 10 ** (snr / 10))


@pytest.mark.slow
@pytest.mark.parametrize(("n", "k", "snr"), [(16, 16, 14.4), (8, 1, 13.9), (60, 4, 12.0)])
def test_uncoded_and_repetition_codes(n, k, snr):
    found, ber = estimate("summing", n, k, snr=snr), Q(deviations(snr, 1))
    assert_meets(found, stats.binom.sf(0, k, ber))
    assert found.ber == pytest.approx(ber, rel=0.3, abs=0)


def test_a_hamming_code_with_hard_decisions():
    exact = stats.binom.sf(1, 7, Q(deviations(13.6, 4 / 7)))
    assert exact < 1e-12
    assert_meets(estimate("nearest", 7, 4, snr=13.6), exact)


@pytest.mark.slow
def test_the_binary_symmetric_channel():
    assert_meets(
        estimate("summing", 9, 1, channel="bsc", prob=1.5e-3), stats.binom.sf(4, 9, 1.5e-3)
    )


@pytest.mark.slow
def test_the_erasure_channel():
    exact = 0.01**6 / 2  # a tie is right for one of the two bits
    assert_meets(estimate("summing", 6, 1, channel="bec", prob=0.01), exact)


@pytest.mark.slow
def test_rayleigh_fading():
    power = stats.gamma(8, scale=1 / 8)
    exact, _ = integrate.quad(
        lambda x: Q(deviations(18, x)) * power.pdf(x), 0, 2, points=[0.1], epsabs=0
    )
    assert_meets(estimate("summing", 8, 1, channel="rayleigh", snr=18), exact)


SNR, RATE = 25.0, 8 / 256
MEAN = 2 * deviations(SNR, RATE) ** 2
SPREAD = math.sqrt(2 * MEAN)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trap", "limit", "exact"),
    [
        ("sum", 4 * MEAN - 7 * 2 * SPREAD, Q(7)),
        ("all", MEAN - 2.6 * SPREAD, Q(2.6) ** 4),
        ("overflow", -MEAN - 6.5 * SPREAD, Q(6.5)),
    ],
)
def test_a_planted_floor(trap, limit, exact):
    assert_meets(estimate(f"planted:trap={trap},limit={limit}", 256, 8, snr=SNR), exact)


class Forgetful(Summing):
    """An off-by-one: the last bit lacks its last copy."""

    name = "forgetful"

    def decode_batch(self, llrs):
        return super().decode_batch(llrs * (np.arange(self.code.n) < self.code.n - 1))


def assert_is_met_or_owned_up_to(found, exact):
    assert exact / 30 < found.fer_low < exact < found.fer_high


@pytest.mark.slow
def test_one_bit_that_the_decoder_ignores():
    exact = 199 * Q(deviations(17, 1)) + Q(deviations(17, 4 / 5))
    assert_is_met_or_owned_up_to(estimate("forgetful", 1000, 200, snr=17), exact)


class Overflowing(Summing):
    """A sum of LLRs wraps around above `limit`: that of each bit, or that of the whole frame."""

    name = "overflowing"
    options = (
        polarbench.Option.choice("of", ("bit", "frame"), "which sum"),
        polarbench.Option.number("limit", 0, "a sum of LLRs", 0, 1e6),
    )

    def __init__(self, code, of, limit):
        super().__init__(code)
        self.groups, self.limit = code.k if of == "bit" else 1, limit

    def decode_batch(self, llrs):
        sums = abs(llrs.clip(-60, 60)).reshape(len(llrs), -1, self.groups).sum(axis=1)
        return super().decode_batch(llrs) ^ (sums > self.limit)


@pytest.mark.slow
@pytest.mark.parametrize(("of", "terms", "sums"), [("bit", 8, 12), ("frame", 96, 1)])
def test_an_overflow_from_llrs_that_are_too_good(of, terms, sums):
    mean = 2 * deviations(16, 1 / 8) ** 2
    limit = terms * mean + 5.5 * math.sqrt(2 * mean * terms)
    found = estimate(f"overflowing:of={of},limit={limit}", 96, 12, snr=16, seed=1)
    assert_is_met_or_owned_up_to(found, sums * Q(5.5))


class Wrapping(Summing):
    """Each bit's sum of LLRs is kept in nine bits."""

    name = "wrapping"

    def decode_batch(self, llrs):
        sums = llrs.reshape(len(llrs), -1, self.code.k).sum(axis=1)
        return ((sums + 256) % 512 < 256).astype(np.uint8)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "k"), [(603, 9), (900, 6)])
def test_an_overflow_that_takes_a_whole_heavy_word(n, k):
    mean = 2 * deviations(15.5, 1) ** 2
    exact = k * Q((256 - mean) / math.sqrt(2 * mean))
    assert_is_met_or_owned_up_to(estimate("wrapping", n, k, snr=15.5, seed=1), exact)


def test_a_bound_without_variance_still_holds():
    found = estimate("summing", 7, 1, channel="bec", prob=0.002)
    assert 0.9 < found.fer_at_least / (0.002**7 / 2) < 1


@pytest.mark.slow
def test_a_polar_code_whose_sets_are_too_large_to_tilt_gives_a_lower_bound():
    exact = 2.34e-6  # by density evolution, in benchmarks/rare
    found = estimate("fast-ssc@polar:crc=none,design-snr=4", 32768, 27307, snr=4)
    assert not found.reliable
    assert 0 < found.fer_low < exact < found.fer_high


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 8])
def test_one_pattern_of_flips_that_is_the_whole_rate(seed):
    decoder, code = "ldpc:precision=i8,rule=offset,iterations=40", "ldpc:degree=4"
    made = polarbench.make_decoder(decoder, polarbench.make_code(code, 300, 200))
    llrs = np.full((1, 300), math.log(1e6 - 1), np.float32)
    llrs[0, [81, 223, 293]] *= -1  # of all patterns of three flips, the only one that fails
    assert made.decode(llrs).any()
    found = estimate(f"{decoder}@{code}", 300, 200, channel="bsc", prob=1e-6, seed=seed)
    assert_meets(found, 1e-6**3)
