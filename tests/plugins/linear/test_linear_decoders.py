import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import polarbench
from polarbench import make_code, make_decoder
from references import linear as plain
from support import noisy_frames, refused, slow


class Affine(polarbench.Code):
    """A random map, which may lose payload bits, repeat bits, and send constants."""

    name = family = "affine"

    def __init__(self, n, k, rng):
        super().__init__(n, k)
        self.rows = rng.random((k, n)) < rng.choice([0.1, 0.5, 0.5])
        self.offset = rng.integers(0, 2, n)

    def encode_batch(self, payload):
        return ((payload.astype(int) @ self.rows + self.offset) % 2).astype(np.uint8)


def awkward_frames(code, rng):
    """Noisy; tied; hard; erased; some bits certain or huge; tiny; all zero."""
    payloads, llrs = noisy_frames(code, 8, rng.uniform(-3, 3), rng.integers(1 << 30))
    signs, chosen = 1 - 2.0 * code.encode(payloads), rng.random(llrs.shape) < 0.4
    llrs[1], llrs[2] = np.round(llrs[1]), np.sign(llrs[2])
    llrs[3] = np.where(chosen[3], np.inf * signs[3], 0)
    llrs[4] = np.where(chosen[4], np.inf * signs[4], llrs[4])
    llrs[5] = np.where(chosen[5], 1e30 * signs[5], llrs[5])
    llrs[6], llrs[7] = llrs[6] * np.float32(1e-42), -0.0
    return llrs


def random_case(n, k, seed):
    rng = np.random.default_rng(seed)
    code = Affine(n, min(k, n), rng)
    return code, awkward_frames(code, rng)


def words(spec, code, llrs):
    return code.encode(make_decoder(spec, code).decode(llrs))


seeds = st.integers(0, 1 << 30)


@pytest.mark.kernels
@given(st.integers(2, 150), st.integers(1, 70), st.integers(0, 5), seeds)
def test_osd_skips_nothing_that_matters(n, k, order, seed):
    code, llrs = random_case(n, min(k, [70, 70, 36, 16, 11, 10][order]), seed)
    expected = [plain.osd(code, frame, order) for frame in llrs]
    np.testing.assert_array_equal(words(f"osd:order={order}", code, llrs), expected)


def test_osd_on_a_code_too_long_for_a_table_of_pairs():
    code = make_code("bch", 1023, 1003)
    payloads = np.random.default_rng(0).integers(0, 2, (6, code.k), np.uint8)
    llrs = 1 - 2 * code.encode(payloads).astype(np.float32)
    for frame, places in enumerate([(30, 31), (30, 1022), (1021, 1022), (500, 777), (600,), (0,)]):
        llrs[frame, places] *= -1
    np.testing.assert_array_equal(make_decoder("osd:order=2", code).decode(llrs), payloads)
    wrong = (make_decoder("osd:order=1", code).decode(llrs) != payloads).any(axis=1)
    assert wrong.tolist() == [True] * 4 + [False] * 2


@pytest.mark.slow
@given(st.integers(2, 150), st.integers(1, 13), seeds)
def test_osd_of_full_order_is_ml(n, k, seed):
    code, llrs = random_case(n, k, seed)
    full, ml = (make_decoder(spec, code).decode(llrs) for spec in (f"osd:order={k}", "ml"))
    np.testing.assert_array_equal(full, ml)


@pytest.mark.slow
def test_ml_has_the_highest_correlation():
    code = make_code("bch", 31, 11)
    payloads = np.arange(1 << code.k)[:, None] >> np.arange(code.k) & 1
    llrs = noisy_frames(code, 200, 0)[1]
    best = (llrs @ (1 - 2.0 * code.encode(payloads)).T).argmax(axis=1)
    np.testing.assert_array_equal(make_decoder("ml", code).decode(llrs), payloads[best])


@pytest.mark.slow
@given(st.integers(2, 140), st.integers(0, 19), st.integers(1, 1200), seeds)
def test_orbgrand_guesses_in_order(n, parity, cap, seed):
    code, llrs = random_case(n, max(n - parity, 1), seed)
    decoder = make_decoder(f"orbgrand:queries={cap}", code)
    found, details = code.encode(decoder.decode(llrs)), decoder.details()
    for index, frame in enumerate(llrs):
        word, queries = plain.orbgrand(code, frame, cap)
        assert (details["queries"][index], details["valid"][index]) == (queries, word is not None)
        assert word is None or np.array_equal(found[index], word)


@pytest.mark.slow
def test_orbgrand_is_not_fooled_by_its_hash():
    """A million guesses match 16 bits of the syndrome about 15 times."""
    code = make_code("bch", 128, 64)
    llrs = np.tile(np.arange(1, 129, dtype=np.float32), (2, 1))
    llrs[0, [3, 9, 14, 19, 28]] *= -1
    llrs[1, 127] *= -1
    decoder = make_decoder("orbgrand", code)
    assert not decoder.decode(llrs)[0].any()
    assert decoder.details()["valid"].tolist() == [1, 0]
    assert 4e5 < decoder.details()["queries"][0] < decoder.details()["queries"][1] == 10**6


@pytest.mark.parametrize("spec", ["osd", slow("orbgrand"), slow("ml")])
def test_they_pass_the_checks(spec):
    polarbench.check(spec, n=16, k=11)


@pytest.mark.slow
@pytest.mark.parametrize("spec", ["polar:crc=crc8", "pac", "ldpc"])
def test_they_serve_other_families(spec):
    code = make_code(spec, 32 if spec == "pac" else 27, 10)
    payloads, llrs = noisy_frames(code, 100, 4)
    ml = make_decoder("ml", code).decode(llrs)
    np.testing.assert_array_equal(code.encode(ml[:5]), [plain.osd(code, x, 10) for x in llrs[:5]])
    assert (ml != payloads).any(axis=1).mean() < 0.1
    assert (make_decoder("orbgrand", code).decode(llrs) != ml).any(axis=1).mean() < 0.1


@pytest.mark.parametrize(
    ("spec", "code", "message"),
    [
        ("ml", ("bch", 128, 64), r"2\^64 codewords .* is 2\^25"),
        ("osd:order=8", ("bch", 128, 64), r"5.1e\+09 patterns .* order=7 or less"),
        ("osd:order=64", ("bch", 8192, 8178), r"patterns .* order=2 or less"),
        ("osd:order=12", ("bch", 512, 31), r"3e\+08 patterns .* is 1.2e\+08: give order=10"),
        ("orbgrand", ("uncoded", 9000, 9000), "up to n=8192, not n=9000"),
        ("orbgrand:queries=0", ("bch", 7, 4), "queries=0"),
    ],
)
def test_endless_work_is_refused_with_its_size(spec, code, message):
    with refused(message):
        make_decoder(spec, make_code(*code))


def test_a_code_that_is_not_linear_is_refused():
    class Product(polarbench.Code):
        name = family = "product"

        def encode_batch(self, payload):
            return np.hstack([payload, payload[:, :1] & payload[:, 1:2]])

    with refused("linear"):
        make_decoder("osd", Product(5, 4))


@pytest.mark.parametrize("spec", ["osd", "orbgrand", "ml"])
def test_a_batch_of_the_wrong_shape_never_reaches_a_kernel(spec):
    with refused(r"shape \(frames, 7\)"):
        make_decoder(spec, make_code("bch", 7, 4)).decode_batch(np.ones((3, 6), np.float32))
