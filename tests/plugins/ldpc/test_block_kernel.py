"""Lanes along a block: against the plain reference, and against a frame in each lane."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polarbench import make_code, make_decoder, simd
from polarbench_ldpc import LdpcCode
from polarbench_ldpc.decoding import kernels
from polarbench_ldpc.decoding.blocks import find_blocks
from references import ldpc as reference
from references.standards import wimax
from support import noisy_frames, refused, shared, slow

seeds = st.integers(0, 10**6).map(np.random.default_rng)


def lifted(rng, size, is_xor=False):
    """Irregular, with a layer's checks in any order, and perhaps an empty layer or column."""
    layers, width = rng.integers(2, 5), 7
    matrix, rows = np.zeros((layers, size, width, size), np.uint8), np.arange(size)
    is_used = rng.random((layers, width)) < 0.55
    is_used[0, :2] = True
    for layer, column in np.argwhere(is_used):
        shift = rng.integers(size)
        matrix[layer, rows, column, rows ^ shift if is_xor else (rows + shift) % size] = 1
    return LdpcCode.from_matrix(matrix[:, rng.permutation(size)].reshape(layers * size, -1))


def outcome(decoder, llrs):
    return decoder.decode(llrs), decoder.details()


def by_lanes(spec, code):
    with mock.patch.object(kernels, "find_blocks", return_value=None):
        return make_decoder(spec, code)


@given(seeds, st.integers(2, 70), st.booleans())
def test_blocks_are_found(rng, size, is_xor):
    size = 1 << size.bit_length() if is_xor else size
    code = lifted(rng, size, is_xor)
    blocks = find_blocks(code.checks)
    assert blocks.size == size
    rows = np.arange(size)[:, None]
    bits = blocks.columns * size + blocks.moved(rows, blocks.shifts)
    found = [list(row) for layer in np.split(bits, blocks.starts[1:-1], axis=1) for row in layer]
    given_rows = [list(np.flatnonzero(row)) for row in reference.dense(code) if row.any()]
    assert sorted(found) == sorted(given_rows)


def test_other_matrices_have_no_blocks():
    matrix = reference.dense(make_code(wimax(24)))
    mixed, damaged = matrix.copy(), matrix.copy()
    mixed[:24, :24] = np.eye(24)[np.arange(24) * 5 % 24]
    damaged[-1] = np.roll(damaged[-1], -1)
    for each in mixed, damaged, matrix[np.random.default_rng(0).permutation(288)]:
        assert find_blocks(LdpcCode.from_matrix(each).checks) is None


@pytest.mark.parametrize(
    ("name", "size"),
    [("WIFI_540_648.alist", 27), ("WIMAX_288_576.alist", 24), ("WRAN_360_480.alist", 20)],
)
def test_a_published_alist_shows_its_blocks(name, size):
    assert find_blocks(make_code(f"ldpc:file={shared(f'ldpc/{name}')}").checks).size == size


@pytest.mark.parametrize("graph", ["aff3ct", "ieee"])
def test_ethernet_is_made_of_xor_blocks(graph):
    blocks = find_blocks(make_code(f"802.3an:graph={graph}").checks)
    assert (blocks.size, blocks.is_xor, len(blocks.columns)) == (64, True, 192)


@pytest.mark.parametrize("layered", [False, True])
@pytest.mark.parametrize(("size", "is_xor"), [(3, False), (7, False), (32, True)])
@pytest.mark.parametrize(
    ("option", "rule"),
    [
        ("scale=0.75", reference.min_sum(scale=0.75)),
        ("rule=offset,offset=0.3", reference.min_sum(offset=0.3)),
        slow("rule=sum-product", reference.sum_product),
    ],
)
def test_blocks_decode_as_the_reference_does(option, rule, size, is_xor, layered):
    code = lifted(np.random.default_rng(size), size, is_xor)
    schedule = "layered" if layered else "flooding"
    decoder = make_decoder(f"ldpc:{option},schedule={schedule},iterations=3", code)
    matrix = reference.dense(code)
    llrs = np.vstack([noisy_frames(code, 4, snr)[1] for snr in (-4, 3, 11)])
    expected = [reference.decode(matrix, frame, rule, 3, layered) for frame in llrs]
    words, used, valid = map(np.array, zip(*expected, strict=True))
    answer = words[:, code.payload_positions], {"valid": valid, "iterations": used}
    np.testing.assert_equal(outcome(decoder, llrs), answer)
    assert len(set(used)) > 1


def agree_with_lanes(rng, precision, size, is_xor=False, rules=("scale=0.65", "rule=offset")):
    code = lifted(rng, size, is_xor)
    spec = f"ldpc:{rng.choice(rules)},schedule={rng.choice(['flooding', 'layered'])}"
    spec += f",iterations={rng.integers(1, 12)},early-stop={rng.random() < 0.8}"
    spec += f",precision={precision}"
    llrs = noisy_frames(code, 70, 4)[1]
    odd = rng.choice([0.0, -0.0, np.inf, -np.inf, 1e30], llrs.shape)
    llrs = np.where(rng.random(llrs.shape) < np.linspace(-0.3, 0.3, 70)[:, None], odd, llrs)
    decoder = make_decoder(spec, code)
    expected = outcome(by_lanes(spec, code), llrs)
    np.testing.assert_equal(outcome(decoder, llrs), expected)
    np.testing.assert_array_equal([decoder.decode(each) for each in llrs[::9]], expected[0][::9])


@pytest.mark.kernels
@pytest.mark.parametrize(
    ("precision", "sizes"),
    [("f32", [2, 3, 4, 5, 8, 17, 24]), ("i8", [2, 3, 5, 7, 8, 11, 16])],
)
@given(seeds)
def test_both_kernels_give_the_same_answers(precision, sizes, rng):
    agree_with_lanes(rng, precision, rng.choice(sizes))


@pytest.mark.kernels
@pytest.mark.parametrize("precision", ["f32", "i8"])
@settings(max_examples=15)
@given(seeds)
def test_both_kernels_agree_on_xor_blocks(precision, rng):
    agree_with_lanes(rng, precision, 4 << rng.integers(6), is_xor=True)


@pytest.mark.slow
@pytest.mark.parametrize("precision", list(simd.PRECISIONS))
@given(seeds, st.integers(2, 140))
def test_both_kernels_agree_for_any_size(precision, rng, size):
    agree_with_lanes(rng, precision, size)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "is_xor"), [(3, False), (7, False), (32, True)])
def test_both_kernels_agree_on_the_sum_product(size, is_xor):
    for seed in range(4):
        agree_with_lanes(np.random.default_rng(seed), "f32", size, is_xor, ["rule=sum-product"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("precision", "sizes", "is_xor"),
    [("f32", [27, 125], False), ("f32", [4, 8, 64], True), ("i8", [8, 32, 128], True)],
)
def test_the_layout_for_avx_512_works_on_any_cpu(monkeypatch, precision, sizes, is_xor):
    monkeypatch.setattr(simd, "REGISTER_BYTES", 64)
    for seed, size in enumerate(sizes * 2):
        agree_with_lanes(np.random.default_rng(seed), precision, size, is_xor)
    if is_xor:
        agree_with_lanes(np.random.default_rng(0), precision, 3)


def test_nan_is_refused_by_its_frame_and_leaves_no_trace():
    code = lifted(np.random.default_rng(0), 3)
    decoder, (_, llrs) = make_decoder("ldpc", code), noisy_frames(code, 12, 2)
    expected, spoilt = outcome(decoder, llrs), llrs.copy()
    spoilt[9, -1] = np.nan
    with refused("frame 9 holds NaN"):
        decoder.decode(spoilt)
    np.testing.assert_equal(outcome(decoder, llrs), expected)
