import csv

import numpy as np
import pytest

from polarbench import WrappedCode, compare, make_code, make_crc, make_decoder
from support import noisy_frames, refused, shared, standard_vectors, write


def table(name):
    return list(csv.DictReader(shared(f"../standards/tables/{name}.csv").read_text().splitlines()))


def test_the_shared_vectors():
    for example in standard_vectors("dvbs2"):
        code = make_code(f"dvb-s2:frame={example['frame']},rate={example['nominal_rate']}")
        expected = np.hstack([example[each] for each in ("input", "bch_parity", "ldpc_parity")])
        np.testing.assert_array_equal(code.encode(example["input"]), expected)


@pytest.mark.slow
def test_all_21_codes_have_the_standards_sizes_and_generators():
    rows, polynomials = table("dvbs2_parameters"), table("dvbs2_bch_polynomials")
    assert len(rows) == 21
    for row in rows:
        code = make_code(f"dvb-s2:frame={row['frame']},rate={row['nominal_rate']}")
        assert [code.n, code.k, code.inner.k] == [
            int(row[x]) for x in ("n_ldpc", "k_bch", "k_ldpc")
        ]
        generator = np.ones(1, int)
        for each in [x for x in polynomials if x["frame"] == row["frame"]][: int(row["t"])]:
            generator = np.convolve(generator, list(map(int, f"{int(each['hex'], 16):b}"))) % 2
        word = code.encode(np.arange(code.k) == code.k - 1)
        np.testing.assert_array_equal(word[code.k - 1 : code.inner.k], generator)
        payloads, llrs = noisy_frames(code, 2, 2 + 3 * code.k / code.n)
        for spec in "ldpc", "ldpc:schedule=layered,precision=i8":
            decoder = make_decoder(spec, code)
            np.testing.assert_array_equal(decoder.decode(llrs), payloads)
            assert decoder.details()["iterations"].max() < 30


@pytest.mark.slow
def test_the_bch_code_corrects_what_the_ldpc_decoder_leaves():
    code, spec = make_code("dvb-s2:frame=short,rate=8/9"), "ldpc:iterations=5"
    payloads, llrs = noisy_frames(code, 60, 4.15)
    blocks = code.encode(payloads)[:, : code.inner.k]
    left = (make_decoder(f"{spec},scale=0.8", code.inner).decode(llrs) != blocks).sum(axis=1)
    assert min((left > 12).sum(), ((left > 0) & (left <= 12)).sum()) > 5
    decoder = make_decoder(spec, code)
    np.testing.assert_array_equal((decoder.decode(llrs) == payloads).all(axis=1), left <= 12)
    np.testing.assert_array_equal(decoder.details()["valid"], left <= 12)
    np.testing.assert_array_equal(decoder.details()["outer_corrected"], left * (left <= 12))
    assert not code.weak_spots(0.1)


@pytest.mark.slow
def test_the_exported_matrix_is_the_same_code():
    code = make_code("dvb-s2:frame=short,rate=8/9,bch=false")
    read = make_code(f"ldpc:file={write('h.alist', code.export())}")
    payloads, llrs = noisy_frames(code, 4, 3.6)
    np.testing.assert_array_equal(read.encode(payloads), code.encode(payloads))
    spec = "ldpc:scale=0.8,schedule=layered,layers=blocks,iterations=4"
    np.testing.assert_array_equal(*(make_decoder(spec, each).decode(llrs) for each in (code, read)))
    with refused("add bch=false"):
        make_code("dvb-s2:frame=short").export()


@pytest.mark.parametrize(
    ("spec", "size", "message"),
    [
        ("dvb-s2:rate=7/8", (), "the nearest is rate=8/9"),
        ("dvb-s2:frame=short,rate=0.9", (), "the nearest is rate=8/9"),
        ("dvb-s2:rate=1/0", (), "give 1/4 | 1/3"),
        ("dvb-s2:frame=short,rate=0.95", (), "the nearest is rate=8/9"),
        ("dvb-s2", (64800, 32400), "k=32208.*nearest is dvb-s2:frame=normal,rate=1/2,bch=false"),
        ("dvb-s2", (16000, 7000), r"frame=short,rate=1/2,bch=true, with \(n, k\) = \(16200, 7032"),
    ],
)
def test_what_the_standard_lacks_is_refused(spec, size, message):
    with refused(message):
        make_code(spec, *size)


def test_a_comparison_names_the_nearest_size_too():
    with refused("The nearest is dvb-s2:frame=short,rate=2/3,bch=false"):
        compare("ldpc@dvb-s2", 2, n=16200, k=10800)


def test_any_code_may_have_an_outer_one():
    inner, outer = make_code("conv", 138, 63), make_code("bch", 63, 45)
    code = WrappedCode(inner, outer=outer, outer_decoder="berlekamp-massey")
    payloads, llrs = noisy_frames(code, 200, 2)
    np.testing.assert_array_equal(code.encode(payloads), inner.encode(outer.encode(payloads)))
    hard = 1 - 2.0 * make_decoder("viterbi", inner).decode(llrs)
    expected = make_decoder("berlekamp-massey", outer).decode(hard)
    np.testing.assert_array_equal(make_decoder("viterbi", code).decode(llrs), expected)
    with refused("no list"):
        make_decoder("viterbi", code).decode_list(llrs)
    for wrong in (
        {"outer": outer},
        {"outer_decoder": "ml"},
        {"outer": make_code("bch", 31, 26), "outer_decoder": "ml"},
        {"outer": make_code("bch", 57, 51), "outer_decoder": "ml", "crc": make_crc("crc6")},
    ):
        with refused("give a built code as outer|carry 63 bits"):
            WrappedCode(inner, **wrong)
