"""UCI of 1 to 11 bits against the standard's tables, and against exact error rates."""

import itertools

import numpy as np
import pytest
from scipy import stats

import polarbench
from support import refused

# Table 5.3.3.3-1 of TS 38.212, row by row.
BASIS = """
    11000000001 11100000011 10010010111 10110000101 11110001001 11001011101 10101010111 10011001101
    11011001011 10111010011 10100111011 11100110101 10010101111 11010101011 10001101001 11001111011
    11101110010 10011100100 11011111000 10000110000 10100010001 11010000011 10001001101 11101000111
    11111011110 11000111001 10110100110 11110101110 10101110100 10111111100 11111111111 10000000000
"""


@pytest.mark.parametrize("k", range(3, 12))
@pytest.mark.parametrize("n", [20, 32, 75])
def test_the_word_is_the_sum_of_basis_sequences_repeated_or_cut(n, k):
    rows = np.array([[*map(int, row[:k])] for row in BASIS.split()])
    assert np.array_equal(
        polarbench.make_code("nr-polar", n, k).generator_matrix().T, rows[np.arange(n) % 32]
    )


@pytest.mark.parametrize(("k", "distance"), [(3, 16), (6, 16), (7, 12), (10, 12), (11, 10)])
def test_the_minimum_distance_is_the_known_one(k, distance):
    words = polarbench.make_code("nr-polar", 32, k).encode([*itertools.product((0, 1), repeat=k)])
    assert words[1:].sum(axis=1).min() == distance


@pytest.mark.parametrize(
    ("bits", "pattern"),
    [(1, "a"), (2, "aa"), (6, "aa1111"), (1, "abc"), (2, "abcabc"), (4, "ab11ca11bc11")],
)
def test_one_and_two_bits_with_their_placeholders(bits, pattern):
    k, n = 1 + ("b" in pattern), 2 * len(pattern) + 1
    code = polarbench.make_code("nr-polar", n, k, bits_per_symbol=bits)
    for a, b in itertools.product((0, 1), repeat=2):
        values = {"a": a, "b": b, "c": a ^ b, "1": 1}
        assert code.encode([a, b][:k]).tolist() == [values[each] for each in (3 * pattern)[:n]]


def test_one_bit_has_the_error_rate_of_uncoded_bpsk():
    (point,) = polarbench.compare("ml@nr-polar", 2, n=24, k=1, errors=2000, max_time=None).points
    assert point.fer == pytest.approx(stats.norm.sf((2 * 10**0.2) ** 0.5), rel=0.08)


def test_a_polar_decoder_is_pointed_to_ml_and_qam_to_its_placeholders():
    with refused("no polar code below 12 bits.* ml"):
        polarbench.compare("ssc-list:L=8@nr-polar", 2, n=32, k=11)
    results = polarbench.compare("ml@nr-polar", 2, n=24, k=2, channel="qam", errors=5)
    assert [(a["option"], a["value"]) for a in results.to_dict()["advice"]] == [
        ("bits-per-symbol", "4")
    ]
    assert (
        polarbench.make_code("nr-polar", 64, 20, bits_per_symbol=4).spec == "nr-polar:channel=uci"
    )
