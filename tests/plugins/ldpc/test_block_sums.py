"""Blocks that are sums of rotations, and DVB's running sum of parity."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polarbench import make_code, make_decoder
from polarbench_ldpc import LdpcCode
from polarbench_ldpc.decoding import kernels
from polarbench_ldpc.decoding.blocks import find_blocks
from polarbench_ldpc.spots.automorphisms import automorphisms_of
from references import ldpc as reference
from support import noisy_frames, refused, shared, shared_input, slow, write

seeds = st.integers(0, 10**6).map(np.random.default_rng)


def sums_of_rotations(rng, size):
    """The code, and the rows of each layer."""
    matrix, rows = np.zeros((3, size, 6, size), np.uint8), np.arange(size)
    counts = rng.integers(0, 3, (3, 6))
    counts[:, :3] = (3, 1, 0), (2, 2, 1), (0, 1, 2)
    for (layer, column), count in np.ndenumerate(counts):
        for shift in rng.permutation(size)[:count]:
            matrix[layer, rows, column, (rows + shift) % size] = 1
    code = LdpcCode.from_matrix(matrix.reshape(3 * size, -1))
    return code, np.arange(3 * size).reshape(3, size)


def random_table(rng, size, layers):
    return [rng.permutation(size * layers)[: rng.integers(3, 7)] for _ in range(3)]


def accumulated(rng, size):
    layers = int(rng.integers(2, 5))
    code = LdpcCode.from_addresses(random_table(rng, size, layers), (3 + layers) * size, size)
    return code, np.arange(layers * size).reshape(size, layers).T


def by_block_rows(matrix, layers, llrs, rule, iterations):
    messages = np.zeros(matrix.shape)
    for _ in range(iterations):
        for layer in layers:
            beliefs = llrs + messages.sum(axis=0)
            for check in layer:
                bits = np.flatnonzero(matrix[check])
                incoming = beliefs[bits] - messages[check, bits]
                messages[check, bits] = [rule(np.delete(incoming, i)) for i in range(len(bits))]
    return llrs + messages.sum(axis=0)


CASES = [
    slow(sums_of_rotations, 4),
    slow(sums_of_rotations, 37),
    (accumulated, 17),
    slow(sums_of_rotations, 8),
    slow(accumulated, 72),
]


@pytest.mark.parametrize(("build", "size"), CASES)
@pytest.mark.parametrize(
    ("option", "rule"),
    [
        ("scale=0.75", reference.min_sum(scale=0.75)),
        slow("rule=sum-product", reference.sum_product),
    ],
)
def test_block_rows_decode_as_the_reference_does(build, size, option, rule):
    code, layers = build(np.random.default_rng(size), size)
    spec = f"ldpc:{option},schedule=layered,layers=blocks,iterations=3,early-stop=false"
    decoder, llrs, matrix = (
        make_decoder(spec, code),
        noisy_frames(code, 6, -1)[1],
        reference.dense(code),
    )
    expected = np.array([by_block_rows(matrix, layers, frame, rule, 3) for frame in llrs])
    soft, payloads = decoder.decode_soft_batch(llrs)
    np.testing.assert_allclose(soft, expected, rtol=1e-4, atol=1e-4)
    np.testing.assert_array_equal(payloads, expected[:, code.payload_positions] < 0)


@pytest.mark.parametrize("precision", ["f32", "i16"])
@pytest.mark.parametrize(("build", "size"), CASES)
@settings(max_examples=10)
@given(seeds)
def test_flooding_gives_what_the_lane_kernel_does(precision, build, size, rng):
    """Whole LLRs and no scale leave nothing to round in another order."""
    code = build(rng, size)[0]
    assert find_blocks(code.checks).size == size
    spec = f"ldpc:scale=1,iterations=4,precision={precision}"
    llrs = np.rint(4 * np.vstack([noisy_frames(code, 9, snr)[1] for snr in (1, 4, 8)]))
    with mock.patch.object(kernels, "find_blocks", return_value=None):
        by_lanes = make_decoder(spec, code)
    found, expected = (
        (each.decode(llrs), each.details()) for each in (make_decoder(spec, code), by_lanes)
    )
    np.testing.assert_equal(found, expected)


@pytest.mark.slow
@pytest.mark.parametrize("precision", ["f32", "i8"])
def test_frames_that_share_a_vector_do_not_affect_each_other(precision):
    code = sums_of_rotations(np.random.default_rng(1), 4)[0]
    decoder = make_decoder(f"ldpc:schedule=layered,layers=blocks,precision={precision}", code)
    llrs = noisy_frames(code, 60, 3)[1]
    np.testing.assert_array_equal(decoder.decode(llrs), [decoder.decode(each) for each in llrs])


@pytest.mark.slow
def test_a_matrix_keeps_the_order_of_its_rows_unless_blocks_are_asked_for():
    code = sums_of_rotations(np.random.default_rng(0), 8)[0]
    llrs, spec = noisy_frames(code, 8, 0)[1], "ldpc:scale=0.75,schedule=layered,iterations=2"
    rule, matrix = reference.min_sum(scale=0.75), reference.dense(code)
    words = np.array([reference.decode(matrix, frame, rule, 2, True)[0] for frame in llrs])
    by_rows, by_blocks = (make_decoder(spec + each, code) for each in ("", ",layers=blocks"))
    np.testing.assert_array_equal(by_rows.decode(llrs), words[:, code.payload_positions])
    assert (by_blocks.decode(llrs) != by_rows.decode(llrs)).any()
    assert "layers" not in by_rows.spec


@pytest.mark.parametrize(
    ("name", "size"), [("CCSDS_64_128.alist", 16), slow("DVB-S2_64800x32400.alist", 360)]
)
def test_a_published_matrix_shows_its_blocks(name, size):
    blocks = find_blocks(make_code(f"ldpc:file={shared(f'ldpc/{name}')}").checks)
    assert (blocks.size, blocks.repeats.any()) == (size, True)


@pytest.mark.parametrize(
    ("decoder", "code", "message"),
    [
        ("layers=blocks", "802.3an", "add schedule=layered"),
        ("schedule=layered,layers=blocks", "ldpc", "needs a matrix of circulant blocks"),
        ("schedule=layered,layers=blocks,llr-bits=6", "dvb-s2:frame=short", "row by row"),
    ],
)
def test_block_layers_are_refused_where_they_cannot_be(decoder, code, message):
    with refused(message):
        make_decoder(f"ldpc:{decoder}", make_code(code, *(64, 32) * (code == "ldpc")))


@given(seeds, st.integers(1, 70), st.integers(1, 20))
def test_a_table_is_encoded_by_the_standards_rule(rng, size, layers):
    table, m = random_table(rng, size, layers), size * layers
    payload, parity = rng.integers(0, 2, 3 * size, np.uint8), np.zeros(m, np.uint8)
    for index, bit in enumerate(payload):
        parity[(table[index // size] + index % size * layers) % m] ^= bit
    expected = np.append(payload, np.cumsum(parity) % 2)
    code = LdpcCode.from_addresses(table, 3 * size + m, size)
    np.testing.assert_array_equal(code.encode(payload), expected)


@pytest.mark.slow
def test_a_users_table_loads_with_its_length():
    table = [[5, 47, 61, 20], [0, 33, 70], [9, 18, 44]]
    expected = LdpcCode.from_addresses(table, 144, 24)
    write("table.csv", "5,47,61,20\n0,33,70,\n9,18,44,\n")
    np.save("table.npy", [table[0], [*table[1], -1], [*table[2], -1]])
    for name in "table.csv", "table.npy":
        code = make_code(f"ldpc:file={name},length=144,z=24")
        np.testing.assert_array_equal(code.generator_matrix(), expected.generator_matrix())
        assert "layers=blocks" in make_decoder("ldpc:schedule=layered", code).spec


def test_a_table_without_its_length_is_told_what_to_add():
    file = shared_input("dvb_style_table.csv")
    with refused("add the code's length, as in length=1800"):
        make_code(f"ldpc:file={file}")
    assert make_code(f"ldpc:file={file},length=1800").k == 1080


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1 2 3\n4 5 6", "length=700", "a larger multiple of 360"),
        ("1 2 3\n4 5 360", "length=1080", "row 2 has the address 360"),
        ("1 2 3\n4 -5 6", "length=1080", "row 2 has the address -5"),
        ("1 2 2\n4 5 6", "length=1080", "row 1 has an address twice"),
        ("1 2 3\n4 5 6", "length=1080,format=lists", "have no effect"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(text, options, message):
    with refused(message):
        make_code(f"ldpc:file={write('table.txt', text)},{options}")


@pytest.mark.parametrize("table", [None, [], [[1, [2]]], [[1.5]], [[]]])
def test_what_is_no_table_is_refused(table):
    with refused("rows of whole numbers"):
        LdpcCode.from_addresses(table, 720)


def test_the_search_for_trapping_sets_turns_a_running_sum_as_one_circle():
    code = LdpcCode.from_addresses([[5, 47, 61, 20], [0, 33, 70], [9, 18, 44]], 144, 24)
    group, matrix = automorphisms_of(code.checks), reference.dense(code)
    assert group.size == 24
    for step in 1, 23:
        turned = matrix[:, group.moved(np.arange(144), step)]
        assert len({*map(bytes, turned)} - {*map(bytes, matrix)}) == 2  # at the missing edge
