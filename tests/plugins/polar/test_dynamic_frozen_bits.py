import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polarbench import make_code, make_crc, make_decoder
from polarbench_polar import mother_code
from references import precoded as reference
from references.polar import crc_bits
from support import noisy_frames, refused

kernels = pytest.mark.kernels
CRC = 0x3, 3


@st.composite
def precoders(draw, largest=5):
    """Any unfrozen inputs in any order, each feeding few or many of the later inputs."""
    n = 1 << draw(st.integers(2, largest))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    # Favouring heavy rows gives large nodes of every kind.
    merit = np.bitwise_count(np.arange(n)) + rng.normal(0, draw(st.sampled_from([0.3, 9])), n)
    firsts = rng.permutation(np.argsort(-merit)[: rng.integers(4, n + 1)])[:, None]
    is_fed = rng.random((len(firsts), n)) < draw(st.sampled_from([0.5, 0.05, 0]))
    return ((np.arange(n) == firsts) | (np.arange(n) > firsts) & is_fed).astype(np.uint8)


@kernels
@settings(max_examples=20)
@given(precoders(largest=8))
def test_codewords_follow_the_precoder_and_are_read_back(precoder):
    code = mother_code(precoder, make_crc("0x3/3"))
    payloads, _ = noisy_frames(code, 3, 0)
    messages = [[*payload, *crc_bits(payload, *CRC)] for payload in payloads]
    words = code.encode(payloads)
    np.testing.assert_array_equal(words, [reference.transform(m @ precoder % 2) for m in messages])
    found, valid = code.read_out(words)
    np.testing.assert_array_equal(found, payloads)
    assert valid.all()
    messages[0][-1] ^= 1
    assert not code.read_out([reference.transform(messages[0] @ precoder % 2)])[1][0]


@pytest.mark.slow
@settings(max_examples=20)
@given(precoders(), st.sampled_from([1, 2, 3, 8]))
def test_every_decoder_equals_the_reference(precoder, size):
    code = mother_code(precoder, make_crc("0x3/3"))
    _, llrs = noisy_frames(code, 3, -1.0)
    for specs, sizes in (
        (["sc", "ssc", "fast-ssc"], [1]),
        ([f"sc-list:L={size}", f"ssc-list:L={size},spc=0"], [size]),
        (["adaptive-sc-list:L=2", "adaptive-ssc-list:L=2,spc=0"], [1, 2]),
    ):
        expected = reference.decode(precoder, llrs, sizes, *CRC)
        for decoder in (make_decoder(spec, code) for spec in specs):
            np.testing.assert_array_equal(decoder.decode(llrs), expected)
            np.testing.assert_array_equal([decoder.decode(frame) for frame in llrs], expected)


@pytest.mark.parametrize("conv", ["1011011", "1", "11", "1" + "0" * 8 + "1101", "1" * 64])
def test_pac_is_a_convolution_before_the_transform(conv):
    code = make_code(f"pac:conv={conv}", 128, 64)
    assert (np.bitwise_count(np.flatnonzero(~code.frozen)) >= 4).all()
    payloads, _ = noisy_frames(code, 5, 0)
    expected = [reference.pac_codeword(code.frozen, [*map(int, conv)], x) for x in payloads]
    np.testing.assert_array_equal(code.encode(payloads), expected)


@pytest.mark.slow
@pytest.mark.parametrize("size", [8, 32])
def test_lists_on_pac_equal_the_reference(size):
    code = make_code("pac", 64, 30)
    payloads, llrs = noisy_frames(code, 8, -1.0)
    expected = reference.decode(code.precoder, llrs, [size])
    assert (expected != payloads).any()
    for spec in f"sc-list:L={size}", f"ssc-list:L={size},spc=0":
        np.testing.assert_array_equal(make_decoder(spec, code).decode(llrs), expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "n", "k"),
    [
        ("pac", 16, 3),
        ("pac:fit=puncture", 28, 3),
        ("pac:construction=pw", 32, 5),
        ("pac:conv=1101000000011", 64, 5),
        ("pac", 24, 5),
    ],
)
def test_a_full_list_on_pac_is_maximum_likelihood(spec, n, k):
    code = make_code(spec, n, k)
    payloads = (np.arange(1 << k)[:, None] >> np.arange(k) & 1).astype(np.uint8)
    _, llrs = noisy_frames(code, 200, -2.0)
    best = payloads[(llrs @ (1 - 2.0 * code.encode(payloads)).T).argmax(axis=1)]
    for decoder in f"sc-list:L={1 << k}", f"ssc-list:L={1 << k}", "ml":
        np.testing.assert_array_equal(make_decoder(decoder, code).decode(llrs), best)


@pytest.mark.slow
def test_fixed_point_on_pac_follows_floating_point():
    code = make_code("pac", 128, 64)
    payloads, llrs = noisy_frames(code, 1000, 2.0)
    for spec in "fast-ssc:", "ssc-list:L=8,":
        exact, fixed = (
            (make_decoder(f"{spec}precision={each}", code).decode(llrs) != payloads).any(axis=1)
            for each in ("f32", "i8")
        )
        assert exact.sum() > 40
        assert (exact != fixed).sum() < exact.sum() / 3


@pytest.mark.parametrize(
    ("precoder", "message"),
    [
        ([1, 0], "matrix of 0 and 1"),
        ([[1, 0], [1]], "matrix of 0 and 1"),
        ([[2, 0]], "matrix of 0 and 1"),
        ([[1, 0, 0]], "power of two"),
        (np.eye(1, 8192), "power of two from 2 to 4096"),
        (np.eye(0, 4), "a row for each bit"),
        ([[1, 0], [1, 1]], "column of its own"),
        ([[0, 1], [0, 0]], "column of its own"),
    ],
)
def test_a_bad_precoder_is_refused(precoder, message):
    with refused(message):
        mother_code(precoder)


@pytest.mark.parametrize(
    ("spec", "n", "message"),
    [
        ("pac:conv=0110", 64, "the first a 1"),
        ("pac:conv=133", 64, "binary digits"),
        ("pac", 8192, "up to 4096"),
        ("polar:construction=5g", 1025, "ends at n=1024"),
    ],
)
def test_bad_options_are_refused(spec, n, message):
    with refused(message):
        make_code(spec, n, 20)
