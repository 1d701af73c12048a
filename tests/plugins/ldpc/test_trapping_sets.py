import numpy as np

from polarbench import InputFile, make_code
from polarbench_ldpc.spots.automorphisms import Automorphisms, automorphisms_of


def dense(checks):
    matrix = np.zeros((checks.m, checks.n), np.float32)
    matrix[checks.ones()] = 1
    return matrix


def test_the_search_finds_the_absorbing_sets_of_802_3an_and_knows_how_many_it_missed():
    code = make_code("802.3an")
    (spots,), matrix = code.weak_spots(0.1), dense(code.checks)
    classes = {}
    for family in range(spots.count):
        marks = np.zeros((20, code.n), bool)
        spots.draw(np.full(20, family), marks, np.random.default_rng(0))
        unsatisfied = marks @ matrix.T % 2
        assert (unsatisfied @ matrix <= 3).all()  # no bit would gain by changing
        ((size, count),) = set(zip(marks.sum(1), unsatisfied.sum(1), strict=True))
        classes[size, count] = family

    # The repeats among random draws tell how many sets are listed.
    marks = np.zeros((4000, code.n), bool)
    spots.draw(np.full(4000, classes[8, 8]), marks, np.random.default_rng(1))
    _, repeats = np.unique(np.packbits(marks, axis=1), axis=0, return_counts=True)
    listed = 4000 * 3999 / (repeats * (repeats - 1)).sum()
    assert abs(listed / 11168 - spots.coverage[classes[8, 8]]) < 0.2
    assert listed > 11168 / 2


def test_only_true_automorphisms_are_found():
    shifts = np.random.default_rng(0).integers(0, 12, (3, 6))
    circulants = np.block([[np.roll(np.eye(12), s, axis=1) for s in row] for row in shifts])
    cyclic = make_code(f"ldpc:file={InputFile.from_array(circulants)}")
    assert automorphisms_of(cyclic.checks) == Automorphisms(12)
    assert automorphisms_of(make_code("802.3an").checks) == Automorphisms(64, is_xor=True)
    assert automorphisms_of(make_code("ldpc", 128, 64).checks) == Automorphisms(1)
