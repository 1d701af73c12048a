import numpy as np
import pytest
from scipy import sparse

from polarbench_ldpc import LdpcCode
from support import refused

PARITY = np.array([[1, 1, 0, 1], [1, 0, 1, 1], [0, 1, 1, 1]], np.uint8)
HAMMING = np.hstack([PARITY, np.eye(3, dtype=np.uint8)])


def encode(payloads):
    return np.hstack([payloads, payloads @ PARITY.T % 2])


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, sparse.csr_matrix, np.bool_])
@pytest.mark.parametrize("own", [None, encode])
def test_a_code_from_a_matrix(form, own):
    code = LdpcCode.from_matrix(form(HAMMING), own)
    assert np.array_equal(code.generator_matrix(), encode(np.eye(4, dtype=np.uint8)))
    assert code.checks.bits.tolist() == HAMMING.nonzero()[1].tolist()
    assert code.export().split()[:2] == ["7", "3"]


@pytest.mark.parametrize(
    ("matrix", "own", "message"),
    [
        ([1, 1, 0], None, "2-D array"),
        ([[1, 1], [1]], None, "2-D array"),
        ("H", None, "2-D array"),
        ([[0, -1, 3]], None, "only 0 and 1, not -1"),
        (sparse.coo_array((1, 1 << 21)), None, "this is 1 × 2097152"),
        (np.eye(3), None, "no bit free"),
        (np.eye(3), encode, "no bit free"),
        (HAMMING, lambda payloads: payloads, "uint8 bits of shape"),
        (HAMMING, lambda payloads: encode(payloads[:, ::-1]), "start with their payloads"),
        (HAMMING[:, [1, 0, 2, 3, 4, 5, 6]], encode, "fail the matrix's checks"),
    ],
)
def test_a_bad_matrix_or_encoder_is_refused(matrix, own, message):
    with refused(message):
        LdpcCode.from_matrix(matrix, own)


def test_the_checks_show_their_size():
    code = LdpcCode.from_matrix([[1, 1, 0, 1, 0], [0, 1, 1, 0, 1]])
    assert repr(code.checks) == "<ParityChecks: 2 checks on 5 bits, 6 ones>"
