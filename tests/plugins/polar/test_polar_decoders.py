from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polar_strategies import codes

from polarbench import make_code, make_decoder
from references import polar as reference
from support import noisy_frames, refused, slow

kernels = pytest.mark.kernels


@kernels
@given(codes(largest=8))
def test_codewords_follow_the_definition(code):
    payloads, _ = noisy_frames(code, 5, 0)
    for payload, word in zip(payloads, code.encode(payloads), strict=True):
        assert not (word @ reference.generator(code.n) % 2)[code.frozen].any()
        assert reference.passes_crc(code, word)
        np.testing.assert_array_equal(reference.message_of(code, word)[: code.k], payload)


@kernels
@given(codes(largest=8))
def test_sc_decoders_equal_the_reference(code):
    _, llrs = noisy_frames(code, 11, 1.0)
    expected = reference.decode(code, llrs)
    for name in "sc", "ssc", "fast-ssc":
        decoder = make_decoder(name, code)
        np.testing.assert_array_equal(decoder.decode(llrs), expected)
        np.testing.assert_array_equal([decoder.decode(frame) for frame in llrs], expected)


@kernels
@given(codes(), st.sampled_from([1, 2, 3, 4, 7, 8, 32]))
def test_list_decoders_equal_the_reference(code, size):
    _, llrs = noisy_frames(code, 5, -1.0)
    expected = reference.decode(code, llrs, size)
    for spec in f"sc-list:L={size}", f"ssc-list:L={size},spc=0":
        np.testing.assert_array_equal(make_decoder(spec, code).decode(llrs), expected)


@kernels
@given(codes(), st.sampled_from([2, 5, 8]), st.integers(1, 6))
def test_chase_and_spc_nodes_equal_their_references(code, size, c):
    _, llrs = noisy_frames(code, 5, -1.0)
    for options, candidates in (
        (f"rate1=chase,c={c}", reference.with_chase_nodes(c)),
        ("spc=8", reference.with_spc_nodes(8)),
    ):
        decoded = make_decoder(f"ssc-list:L={size},{options}", code).decode(llrs)
        np.testing.assert_array_equal(decoded, reference.decode(code, llrs, size, candidates))


@pytest.mark.slow
@given(codes(crcs=["0x3/3"]))
def test_adaptive_decoders_equal_the_reference(code):
    _, llrs = noisy_frames(code, 9, -1.0)
    for spec, sizes in (
        ("adaptive-sc-list:L=6", [1, 2, 4, 6]),
        ("adaptive-ssc-list:L=8,spc=0", [1, 8]),
        ("adaptive-ssc-list:L=8,spc=0,growth=double", [1, 2, 4, 8]),
    ):
        expected = reference.decode_adaptively(code, llrs, sizes)
        np.testing.assert_array_equal(make_decoder(spec, code).decode(llrs), expected)


@pytest.mark.parametrize(
    ("n", "k", "size"), [(8, 3, 8), (32, 5, 32), slow(64, 8, 256), (24, 5, 32)]
)
def test_a_full_list_is_maximum_likelihood(n, k, size):
    code = make_code("polar:crc=none", n, k)
    payloads = (np.arange(1 << k)[:, None] >> np.arange(k) & 1).astype(np.uint8)
    _, llrs = noisy_frames(code, 200, -2.0)
    best = payloads[(llrs @ (1 - 2.0 * code.encode(payloads)).T).argmax(axis=1)]
    for name in "sc-list", "ssc-list":
        np.testing.assert_array_equal(make_decoder(f"{name}:L={size}", code).decode(llrs), best)


@pytest.mark.parametrize("precision", [pytest.param("i8", marks=kernels), "i16"])
@pytest.mark.parametrize(("name", "size"), [("fast-ssc:", 1), ("ssc-list:L=8,spc=0,", 8)])
def test_fixed_point_follows_the_reference(precision, name, size):
    code = make_code("polar:crc=crc8", 128, 64)
    payloads, llrs = noisy_frames(code, 150, 1.0)
    expected = (reference.decode(code, llrs, size) != payloads).any(axis=1)
    decoder = make_decoder(f"{name}precision={precision}", code)
    decoded = decoder.decode(llrs)
    assert expected.sum() > 15
    assert ((decoded != payloads).any(axis=1) != expected).sum() <= (8 if precision == "i8" else 1)
    np.testing.assert_array_equal([decoder.decode(frame) for frame in llrs], decoded)
    for scale in 2.0**-40, 2.0**40:  # the scaling is automatic
        np.testing.assert_array_equal(decoder.decode(llrs * scale), decoded)


@pytest.mark.slow
@given(st.integers(3, 200), st.sampled_from(["shorten", "puncture"]), st.booleans(), st.data())
def test_codes_of_any_length_decode_like_their_mother_code(n, fit, systematic, data):
    k = data.draw(st.integers(1, n))
    code = make_code(f"polar:crc=none,construction=ga,fit={fit},systematic={systematic}", n, k)
    payloads, llrs = noisy_frames(code, 6, 2.0)
    root = np.clip(code.root_llrs(llrs), -1e6, 1e6)
    np.testing.assert_array_equal(
        make_decoder("fast-ssc", code).decode(llrs), reference.decode(code, root)
    )
    clean = np.tile(1 - 2.0 * code.encode(payloads), (6, 1))
    for spec in "fast-ssc:precision=i8", "ssc-list:L=4":
        np.testing.assert_array_equal(make_decoder(spec, code).decode(clean)[:6], payloads)


@pytest.mark.parametrize("precision", ["f32", "i16", "i8"])
@pytest.mark.parametrize("name", ["fast-ssc:", "ssc-list:L=8,", "ldpc:"])
def test_nan_is_refused_and_outliers_do_no_harm(name, precision):
    code = make_code("802.3an" if name == "ldpc:" else "polar")
    decoder = make_decoder(f"{name}precision={precision}", code)
    payloads, llrs = noisy_frames(code, 40, 5.5)
    signs = 1 - 2 * code.encode(payloads).astype(np.float32)
    for magnitude, places in (
        (np.inf, np.s_[::3]),
        (1e30, np.s_[:1]),
        (1e12, np.s_[77:78]),
        (1e6, np.s_[::4]),
    ):
        known = llrs.copy()
        known[:, places] = magnitude * signs[:, places]
        np.testing.assert_array_equal(decoder.decode(known), payloads)
    for place in 0, 77, 2047:
        for frame, nan in (13, -np.nan), (37, np.nan):
            damaged = llrs.copy()
            damaged[frame, place] = nan
            for given_llrs in damaged, damaged[frame], damaged[: frame + 1]:
                with refused("NaN"):
                    decoder.decode(given_llrs)


@pytest.mark.slow
def test_a_long_code_decodes():
    code = make_code("polar:construction=ga", 1 << 16, 1 << 15)
    payloads, llrs = noisy_frames(code, 2, 3.0)
    for spec in "fast-ssc", "ssc-list:L=8,precision=i8":
        np.testing.assert_array_equal(make_decoder(spec, code).decode(llrs), payloads)


@pytest.mark.parametrize("spec", ["fast-ssc", "adaptive-ssc-list:L=8", "ldpc"])
def test_any_layout_of_the_input_decodes_alike(spec):
    code = make_code("ldpc" if spec == "ldpc" else "polar", 128, 64)
    decoder = make_decoder(spec, code)
    _, llrs = noisy_frames(code, 10, 3.0)
    expected = decoder.decode(llrs)
    locked = llrs.copy()
    locked.flags.writeable = False
    for form in llrs.tolist(), np.asfortranarray(llrs), llrs.astype(">f8"), locked:
        np.testing.assert_array_equal(decoder.decode(form), expected)
    np.testing.assert_array_equal(decoder.decode(np.asfortranarray(llrs)[3]), expected[3])
    np.testing.assert_array_equal(decoder.decode(llrs[3, ::-1].copy()[::-1]), expected[3])
    assert decoder.decode(llrs[:0]).shape == (0, 64)
    wrong_lengths = llrs[:, 1:], llrs[0, 1:], llrs[0, :0], llrs.ravel(), [[1.0], [1.0, 2.0]]
    for bad in *wrong_lengths, llrs[..., None], llrs[0, 0], llrs > 0:
        with refused("LLRs"):
            decoder.decode(bad)


def test_single_frames_agree_with_a_batch_also_from_several_threads():
    code = make_code("polar")
    decoder = make_decoder("adaptive-ssc-list:L=8", code)
    _, llrs = noisy_frames(code, 200, 3.5)
    expected, details = decoder.decode(llrs), decoder.details()
    assert 0 < details["needed_list"].sum() < 200
    for index, frame in enumerate(llrs):
        decoder.decode(frame)
        assert decoder.details() == {name: values[index] for name, values in details.items()}
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(decoder.decode, llrs)), expected)


@pytest.mark.slow
@pytest.mark.parametrize("size", [100, 128])
def test_long_lists_equal_the_reference(size):
    code = make_code("polar:crc=crc8", 64, 40)
    _, llrs = noisy_frames(code, 12, 0.0)
    decoded = make_decoder(f"ssc-list:L={size},spc=0", code).decode(llrs)
    np.testing.assert_array_equal(decoded, reference.decode(code, llrs, size))
