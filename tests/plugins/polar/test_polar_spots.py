import itertools

import numpy as np
import pytest

import polarbench
from polarbench import make_code


def drawn(spots, family, n, count):
    marks = np.zeros((count, n), bool)
    spots.draw(np.full(count, family), marks, np.random.default_rng(family))
    return marks


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "n", "k"),
    [
        ("polar:crc=none", 64, 40),
        ("polar:crc=none,fit=puncture", 50, 20),
        ("polar:crc=crc8", 50, 30),
    ],
)
def test_the_butterfly_gives_the_mean_over_the_sets_that_are_drawn(spec, n, k):
    ratios = np.random.default_rng(0).lognormal(0.08, 0.15, (n, 4))
    sources = make_code(spec, n, k).weak_spots(0.08)
    assert len(sources) >= 2
    for spots in sources:
        families = np.unique(np.linspace(0, spots.count - 1, 6).astype(int))
        for family, claimed in zip(families, spots.mean_products(ratios, families), strict=True):
            products = np.exp(drawn(spots, family, n, 20_000) @ np.log(ratios))
            error = products.std(axis=0) / len(products) ** 0.5
            assert (abs(products.mean(axis=0) - claimed) <= 4.5 * error + 1e-6).all()
            assert (error < 0.02 * claimed).all()


def lightest_words(code):
    words = code.encode(np.array(list(itertools.product((0, 1), repeat=code.k)))[1:])
    return {tuple(np.flatnonzero(word)) for word in words[words.sum(1) == words.sum(1).min()]}


def as_sets(marks):
    return {tuple(np.flatnonzero(row)) for row in marks}


def test_the_first_family_of_leaves_holds_the_lightest_codewords():
    code = make_code("polar:crc=none", 32, 13)
    leaves = code.weak_spots(0.05)[1]
    found, lightest = as_sets(drawn(leaves, 0, 32, 20_000)), lightest_words(code)
    assert found >= lightest
    assert set(map(len, found)) == set(map(len, lightest))


@pytest.mark.parametrize("systematic", ["true", "false"])
def test_the_listed_words_are_the_lightest_that_pass_the_crc(systematic):
    code = make_code(f"polar:crc=0x3/2,construction=pw,systematic={systematic}", 32, 13)
    found, lightest = as_sets(drawn(code.weak_spots(0.05)[-1], 0, 32, 5000)), lightest_words(code)
    assert found <= lightest
    assert len(found) >= 0.9 * len(lightest)


@pytest.mark.slow
def test_only_an_adaptive_decoder_expects_wrong_words_to_pass_its_crc():
    code = make_code("polar:crc=crc8", 128, 64)
    assert polarbench.make_decoder("ssc-list", code).fer_by_luck(0.3) == 0
    # SC's own FER at that Bhattacharyya parameter, over 2^8.
    snr = 10 * np.log10(-np.log(0.2) * 2)
    rules = {"n": 128, "k": 64, "errors": 200, "max_time": None}
    first_stage = polarbench.compare("fast-ssc@polar:crc=crc8", snr, **rules).points[0].fer
    undetected = polarbench.make_decoder("adaptive-ssc-list", code).fer_by_luck(0.2)
    assert undetected == pytest.approx(first_stage / 256, rel=0.4)
