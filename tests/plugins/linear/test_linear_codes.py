import numpy as np
import pytest

import polarbench
from polarbench import make_code, make_decoder
from support import refused, slow, write

HAMMING_G = "1 1 0 1 0 0 0\n0 1 1 0 1 0 0\n0 0 1 1 0 1 0\n0 0 0 1 1 0 1\n"
HAMMING_H = "1 0 1 1 1 0 0\n0 1 0 1 1 1 0\n0 0 1 0 1 1 1\n"


def codebook(code):
    return code.encode(np.arange(1 << code.k)[:, None] >> np.arange(code.k) & 1)


@pytest.mark.parametrize(
    ("n", "k", "octal"),
    [
        (7, 4, 0o13),
        (15, 7, 0o721),
        (15, 5, 0o2467),
        (31, 16, 0o107657),
        (63, 45, 0o1701317),
        (127, 113, 0o41567),
        (127, 64, 0o1206534025570773100045),
        (255, 239, 0o267543),
    ],
)
def test_bch_has_the_customary_generator_polynomial(n, k, octal):
    last_bit_alone = make_code("bch", n, k).encode(np.eye(k)[-1])
    assert int("".join(map(str, last_bit_alone)), 2) == octal


@pytest.mark.parametrize("m", [*range(2, 11), slow(11), slow(12), slow(13)])
def test_each_field_gives_a_hamming_code(m):
    n = 2**m - 1
    code = make_code("bch", n, n - m)
    units = (np.eye(min(512, code.k - at), code.k, at, np.uint8) for at in range(0, code.k, 512))
    syndromes = np.concatenate([code.encode_batch(each)[:, code.k :] for each in units])
    assert len(np.unique(syndromes, axis=0)) == code.k
    assert syndromes.sum(axis=1).min() == 2


def test_bch_is_cyclic_and_systematic():
    code = make_code("bch", 255, 131)
    shifted = np.roll(code.encode(np.random.default_rng(0).integers(0, 2, (9, 131))), 5, axis=1)
    np.testing.assert_array_equal(code.encode(shifted[:, :131]), shifted)


def test_the_weights_of_an_extended_code():
    weights, counts = np.unique(codebook(make_code("bch", 32, 11)).sum(axis=1), return_counts=True)
    assert (weights.tolist(), counts.tolist()) == ([0, 12, 16, 20, 32], [1, 496, 1054, 496, 1])


@pytest.mark.parametrize(
    ("spec", "n", "k", "message"),
    [
        ("bch", 128, 60, "give k=57 or k=64$"),
        ("bch", 63, 63, "give k=57$"),
        ("bch", 100, 61, "give k=58 or k=64$"),
        ("bch", 2, 1, "give a larger n$"),
        ("bch", 70000, 69000, "give n=65536 or less$"),
        ("bch", 65535, 30000, "up to 2.26, .*give k=1037 or k=64495$"),
        ("bch:polynomial=0x13", 31, 26, "give n=16 or less$"),
        ("bch:polynomial=0x11B", 255, 247, "not primitive"),
        ("bch:polynomial=0x3", 3, 1, "degree 2 to 16"),
        ("uncoded", 128, 64, "give k=128"),
        ("linear", 7, 4, "add file=PATH"),
    ],
)
def test_a_code_that_does_not_exist(spec, n, k, message):
    with refused(message):
        make_code(spec, n, k)


@pytest.mark.slow
def test_a_generator_and_its_checks_give_one_code():
    by_rows = make_code(f"linear:file={write('a.txt', HAMMING_G)},holds=generator")
    by_checks = make_code(f"linear:file={write('b.txt', HAMMING_H)}")
    np.testing.assert_array_equal(by_rows.encode(np.eye(4)), np.loadtxt("a.txt"))
    np.testing.assert_array_equal(*(np.unique(codebook(c), axis=0) for c in (by_rows, by_checks)))
    one_error = (1 - 2.0 * by_rows.encode([1, 0, 1, 1])) * (1 - 2 * np.eye(7))
    assert make_decoder("osd", by_rows).decode(one_error).tolist() == [[1, 0, 1, 1]] * 7


@pytest.mark.parametrize(("code", "n", "k"), [("bch", 128, 64), ("bch", 7, 4), ("uncoded", 9, 9)])
def test_the_codes_pass_the_checks(code, n, k):
    polarbench.check(code=code, n=n, k=k)


def test_uncoded_has_the_bit_error_rate_of_theory():
    (point,) = polarbench.compare("uncoded", 4, n=100, k=100, errors=2000, max_time=None).points
    assert point.ber == pytest.approx(0.0125, rel=0.06)
