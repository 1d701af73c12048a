import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import io, sparse

from polarbench import Decoder, InputFile, compare, make_code, make_decoder
from polarbench.components.interfaces import build_notes
from polarbench.io import input_file
from polarbench_ldpc import reduction
from references import ldpc as reference
from support import counts, refused, write

SHIFTS = np.array([[2, 4, -1, 0, -1, -1], [3, -1, 1, 0, 0, -1], [0, 1, 4, -1, 0, 0]])


def lifted(shifts, z):
    return np.block(
        [[np.roll(np.eye(z, dtype=int), s, axis=1) * (s >= 0) for s in row] for row in shifts]
    )


def text(rows, between=" ", end="\n"):
    return end.join(between.join(map(str, row)) for row in rows)


def lists(matrix, base=1):
    return [list(np.flatnonzero(row) + base) for row in matrix]


def padded(rows):
    return [row + [0] * (5 - len(row)) for row in rows]


def saved(rows, options=""):
    return f"ldpc:file={write('h.txt', rows if isinstance(rows, str) else text(rows))}{options}"


def given_as(array, options=""):
    return f"ldpc:file={InputFile.from_array(array)}{options}"


H = lifted(SHIFTS, 5)
HEADER = [[30, 15], [3, 5]]
TABLE = [[i, j, SHIFTS[i, j]] for i, j in zip(*np.nonzero(SHIFTS >= 0), strict=True)]
GAPPED = [[i if j == np.argmax(SHIFTS[i] >= 0) else "", j, shift] for i, j, shift in TABLE]
EIGHT_SETS = [[i, j, 1, 2, shift + 5, 3, 4, 5, 6, 7] for i, j, shift in GAPPED]
with np.printoptions(threshold=10**6, linewidth=40):
    PRINTED = str(H), repr(H.astype(np.uint8)), repr(H.astype(bool))
with np.printoptions(threshold=10):
    ELIDED = str(H)

FORMS = {
    "dense": (H, ""),
    "csv": (text(H * 1.0, ","), ""),
    "DataFrame": (text([range(30), *H], ","), ""),
    "DataFrame with index": (text([["", *range(30)], *([i, *H[i]] for i in range(15))], ","), ""),
    "strings": ("H matrix\n" + text(H, ""), ""),
    "transposed": (H.T, ",bits=first"),
    "MATLAB": (f"% mine\nn = 30;\nH = [{text(H, end='; ')}];", ""),
    "MATLAB on lines": ("H = sparse([ ...\n" + text(H, ", ") + "\n]);", ""),
    "Python": (f"import numpy as np\nH = np.array({H.tolist()}, dtype=np.uint8)", ""),
    **{f"printed {i}": (each, "") for i, each in enumerate(PRINTED)},
    "lists": (lists(H), ""),
    "lists from 0": (lists(H, 0), ""),
    "padded lists": (padded(lists(H)), ",base=1"),
    "lists of checks": (lists(H.T), ",bits=first,format=lists"),
    "short alist": (HEADER + lists(H.T), ""),
    "short alist, padded": (HEADER + padded(lists(H.T)), ""),
    "alist without degrees": (HEADER + lists(H.T) + lists(H), ""),
    "half an alist": ([*HEADER, H.sum(axis=0), H.sum(axis=1), *lists(H.T)], ""),
    "alist below a title": (
        [["row", "col"], [15, 30], [5, 3], H.sum(axis=1), H.sum(axis=0), *lists(H), *lists(H.T)],
        "",
    ),
    "sizes and lists": (HEADER[:1] + lists(H), ""),
    "base graph": (SHIFTS, ",z=5"),
    "base graph with a header": ([range(1, 7), *SHIFTS], ",z=5"),
    "in a code fence": (f"```\n{text(H)}\n```", ""),
    "table of floats": (
        "row col shift\n" + text([[f"{x:e}" for x in row] for row in TABLE]),
        ",z=5",
    ),
    "table": (TABLE, ",z=5"),
    "table from 1": (np.add(TABLE, [1, 1, 0]), ",z=5"),
    "table with gaps": ("Row;Column;Set\n;;0\n" + text(GAPPED, ";"), ",z=5"),
    "5G's sets": (text([["Row", "Column"], ["", "", *range(8)], *EIGHT_SETS], "\t"), ",z=5"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_text_gives_the_same_matrix(form):
    np.testing.assert_array_equal(reference.dense(make_code(saved(*FORMS[form]))), H)


@pytest.mark.parametrize(
    ("name", "save", "options"),
    [
        ("h.npy", lambda name: np.save(name, np.asfortranarray(H, bool)), ""),
        ("h.npy", lambda name: np.save(name, SHIFTS), ",z=5"),
        ("h.npz", lambda name: sparse.save_npz(name, sparse.coo_array(H)), ""),
        ("h.npz", lambda name: np.savez(name, H=H, other=SHIFTS), ",array=H"),
        ("h.mat", lambda name: io.savemat(name, {"H": H * 1.0, "n": 30, "note": "mine"}), ""),
        ("h.mat", lambda name: io.savemat(name, {"H": sparse.csc_array(H * 1.0)}), ""),
    ],
)
def test_each_kind_of_array_gives_the_same_matrix(name, save, options):
    save(name)
    np.testing.assert_array_equal(reference.dense(make_code(f"ldpc:file={name}{options}")), H)


@pytest.mark.parametrize("array", [H, H.tolist(), sparse.csc_matrix(H), sparse.lil_array(H)])
def test_python_takes_an_array(array):
    np.testing.assert_array_equal(reference.dense(make_code(given_as(array))), H)
    assert given_as(array) == given_as(array) != given_as(H[1:])


def test_an_array_is_compared_like_a_file_and_travels_to_workers(monkeypatch):
    entries = [f"ldpc@{given_as(H)}", f"ldpc@{saved(H)}"]
    array, file = compare(entries, 2, max_frames=200, errors=10**6, max_time=None).points
    assert array.frame_errors == file.frame_errors > 0

    sent = pickle.dumps(InputFile.from_array(H))
    monkeypatch.setattr(input_file, "_from_arrays", {})
    np.testing.assert_array_equal(pickle.loads(sent).array()[1], H)
    with refused("from_array again"):
        make_code(entries[0].partition("@")[2])


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (SHIFTS, "", "add its lifting size Z"),
        (FORMS["table with gaps"][0], "", "add its lifting size Z"),
        (FORMS["5G's sets"][0], ",z=17", "none of them is for z=17"),
        (SHIFTS + 1 - (SHIFTS == 0), ",z=5", "zeros look like empty blocks"),
        ([[6, 3, 5], *SHIFTS], ",z=5", "leave z out"),
        (SHIFTS, ",z=1000000", "exceeds the limit"),
        (np.array(TABLE)[:, [1, 0, 2]], ",z=5", "put the row first"),
        (H.T, "", "bits=first"),
        (padded(lists(H[5:])), ",format=lists", "base=0 or base=1"),
        ([[1, 2, 3, 4], [2, 3, 5, 6], [1, 3, 6, 7]], "", "format=lists or z="),
        ([[30, 16], *lists(H)], "", "first line may be sizes"),
        (HEADER + lists(H.T)[:-1], "", "A matrix may be an alist"),
        (HEADER + lists(H.T, 0), "", "A matrix may be an alist"),
        (text(H)[:-2], "", "line 15: this row has 29 values, and others 30"),
        (text(H)[:-1] + "2", "", "line 15: a matrix holds only 0 and 1, not 2"),
        (ELIDED, "", "left out"),
        (f"H = [{text(H[:9])}", "", "cut short"),
        ([[1, 2, 2], [1, 3]], ",format=lists", "line 1: the index 2 comes twice"),
        ([[1, 2 * 10**9], [1, 3]], ",format=lists", "exceeds the limit"),
        (H, ",array=H", "leave array out"),
        (H, ",punctured-first=29", "only 1 bits are transmitted"),
        ([[1, 1, 0], [1, 1, 0]], ",holds=generator", "these 2 have rank 1"),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_remedy(rows, options, message):
    with refused(message):
        make_code(saved(rows, options))


def test_ambiguous_arrays_are_refused():
    np.savez("two.npz", H=H, G=H)
    with refused("add array=H or array=G"):
        make_code("ldpc:file=two.npz")
    with refused("exceeds the limit"):
        make_code(given_as(sparse.coo_array(([1], ([0], [0])), (2, 1 << 23))))
    with refused("save 1 to"):
        make_code(given_as(sparse.coo_array(([1], ([0], [0])), (1 << 19, 1 << 19)), ",z=2"))
    with refused("only 0 and 1"):
        make_code(given_as(sparse.csr_array(([1, 1, 1], [0, 0, 1], [0, 3]), (1, 3))))
    with refused("real numbers"):
        InputFile.from_array([{}])


def decoded(code, codewords):
    decoder = make_decoder("ldpc:scale=0.8", code)
    payloads = decoder.decode(5 - 10.0 * codewords)
    assert decoder.details()["valid"].all()
    return payloads


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("mask", ["011111", "101111", "111011", "111110", "011110"])
def test_the_payload_is_in_the_first_columns_whatever_is_punctured(monkeypatch, mask, is_large):
    monkeypatch.setattr(reduction, "_ALL_DENSE_BITS", 0 if is_large else 1 << 22)
    payloads = np.random.default_rng(0).integers(0, 2, (20, 15))
    parities = payloads @ H[:, :15].T @ np.linalg.inv(H[:, 15:]).round().astype(int).T % 2
    sent = np.hstack([payloads, parities])[:, np.repeat([bit == "1" for bit in mask], 5)]

    code = make_code(f"ldpc:file={write(f'{is_large}.qc', text([[6, 3, 5], *SHIFTS, mask]))}")
    for each in code, make_code(f"ldpc:file={write(f'{is_large}.alist', code.export())}"):
        np.testing.assert_array_equal(each.encode(payloads), sent)
        np.testing.assert_array_equal(decoded(each, sent), payloads)


def test_options_puncture_as_a_mask_does():
    masked = make_code(saved([[6, 3, 5], *SHIFTS, "011110"]))
    code = make_code(given_as(H, ",punctured-first=5,punctured=5"))
    np.testing.assert_equal(code.structure(), masked.structure())
    assert code.n == masked.n == 20


REDUNDANT = "5 3 600\n0 -1 -1 0 0\n-1 0 0 0 -1\n0 -1 -1 0 0"
EACH_BLOCK = np.repeat(np.eye(3, dtype=np.uint8), 600, axis=1)


@pytest.mark.parametrize("punctured", [0, 3])
def test_a_large_matrix_with_redundant_checks_keeps_the_codewords_of_the_first_release(punctured):
    code = make_code(saved(REDUNDANT, f",punctured={punctured}"))
    assert code.payload_positions.tolist() == [*range(1200), *range(1800, 2400)]
    released = np.repeat([[1, 0, 0, 0, 1], [0, 1, 1, 0, 0], [0, 0, 1, 1, 1]], 600, axis=1)
    np.testing.assert_array_equal(code.encode(EACH_BLOCK), released[:, : 3000 - punctured])


def test_redundant_checks_of_a_large_matrix_leave_a_punctured_payload_first():
    code = make_code(saved(REDUNDANT, ",punctured-first=600"))
    sent = np.repeat([[0, 0, 0, 1], [1, 0, 1, 1], [0, 1, 1, 1]], 600, axis=1)
    np.testing.assert_array_equal(code.encode(EACH_BLOCK), sent)


def test_an_array_reaches_worker_processes():
    class Apart(Decoder):
        name, family = "apart", "ldpc"

        def decode_batch(self, llrs):
            Path(f"pid{os.getpid()}").touch()
            return make_decoder("ldpc", self.code).decode(llrs)

    entries = [f"{name}@{given_as(H)}" for name in ("apart", "ldpc")]
    apart, here = counts(compare(entries, 3, max_time=None, workers=1, plugins=[Apart]))
    assert apart[1:] == here[1:]
    assert {path.name for path in Path().glob("pid*")} - {f"pid{os.getpid()}"}


@given(st.integers(1, 9), st.integers(1, 70), st.integers(0, 99), st.integers(0, 3))
def test_a_generator_sends_the_payload_times_itself(k, extra, seed, kind):
    rng = np.random.default_rng(seed)
    unit, rest = np.eye(k, dtype=int), rng.integers(0, 2, (k, extra))
    mixed = rng.integers(0, 2, (k, k))
    generator = np.hstack([[unit, rest], [rest, unit], [unit[::-1], rest], [mixed, rest]][kind])
    assume(reference.rank(generator) == k)
    payloads = rng.integers(0, 2, (8, k))

    code = make_code(given_as(generator, ",holds=generator"))
    assert kind or code.checks.n == code.n
    for each in code, make_code(saved(code.export())):
        np.testing.assert_array_equal(each.encode(payloads), payloads @ generator % 2)
        np.testing.assert_array_equal(decoded(each, payloads @ generator % 2), payloads)


def test_a_matrix_named_like_a_generator_gets_a_note():
    Path("general").mkdir()
    io.savemat("code.mat", {"G": H})
    for name, is_noted in [("my_Gen.txt", True), ("general/h.txt", False), ("code.mat", True)]:
        if name.endswith("txt"):
            write(name, text(H))
        advice = build_notes(make_code(f"ldpc:file={name}")).advice
        assert {key: value for key, (value, _) in advice.items()} == (
            {"holds": "generator"} if is_noted else {}
        )
    assert not build_notes(make_code("ldpc:file=my_Gen.txt,holds=checks")).advice
