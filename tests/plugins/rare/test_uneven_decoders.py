"""Decoders that are optimal on most words, and far from it on some that may be heavy."""

import math

import numpy as np
import pytest
from scipy import stats

import polarbench

pytestmark = pytest.mark.slow  # long estimates


def estimate_and_truth(sizes, used, is_hard, snr, uneven=1, negated=0):
    """Bit i is sent sizes[i] times. Of the last `uneven` bits, the decoder reads `used` copies.

    It gives `negated` of those the wrong sign.
    """
    n, k, starts = sum(sizes), len(sizes), np.cumsum(sizes) - sizes

    class Blocks(polarbench.Code):
        name = family = "blocks"
        thread_safe = True

        def encode_batch(self, payload):
            return np.repeat(payload, sizes, axis=1)

    class Uneven(polarbench.Decoder):
        name, family, thread_safe = "uneven", "blocks", True

        def decode_batch(self, llrs):
            sums = np.add.reduceat(llrs, starts, axis=1)
            read = llrs[:, starts[-uneven:, None] + np.arange(used)]
            read[..., :negated] *= -1
            sums[:, -uneven:] = (np.sign(read) if is_hard else read).sum(axis=2)
            return (sums < 0).astype(np.uint8)

    rules = {"errors": 15, "max_frames": 8, "max_time": None, "estimate": "always", "workers": 1}
    results = polarbench.compare(Uneven, snr, n=n, k=k, plugins=[Blocks], **rules)
    margin = math.sqrt(2 * k / n * 10 ** (snr / 10))
    by_vote = stats.binom.sf(used // 2, used, stats.norm.sf(margin))
    of_last = by_vote if is_hard else stats.norm.sf(margin * (used - 2 * negated) / used**0.5)
    of_others = stats.norm.sf(margin * np.sqrt(sizes[:-uneven])).sum()
    return results.points[0].estimate, uneven * of_last + of_others


@pytest.mark.parametrize(
    ("sizes", "used", "is_hard", "snr"),
    [
        pytest.param([15] * 6 + [19], 19, True, 16, id="hard decisions on a heavy word"),
        pytest.param([15] * 14 + [40], 13, False, 16, id="a third of a heavy word"),
        pytest.param(
            [15] * 50 + [19] * 51, 19, True, 16, id="one word among many", marks=pytest.mark.slow
        ),
    ],
)
def test_the_word_that_the_decoder_misjudges_is_found(sizes, used, is_hard, snr):
    found, exact = estimate_and_truth(sizes, used, is_hard, snr)
    assert found.fer_at_least < exact / 10
    assert "misjudges a heavy codeword" in found.note
    assert exact / 2 < found.fer_low < exact < found.fer_high


def test_a_lightest_word_that_the_decoder_misjudges_is_estimated():
    found, exact = estimate_and_truth([15] * 7, 15, True, 16)
    assert found.reliable, found.note
    assert 10 * found.fer_at_least < found.fer_low < exact < found.fer_high < 2 * found.fer_low


def test_a_fault_that_no_tilt_of_a_heavy_word_reaches_gives_a_lower_bound():
    found, exact = estimate_and_truth([5] * 29 + [25], 25, False, 14.9, negated=8)
    assert not found.reliable
    assert found.fer_low < exact < found.fer_high


def test_a_misjudged_word_with_more_bits_than_a_pattern_may_have():
    found, exact = estimate_and_truth([31] * 8 + [60], 27, False, 16)
    assert 5 * found.fer_at_least < found.fer_low < exact < found.fer_high


def test_many_misjudged_words_give_a_lower_bound():
    found, exact = estimate_and_truth([15] * 10 + [19] * 20, 19, True, 16.5, uneven=20)
    assert not found.reliable
    assert exact / 10 < found.fer_low < exact < found.fer_high
