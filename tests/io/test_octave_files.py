"""Octave's text files, laid out as Octave 10 writes them, and version 4 MAT-files."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from polarbench import InputFile, make_code
from polarbench.io.samples import SampleReader
from references import ldpc as reference
from support import refused, write

H = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
TITLE = "# Created by Octave 10.3.0\n"


def table(name, rows, kind="matrix"):
    body = "".join(" " + " ".join(map(str, row)) + "\n" for row in rows)
    size = f"# rows: {len(rows)}\n# columns: {len(rows[0])}"
    return f"# name: {name}\n# type: {kind}\n{size}\n{body}\n\n"


ONES = "".join(f"{row + 1} {column + 1} 1\n" for column, row in np.argwhere(H.T))
COLUMNS = "".join(f" {bit}\n" for bit in H.T.ravel())
OTHERS = (
    "# name: n\n# type: scalar\n7\n\n\n"
    "# name: note\n# type: string\n# elements: 1\n# length: 3\n1 0\n\n\n"
    "# name: z\n# type: complex matrix\n# rows: 1\n# columns: 2\n (1,2) (3,0)\n\n\n"
    f"# name: c\n# type: cell\n# rows: 1\n# columns: 1\n{table('<cell-element>', [[1, 2]])}"
)
FORMS = {
    "alone": table("H", H),
    "among others": OTHERS + table("H", H, "bool matrix"),
    "sparse": f"# name: H\n# type: sparse matrix\n# nnz: 12\n# rows: 3\n# columns: 7\n{ONES}",
    "integers": f"# name: H\n# type: uint8 matrix\n# ndims: 2\n 3 7\n{COLUMNS}",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_matrix(form, encoding):
    Path("h.mat").write_text(TITLE + FORMS[form], encoding, newline="\r\n")
    np.testing.assert_array_equal(reference.dense(make_code("ldpc:file=h.mat")), H)


def test_two_matrices_are_never_read_as_one():
    write("h.mat", TITLE + table("H", H) + table("other", H[:2, ::-1]))
    with refused("add array=H or array=other"):
        make_code("ldpc:file=h.mat")
    np.testing.assert_array_equal(reference.dense(make_code("ldpc:file=h.mat,array=H")), H)


@pytest.mark.parametrize("kind", ["matrix", "Hamming"])
def test_a_persons_comments_do_not_make_a_file_octaves(kind):
    np.savetxt("h.txt", H, "%d", header=f"name: mine\ntype: {kind}")
    np.testing.assert_array_equal(reference.dense(make_code("ldpc:file=h.txt")), H)


def test_a_lone_table_is_still_text_to_a_plugin():
    assert InputFile(write("a.txt", table("order", [[2, 0, 1]]))).integers()[0].tolist() == [
        2,
        0,
        1,
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FORMS["sparse"][:-6], "line 1: H is damaged or cut short"),
        (FORMS["sparse"].replace("3 7 1", "3 8 1"), "damaged"),
        (FORMS["integers"].replace(" 3 7", " 3000000 7000000"), "damaged"),
        (table("H", H) * 2, "H comes twice"),
        ("Octave-1-L\0\1\0\0\0H", "binary format: save it again with -v7"),
    ],
)
def test_a_bad_file_is_refused_by_its_cause(content, message):
    with refused(message):
        make_code(f"ldpc:file={write('h.mat', content)}")


def frames(name, length, **options):
    with open(name, "rb") as stream:
        return np.concatenate(list(SampleReader(stream, name, length, False, **options).frames()))


def test_samples_are_one_variable():
    llrs = np.arange(14.0).reshape(2, 7) - 4.5
    savemat("old", {"llrs": llrs.T, "snr": 3.0}, appendmat=False, format="4")
    np.testing.assert_array_equal(frames("old", 7), llrs)
    np.testing.assert_array_equal(frames(write("a.txt", OTHERS + table("y", llrs.T)), 7), llrs)
    write("two.mat", table("y", llrs) + table("x", -llrs))
    with refused("choose one of these with --variable"):
        frames("two.mat", 7)
    np.testing.assert_array_equal(frames("two.mat", 7, variable="x"), -llrs)
    square = llrs[:, :2]
    np.testing.assert_array_equal(frames(write("square.mat", table("y", square)), 2), square)


@pytest.mark.parametrize("form", ["alone", "among others"])
def test_a_variable_may_be_named_and_read_as_integers(form):
    write("h.mat", TITLE + FORMS[form])
    np.testing.assert_array_equal(reference.dense(make_code("ldpc:file=h.mat,array=H")), H)
    np.testing.assert_array_equal(InputFile("h.mat").integers()[0], H.ravel())
