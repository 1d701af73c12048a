"""A matrix that could be another code is read rightly, refused or remarked on."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import io

from polarbench import make_code
from polarbench.components.interfaces import build_notes
from polarbench_ldpc import LdpcCode
from references import ldpc as reference
from support import refused, shared, shared_input, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # these tests read the advice itself

# The 30 words of weight 8 of RM(1, 4), which check the extended Hamming code.
BITS = np.arange(16)[:, None] >> np.arange(4) & 1
OVERCOMPLETE = np.vstack([(BITS @ BITS.T % 2)[1:], 1 - (BITS @ BITS.T % 2)[1:]])
PARITY = np.array([[1, 1, 0], [0, 1, 1], [1, 1, 1], [1, 0, 1]])
HAMMING_H = np.hstack([PARITY.T, np.eye(3, dtype=int)])
SHIFTS = "5 - 2 3 1 0 -\n- 4 6 - 0 0 0\n1 2 - 7 1 - 0"


def text(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def alist(matrix, whole=True):
    """With the columns first."""
    halves = [[list(np.flatnonzero(row) + 1) for row in each] for each in (matrix.T, matrix)]
    degrees = [list(map(len, half)) for half in halves]
    rest = [*degrees, *halves[0], *halves[1]] if whole else halves[0]
    return text([matrix.shape[::-1], map(max, degrees), *rest])


def advised(spec):
    return {key: value for key, (value, _) in build_notes(make_code(spec)).advice.items()}


@pytest.mark.parametrize("whole", [True, False])
def test_an_overcomplete_alist_is_not_transposed_unasked(whole):
    write("a.alist", alist(OVERCOMPLETE, whole))
    with refused(r"bits=first gives a \(16, 11\) code with 30 checks.*second a \(30, 25\)"):
        make_code("ldpc:file=a.alist")
    code = make_code("ldpc:file=a.alist,bits=first")
    np.testing.assert_array_equal(reference.dense(code), OVERCOMPLETE)


def test_a_transposed_alist_gets_a_note_unless_it_can_mean_nothing_else():
    write("redundant.alist", alist(reference.dense(make_code("802.3an")).T))
    assert make_code("ldpc:file=redundant.alist").k == 1723
    assert advised("ldpc:file=redundant.alist") == {"bits": "second"}
    assert not advised("ldpc:file=redundant.alist,bits=second")
    assert not advised(f"ldpc:file={write('a.alist', alist(HAMMING_H.T))}")


@given(st.integers(2, 12), st.integers(1, 11), st.integers(0, 30), st.integers(0, 99))
def test_an_exported_alist_reads_back_as_the_same_code(n, rank, more, seed):
    rng = np.random.default_rng(seed)
    basis = rng.integers(0, 2, (rank, n))
    assume(rank < n and basis.any())
    code = LdpcCode.from_matrix(np.vstack([basis, rng.integers(0, 2, (more, rank)) @ basis % 2]))
    spec = f"ldpc:file={write('a.alist', code.export())}"
    np.testing.assert_array_equal(make_code(spec).generator_matrix(), code.generator_matrix())
    assert not advised(spec)


def test_an_ordinary_alist_is_exported_without_a_note():
    assert make_code("ldpc", 32, 16).export().startswith("32 16\n")


@pytest.mark.parametrize("reader", ["linear", "ldpc"])
def test_an_exported_generator_reads_back_as_the_same_code(reader):
    code = make_code("nr-polar", 48, 20)
    Path("a.txt").write_text(code.export().replace(" ", "\xa0", 3), "utf-8")  # as pasted
    again = make_code(f"{reader}:file=a.txt")
    np.testing.assert_array_equal(again.generator_matrix(), code.generator_matrix())
    assert again.spec.endswith("holds=generator")
    assert make_code(f"{reader}:file=a.txt,holds=checks").k == 28


@pytest.mark.parametrize(
    ("name", "title", "is_noted"),
    [
        *((name, "", True) for name in ("a.gmat", "G.txt", "bch_G_7.txt", "Gsys.txt", "n7_k3.txt")),
        *(("a.txt", title, True) for title in ("% Generator matrix\n", "# name: G\n", "G =\n")),
        *((name, "", False) for name in ("a.txt", "5G.txt", "bg1.txt", "golay.txt", "n7_k4.txt")),
        ("a.txt", "# generated from the generator polynomial\n", False),
        ("gen2.txt", "# parity-check matrix\n", False),
    ],
)
def test_words_that_suggest_a_generator(name, title, is_noted):
    write(name, title + text(HAMMING_H))
    assert advised(f"linear:file={name}") == ({"holds": "generator"} if is_noted else {})


@pytest.mark.parametrize("reader", ["linear", "ldpc"])
@pytest.mark.parametrize(
    "generator",
    [
        np.hstack([np.eye(4, dtype=int), PARITY]),
        np.hstack([PARITY, np.eye(4, dtype=int)]),
        np.hstack([np.eye(3, dtype=int), PARITY.T]),
        np.array([np.roll([1, 1, 0, 1, 0, 0, 0], shift) for shift in range(4)]),
    ],
)
def test_shapes_that_suggest_a_generator(reader, generator):
    write("a.txt", text(generator))
    assert advised(f"{reader}:file=a.txt") == {"holds": "generator"}
    assert not advised(f"{reader}:file=a.txt,holds=checks")
    io.savemat("a.mat", {"H": generator})
    assert not advised(f"{reader}:file=a.mat")
    assert not advised(f"{reader}:file={write('my_H.txt', text(generator))}")


@pytest.mark.parametrize(
    ("form", "options"),
    [
        (SHIFTS, ",z=8"),
        (SHIFTS.replace(" ", ","), ",z=8"),
        ("Rate 4/7 - Z of 8\n" + SHIFTS.replace("-", "–").replace(" ", "\t"), ",z=8"),
        (SHIFTS.replace("-", "-1", 2), ",z=8"),
        (f"B = [{SHIFTS}]", ",z=8"),
        (f"7 3 8\n{SHIFTS}", ""),
    ],
)
def test_a_dash_is_an_empty_block(form, options):
    plain = make_code(f"ldpc:file={write('plain.txt', SHIFTS.replace('-', '-1'))},z=8")
    code = make_code(f"ldpc:file={write('dashes.txt', form)}{options}")
    np.testing.assert_equal(code.structure(), plain.structure())


NON_BINARY = "2 3\n1 2 1\n2 2\n1 3\n1 2 2 1\n2 3\n1 3 2 2\n2 1 3 3"


@pytest.mark.parametrize(
    ("form", "options", "message"),
    [
        (SHIFTS, "", "add its lifting size Z"),
        (SHIFTS.replace("3", "none"), ",z=8", "'none' is not a number"),
        ("- 5 2 3 1\n- 4 6 0 2", ",z=8", "'-' is not a number"),
        ("5 - 1 2 3\n4 6 - 1 0", ",z=8", "'-' is not a number"),
        (f"3 2 4\n{NON_BINARY}", "", r"non-binary alist, over GF\(4\)"),
        (f"3 2 4\n{NON_BINARY}", ",z=8", r"non-binary alist, over GF\(4\)"),
        ("3 2 64\n1 2 1\n2 2\n1 3 2 0\n2 1 3 60", "", r"over GF\(64\)"),
        (f"3 2\n{NON_BINARY}", "", "non-binary alist"),
        ("3 0 0 5 1 0\n0 2 7 0 0 1\n6 0 0 0 4 0", "", "go up to 7, and only binary"),
        ("9 400 77 1033\n2 650 18 900\n0 512 31\n1 70 801", "", "parity addresses"),
        ("9 400 77 1033\n2 650 18 900\n0 512 31\n1 70 801", ",z=360", "parity addresses"),
    ],
)
def test_a_refusal_names_the_true_cause(form, options, message):
    with refused(message):
        make_code(f"ldpc:file={write('a.txt', form)}{options}")


def test_the_files_that_users_brought():
    with refused(r"bits=first gives a \(16, 11\)"):
        make_code(f"ldpc:file={shared_input('overcomplete_16_11.alist')}")
    generator = shared_input("bch_15_11.gmat")
    for path in generator, write("a.txt", generator.read_text()):
        assert advised(f"linear:file={path}") == {"holds": "generator"}
    dashes = shared_input("base_dashes.txt")
    plain = write("plain.txt", dashes.read_text().replace("-", "-1"))
    np.testing.assert_equal(*(make_code(f"ldpc:file={p},z=8").structure() for p in (dashes, plain)))
    with refused(r"GF\(8\)"):
        make_code(f"ldpc:file={shared_input('gf8.alist')}")
    tables = shared("../standards/tables").glob("dvbs2_*_?_*.csv")
    for path in shared_input("dvb_style_table.csv"), *tables:
        with refused("parity addresses"):
            make_code(f"ldpc:file={path}")


@pytest.mark.parametrize("name", ["AR4JA_4096_8192.qc", "CCSDS_64_128.alist", "WIFI_540_648.alist"])
def test_a_standards_matrix_gets_no_note(name):
    assert not advised(f"ldpc:file={shared(f'ldpc/{name}')}")
