"""polarbench.gf2 against plain lists of bits."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import sparse

from polarbench import InputError, gf2, simd


@st.composite
def matrices(draw):
    """Of any rank and density, with widths on both sides of a word's end."""
    m, n = draw(st.integers(0, 20)), draw(st.sampled_from([0, 1, 7, 63, 64, 65, 128, 700]))
    rng, density = np.random.default_rng(draw(st.integers(0, 999))), draw(st.floats(0.01, 0.9))
    basis = rng.random((draw(st.integers(0, 24)), n)) < density
    return (rng.integers(0, 2, (m, len(basis))) @ basis % 2).astype(np.uint8)


def plainly_reduced(matrix, choose):
    rows, pivots = matrix.tolist(), []
    for index in range(len(rows)):
        ones = [column for column, bit in enumerate(rows[index]) if bit]
        pivots.append(choose(ones, default=-1))
        for other in range(len(rows)):
            if ones and other != index and rows[other][pivots[-1]]:
                rows[other] = [a ^ b for a, b in zip(rows[other], rows[index], strict=True)]
    return pivots, rows


@pytest.mark.parametrize(("pivot", "choose"), [("first", min), ("last", max)])
@given(matrix=matrices())
@example(matrix=np.eye(130, dtype=np.uint8)[[63, 64, 127, 0, 63, 129]])
def test_elimination_equals_the_reference(pivot, choose, matrix):
    before, rows = matrix.copy(), gf2.pack(matrix)
    pivots, reduced = gf2.row_reduce(matrix, pivot=pivot)
    assert (pivots.tolist(), reduced.tolist()) == plainly_reduced(matrix, choose)
    assert np.array_equal(matrix, before)
    assert np.array_equal(gf2.row_reduce_packed(rows, pivot=pivot), pivots)
    assert np.array_equal(rows, gf2.pack(reduced))


@given(matrices())
def test_the_null_space_is_orthogonal_and_complete(matrix):
    pivots, _ = plainly_reduced(matrix, min)
    free = [column for column in range(matrix.shape[1]) if column not in pivots]
    basis = gf2.null_space(matrix)
    assert gf2.rank(matrix) == gf2.rank(matrix.T) == matrix.shape[1] - len(free)
    assert np.array_equal(basis[:, free], np.eye(len(free)))
    assert not (matrix.astype(int) @ basis.T % 2).any()


@given(matrices())
def test_the_product_is_that_of_integers_modulo_2(matrix):
    assert np.array_equal(gf2.multiply(matrix, matrix.T), matrix.astype(int) @ matrix.T % 2)


@given(matrices())
def test_rows_are_packed_as_for_kernels(matrix):
    rows = gf2.pack(matrix)
    assert np.array_equal(rows, simd.packed(matrix))
    assert np.array_equal(gf2.unpack(rows, matrix.shape[1]), matrix)
    assert np.array_equal(gf2.unpack(np.asfortranarray(rows), matrix.shape[1]), matrix)


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint64, float])
def test_any_real_type_will_do(dtype):
    _, reduced = gf2.row_reduce(np.array([[1, 1, 0], [0, 1, 1]], dtype))
    assert (reduced.dtype, reduced.tolist()) == (np.uint8, [[1, 0, 1], [0, 1, 1]])


@pytest.mark.parametrize("function", [gf2.pack, gf2.rank, gf2.row_reduce, gf2.null_space])
@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([1, 0], "2-D array"),
        ([["1", "0"]], "2-D array"),
        (sparse.csr_array(np.eye(2)), "dense"),
        ([[1, 0], [1]], "equally long"),
        ([[1, -1]], "not -1"),
        ([[0.5, 1]], "not 0.5"),
        ([[np.nan, 1]], "not nan"),
        (np.array([[256, 1]], np.uint16), "not 256"),
    ],
)
def test_a_bad_matrix_is_refused(function, matrix, message):
    with pytest.raises(InputError, match=message):
        function(matrix)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gf2.multiply([[1, 0]], [[1, 0]]), r"shapes \(1, 2\) and \(1, 2\)"),
        (lambda: gf2.multiply([[1]], [[2]]), "not 2"),
        (lambda: gf2.row_reduce([[1]], pivot="middle"), "'first' or 'last'"),
        (lambda: gf2.row_reduce_packed(np.eye(2, dtype=np.uint8)), "int64"),
        (lambda: gf2.row_reduce_packed(np.zeros((2, 4), np.int64)[:, ::2]), "C-contiguous"),
        (lambda: gf2.row_reduce_packed(np.frombuffer(bytes(8), np.int64)[None]), "writable"),
        (lambda: gf2.unpack([[1]], 1), "int64"),
        (lambda: gf2.unpack(gf2.pack([[1]]), 65), "0 to 64 columns"),
        (lambda: gf2.unpack(gf2.pack([[1]]), -1), "0 to 64 columns"),
    ],
)
def test_other_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_importing_it_does_not_import_numba():
    script = "import sys, polarbench.gf2; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
