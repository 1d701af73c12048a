import numpy as np
import pytest

from polarbench import make_code
from polarbench.components.recipes import code_identity
from references import ldpc as reference
from support import noisy_frames, shared

TRACES = {"aff3ct": [3868416, 666042368], "ieee": [3905664, 665756672]}


def overlaps(code):
    matrix = reference.dense(code).astype(float)
    return matrix @ matrix.T - 32 * np.eye(384)


@pytest.mark.parametrize("graph", TRACES)
def test_each_graph_has_its_invariants(graph):
    code = make_code(f"802.3an:graph={graph}")
    matrix, a = reference.dense(code), overlaps(code)
    assert (code.n, code.k, reference.rank(matrix)) == (2048, 1723, 325)
    assert (set(matrix.sum(axis=0)), set(matrix.sum(axis=1)), a.max()) == ({6}, {32}, 1)
    assert [np.trace(np.linalg.matrix_power(a, power)) for power in (3, 4)] == TRACES[graph]
    assert not (code.encode(noisy_frames(code, 5, 0)[0]) @ matrix.T % 2).any()


@pytest.mark.parametrize(("graph", "name"), [("aff3ct", "ETHERNET"), ("ieee", "ETHERNET_ALT")])
def test_each_graph_has_the_spectrum_of_its_published_matrix(graph, name):
    path = shared(f"ldpc/10GBPS-{name}_1723_2048.alist")
    ours, theirs = (
        np.linalg.eigvalsh(overlaps(make_code(spec)))
        for spec in (f"802.3an:graph={graph}", f"ldpc:file={path}")
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-8)


def test_the_default_is_the_code_of_the_first_release():
    code = make_code("802.3an")
    assert (code.spec, code_identity(code)) == ("802.3an", "d7936df088ce064c")
    assert code_identity(make_code("802.3an:graph=aff3ct")) == code_identity(code)
