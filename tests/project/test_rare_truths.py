import itertools

import numpy as np
import pytest

from benchmarks.rare import cases, formulas
from benchmarks.rare.density_evolution import density_evolution
from benchmarks.rare.fixed import PLANS
from benchmarks.rare.light_words import light_words
from benchmarks.rare.link import Effort, Link
from benchmarks.rare.matrices import as_file
from benchmarks.rare.records import Case, Truth, stored
from benchmarks.rare.sampling import tilted_count, union_sampler
from benchmarks.rare.scores import Run, report
from benchmarks.rare.weight_sum import weight_sum
from polarbench import Estimate

VITERBI = "viterbi@convolutional:generators=7/5", 24, 10
SC = "sc@polar:crc=none,construction=pw", 16, 8
FADING = "qam:order=16,fading=rayleigh"


@pytest.mark.parametrize(
    ("method", "link", "channel", "level"),
    [
        (formulas.binomial_tail, ("bounded-distance:radius=2@bch", 15, 7), "awgn", 4),
        (formulas.uncoded_qam, ("uncoded@uncoded", 8, 8), f"{FADING},demapper=max-log", 20),
        (formulas.erasure_recursion, SC, "bec", 0.2),
        (density_evolution, SC, "awgn", 2.5),
        (density_evolution, SC, "rayleigh", 5),
        (weight_sum, VITERBI, "bsc", 0.05),
        (weight_sum, SC, "bec", 0.25),
        (union_sampler, VITERBI, "rayleigh", 6),
        (union_sampler, VITERBI, "bsc", 0.04),
        (union_sampler, VITERBI, "qam:order=16", 6),
        (union_sampler, VITERBI, FADING, 9),
        (union_sampler, (f"osd:order=0@{as_file('golay', 24, 12)}", 24, 12), "awgn", 3.5),
        (tilted_count, SC, "awgn", 3),
        (tilted_count, SC, "qam:order=16", 6),
        (tilted_count, SC, FADING, 9),
    ],
)
def test_a_truth_meets_a_plain_count(method, link, channel, level):
    link, rng = Link.of(*link, channel, level), np.random.default_rng(0)
    truth = method(link, Effort(3e6, 0.04))
    payloads, words = link.random_frames(100_000, rng)
    count = formulas.counted(link.fails(payloads, link.transmit(words, rng)).sum(), len(words), "")
    margin = 1.5 * np.hypot(truth.error, count.error)
    assert margin < 0.2
    assert truth.fer == pytest.approx(count.fer, rel=margin)


def test_viterbi_picks_the_likeliest_word():
    link = Link.of("viterbi@convolutional:generators=171/133", 24, 6, "awgn", 0)
    payloads = np.array(list(itertools.product([0, 1], repeat=6)))
    llrs = np.random.default_rng(0).normal(size=(200, 24))
    likeliest = (llrs @ link.code.encode(payloads).T).argmin(axis=1)
    assert (link.decoder.decode(llrs) == payloads[likeliest]).all()


def test_the_search_lists_every_light_word_of_a_hamming_code():
    words, unlisted = light_words(Link.of("osd@bch", 31, 26, "awgn", 0).code)
    assert np.bincount(words.sum(axis=1).astype(int))[:6].tolist() == [0, 0, 0, 155, 1085, 5208]
    assert not unlisted[:6].any()


def test_the_stored_cases_are_the_planned_ones_and_known_within_15_percent():
    planned = cases.planned_cases(PLANS)
    setups = [
        (each.name, each.entry, (each.n, each.k), each.channel, each.level) for each in planned
    ]
    assert setups == [plan[:5] for plan in PLANS]
    truths = [case.truth for case in stored().values()]
    assert all(1e-16 <= truth.fer <= 1e-5 and truth.error < 0.15 for truth in truths)


@pytest.mark.slow
@pytest.mark.parametrize(
    "plan", [plan for plan in PLANS if plan.way is weight_sum], ids=lambda plan: plan.name
)
def test_a_stored_sum_over_weights_is_that_of_the_decoder_as_it_is(plan):
    """On hard channels, any change to a decoder's ties or rounding moves its true rate."""
    kept = stored()[plan.name].truth
    assert plan.worked_out().truth.fer == pytest.approx(kept.fer, rel=kept.error, abs=0)


def test_a_report_counts_what_is_wrong():
    case = Case("a", "", 2, 1, "awgn", 0, Truth(1e-9, 0.01, ""))
    estimates = [
        Estimate(1e-9, 5e-10, 2e-9, 0, reliable=True),
        Estimate(2e-10, 1e-10, 4e-10, 0, reliable=True),
        Estimate(3e-9, 2e-9, 1, 0, fer_at_least=2e-9),
        None,
    ]
    assert report([Run(case, each, 1.0) for each in estimates]).endswith(
        "Reliable: 2 of 4 runs (50.0%). Of those, 50.0% hold the truth, the mean of estimate over "
        "truth is 0.600, and the worst is off by a factor of 5.00. The lower end of an unreliable "
        "run is above the truth 1 times, and `fer_at_least` is 1 times."
    )
