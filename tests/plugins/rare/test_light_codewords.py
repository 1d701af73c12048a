"""Light codewords are found on the bits that are sent, whether or not a code names them."""

import itertools

import numpy as np
import pytest
from scipy import stats

import polarbench
from polarbench_rare.codewords import light_codewords
from support import shared_input

RULES = {"errors": 30, "max_frames": 8, "max_time": None, "estimate": "always", "workers": 1}


class Generated(polarbench.Code):
    """A plugin's code, which says nothing about itself."""

    name = family = "generated"
    thread_safe = True

    def __init__(self, n, k):
        super().__init__(n, k)
        rng = np.random.default_rng(n)
        self.rows = np.hstack([np.eye(k), rng.integers(0, 2, (k, n - k))]).astype(np.uint8)

    def encode_batch(self, payload):
        return payload @ self.rows & 1


def words_up_to(code, weight):
    """Sums of few rows of a systematic generator hold every light word."""
    rows = [int("".join(map(str, row)), 2) for row in code.rows]
    sums = {0}
    for _ in range(weight):
        sums |= {word ^ row for word in sums for row in rows}
    return {word for word in sums if 0 < word.bit_count() <= weight}


@pytest.mark.parametrize(("n", "k", "weight"), [(24, 12, 6), (37, 28, 4), (70, 6, 32), (9, 9, 2)])
def test_the_search_against_a_plain_enumeration(n, k, weight):
    code = Generated(n, k)
    tables = light_codewords(code, 1).tables
    found = [sum(1 << n - 1 - i for i in row) for w in tables for row in tables[w].tolist()]
    assert sorted(word for word in found if word.bit_count() <= weight) == sorted(
        words_up_to(code, weight)
    )


@pytest.mark.parametrize(
    ("spec", "n", "k"), [("nr-polar", 64, 16), ("nr-polar", 200, 12), ("polar:crc=crc11", 60, 14)]
)
def test_the_lightest_words_that_pass_a_crc_and_rate_matching(spec, n, k):
    code = polarbench.make_code(spec, n, k)
    words = code.encode(np.arange(1, 1 << k)[:, None] >> np.arange(k) & 1)
    weights, tables = words.sum(axis=1), light_codewords(code, 1).tables
    for weight in np.unique(weights)[:2].tolist():
        expected = {tuple(np.flatnonzero(word)) for word in words[weights == weight]}
        assert set(map(tuple, tables[weight])) == expected


def union_bound(spectrum, snr, rate):
    deviation = (2 * rate * 10 ** (snr / 10)) ** 0.5
    return sum(count * stats.norm.sf(deviation * weight**0.5) for weight, count in spectrum.items())


@pytest.mark.slow
def test_a_code_that_names_nothing_meets_its_union_bound():
    """No probe would meet its one word of weight 3, which causes nearly all failures."""
    code = Generated(96, 72)
    code.rows[5, 72:] = np.arange(24) < 2
    np.save("G.npy", code.rows)
    exact = union_bound({3: 1}, 11, 0.75)
    for entry in "osd:order=1@linear:file=G.npy,holds=generator", ("osd:order=1", code):
        found = polarbench.compare([entry], 11, **RULES).points[0].estimate
        assert found.reliable, found.note
        assert found.fer_low < exact < found.fer_high < 1.6 * found.fer_low
        assert 0.8 * exact < found.fer_at_least < exact


@pytest.mark.slow
def test_trapping_sets_rank_by_the_bits_that_are_sent():
    """Of its 27 words of weight 5, 14 have four more ones among the punctured bits."""
    code = polarbench.make_code("nr-ldpc:crc=none", 256, 200)
    words = {tuple(row) for row in light_codewords(code, 1).tables[5].tolist()}
    tables = [table for spots in code.weak_spots(0.002) for table in spots.tables(code.n)]
    named = {tuple(sorted(row[row >= 0].tolist())) for table in tables for row in table}
    assert len(words) == 27
    assert words <= named


class Scrambled(Generated):
    """Not linear."""

    name = family = "scrambled"

    def encode_batch(self, payload):
        return np.hstack([np.tile(payload, 3), payload[:, :1] & payload[:, 1:2]])


class Likeliest(polarbench.Decoder):
    name, family, thread_safe = "likeliest", "scrambled", True

    def decode_batch(self, llrs):
        payloads = np.array(list(itertools.product((0, 1), repeat=self.code.k)), np.uint8)
        return payloads[(llrs @ self.code.encode(payloads).T).argmin(axis=1)]


def test_a_code_that_cannot_be_searched_gets_a_lower_bound_alone():
    results = polarbench.compare([(Likeliest, Scrambled)], 12, n=10, k=3, **RULES)
    found = results.points[0].estimate
    assert (found.reliable, found.fer_high, found.fer) == (False, 1, found.fer_low)
    assert "its words cannot be searched" in found.note
    assert 0.4 < found.fer / union_bound({3: 2, 4: 1}, 12, 0.3) < 1
    assert "lower bound" in str(results)


@pytest.mark.slow
def test_a_random_code_from_a_file_meets_its_union_bound():
    entry = f"osd:order=1@linear:file={shared_input('random_128_104.npy')}"
    found = polarbench.compare(entry, 9.5, **RULES).points[0].estimate
    exact = union_bound({5: 19, 6: 313}, 9.5, 104 / 128)
    assert found.reliable, found.note
    assert found.fer_low < exact < found.fer_high < 2 * found.fer_low
