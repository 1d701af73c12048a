from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polarbench import compare, make_code, make_decoder
from polarbench_ldpc import reduction
from polarbench_ldpc.encoder import Encoder
from polarbench_ldpc.matrix import ParityChecks
from references import ldpc as reference
from references.standards import wimax
from support import noisy_frames, refused, shared, write

RULES = {
    "scale=0.75": reference.min_sum(scale=0.75),
    "rule=offset,offset=0.3": reference.min_sum(offset=0.3),
    "rule=sum-product": reference.sum_product,
}


def alist(matrix, pad=False):
    halves = [[list(np.flatnonzero(line) + 1) for line in side] for side in (matrix.T, matrix)]
    degrees = [[len(line) for line in half] for half in halves]
    lists = [
        line + [0] * (max(own) - len(line)) * pad
        for half, own in zip(halves, degrees, strict=True)
        for line in half
    ]
    lines = [matrix.T.shape, map(max, degrees), *degrees, *lists]
    return "\n".join(" ".join(map(str, line)) for line in lines)


@st.composite
def matrices(draw):
    """Irregular, often rank-deficient, with empty lines and checks of degree 1."""
    n = draw(st.integers(3, 80))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    matrix = (rng.random((draw(st.integers(1, n - 1)), n)) < 3 / n).astype(int)
    matrix[0, 0] = 1
    matrix[-1] = matrix[0] if draw(st.booleans()) else matrix[-1]
    return matrix


@pytest.mark.kernels
@given(matrices(), st.booleans(), st.booleans())
def test_any_alist_loads_and_encodes(matrix, pad, transposed):
    code = make_code(
        "ldpc:file=" + write("h.alist", alist(matrix.T if transposed else matrix, pad))
    )
    np.testing.assert_array_equal(reference.dense(code), matrix)
    assert code.k == code.n - reference.rank(matrix)
    payloads, _ = noisy_frames(code, 4, 0)
    assert not (code.encode(payloads) @ matrix.T % 2).any()
    np.testing.assert_array_equal(code.encode(payloads)[:, code.payload_positions], payloads)


@given(matrices())
def test_the_sparse_encoder_handles_any_matrix(monkeypatch, matrix):
    monkeypatch.setattr(reduction, "_ALL_DENSE_BITS", 0)
    encoder = Encoder(ParityChecks.from_ones(*matrix.shape, *np.nonzero(matrix)))
    k = matrix.shape[1] - reference.rank(matrix)
    words = encoder.encode(np.eye(k, dtype=np.uint8))
    assert not (words @ matrix.T % 2).any()
    np.testing.assert_array_equal(words[:, encoder.payload_positions], np.eye(k))


@given(st.integers(2, 150), st.data())
def test_edge_growth_gives_exactly_the_size(n, data):
    k = data.draw(st.integers(1, n - 1))
    code = make_code("ldpc", n, k)
    assert (code.n, code.k, reference.rank(reference.dense(code))) == (n, k, n - k)


def test_edge_growth_avoids_short_cycles():
    matrix = reference.dense(make_code("ldpc", 504, 252))
    assert np.triu(matrix @ matrix.T, 1).max() == 1


@pytest.mark.kernels
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("schedule", ["flooding", "layered"])
@pytest.mark.parametrize("early_stop", [True, False])
def test_the_decoder_equals_the_reference(rule, schedule, early_stop):
    matrix = reference.dense(make_code("ldpc", 50, 24))
    matrix[0, 1:] = 0
    matrix[0, 0] = 1
    code = make_code(f"ldpc:file={write('h.alist', alist(matrix))},punctured=2")
    decoder = make_decoder(
        f"ldpc:{rule},schedule={schedule},iterations=4,early-stop={early_stop}", code
    )
    _, llrs = noisy_frames(code, 20, 1.5)
    options = RULES[rule], 4, schedule == "layered", early_stop
    words, used, valid = zip(*(reference.decode(matrix, x, *options) for x in llrs), strict=True)
    np.testing.assert_array_equal(decoder.decode(llrs), np.array(words)[:, code.payload_positions])
    np.testing.assert_array_equal(decoder.details()["iterations"], used)
    np.testing.assert_array_equal(decoder.details()["valid"], valid)
    assert 0 < sum(valid) < 20


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("schedule", ["flooding", "layered"])
def test_an_erasure_may_have_either_sign(rule, schedule):
    code = make_code("ldpc", 50, 24)
    decoder = make_decoder(f"ldpc:{rule},schedule={schedule}", code)
    llrs = noisy_frames(code, 40, 3)[1]
    erased = np.random.default_rng(0).random(llrs.shape) < np.linspace(0, 1, 40)[:, None]
    answers = [
        (decoder.decode(np.where(erased, zero, llrs)), decoder.details()) for zero in (0.0, -0.0)
    ]
    np.testing.assert_equal(*answers)


@pytest.mark.parametrize("precision", [pytest.param("i8", marks=pytest.mark.kernels), "i16"])
@pytest.mark.parametrize("options", ["schedule=flooding", "schedule=layered", "rule=offset"])
def test_fixed_point_follows_floating_point(precision, options):
    code = make_code("802.3an")
    payloads, llrs = noisy_frames(code, 500, 3.4)
    exact, fixed = (
        (make_decoder(f"ldpc:{options},precision={each}", code).decode(llrs) != payloads).any(
            axis=1
        )
        for each in ("f32", precision)
    )
    assert exact.sum() > 30
    assert (exact != fixed).sum() < 0.3 * exact.sum()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "n", "k"),
    [
        ("10GBPS-ETHERNET_1723_2048.alist", 2048, 1723),
        ("10GBPS-ETHERNET_ALT_1723_2048.alist", 2048, 1723),
        ("AR4JA_4096_8192.qc", 8192, 4096),
        ("CCSDS_64_128.alist", 128, 64),
        ("DEBUG_6_3.alist", 6, 3),
        ("DVB-S2_64800x32400.alist", 64800, 32400),
        ("MACKAY_504_1008.alist", 1008, 504),
        ("WIFI_540_648.alist", 648, 540),
        ("WIMAX_288_576.alist", 576, 288),
        ("WRAN_360_480.alist", 480, 360),
    ],
)
def test_published_matrices_load_encode_and_decode(name, n, k):
    round_trip(make_code(f"ldpc:file={shared(f'ldpc/{name}')}"), n, k)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("z", "options", "n"), [(24, "", 576), (192, ",punctured-first=192", 4416)]
)
def test_a_standard_base_graph_loads_encodes_and_decodes(z, options, n):
    code = make_code(wimax(z) + options)
    round_trip(code, n, 12 * z)
    assert code.payload_positions.tolist() == [
        (bit - 24 * z + n) % (24 * z) for bit in range(12 * z)
    ]


def round_trip(code, n, k):
    assert (code.n, code.k) == (n, k)
    payloads, llrs = noisy_frames(code, 8, 12.0 if n < 10 else 6.0)
    for precision in "f32", "i8":
        decoder = make_decoder(f"ldpc:scale=0.8,precision={precision}", code)
        np.testing.assert_array_equal(decoder.decode(llrs), payloads)
        assert decoder.details()["valid"].all()


QC = "4 2 3\n\n0 1 -1 2\n-1 0 0 1\n\n1 0 1 1\n"


def test_a_qc_file_with_its_mask_and_its_export():
    code = make_code("ldpc:file=" + write("h.qc", QC))
    zero, (none, one, two) = np.zeros((3, 3)), (np.roll(np.eye(3), i, axis=1) for i in range(3))
    expected = np.block([[none, zero, two, one], [zero, none, one, none]])
    Path("h.alist").write_text(code.export())
    for each in code, make_code("ldpc:file=h.alist"):
        assert (each.n, each.k) == (9, 6)
        np.testing.assert_array_equal(reference.dense(each), expected)


def test_a_matrix_sets_the_size_for_the_rest():
    results = compare([f"ldpc@{wimax(24)}", "ssc-list:L=8"], 5, max_frames=50)
    assert [(p.n, p.k, p.frame_errors) for p in results.points] == [(576, 288, 0)] * 2


GOOD = "3 2\n2 2\n1 2 1\n2 2\n1\n1 2\n2\n1 2\n2 3\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no numbers"),
        (GOOD[:-4], "ends before"),
        (GOOD + "7\n", "line 10: more numbers"),
        (GOOD.replace("2 3\n", "2 4\n"), "line 9: the indices must lie between 1 and 3"),
        (GOOD.replace("2 3\n", "1 3\n"), "line 9: the index 1 contradicts"),
        (GOOD.replace("2 3\n", "3 3\n"), "line 9: the index 3 comes twice"),
        (GOOD.replace("1 2 1", "1 x 1"), "line 3: 'x' is not a number"),
        ("3 2\n2 2\n1 2 1\n2 2\n0\n0 1\n1\n0 1\n1 2\n", "line 5: an index is 0"),
        ("2000000000 5\n", "line 1: the two sizes"),
        ("1000 1000 1000000\n", "exceeds the limit"),
        (QC.replace("2\n-1", "\n2 -1"), "line 3: each row needs 4"),
    ],
)
def test_a_broken_matrix_is_refused_with_its_line(text, message):
    with refused(message):
        make_code("ldpc:file=" + write("h.txt", text))
