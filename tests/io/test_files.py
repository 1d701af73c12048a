"""Files as people save them, and files that are merely wrong."""

import contextlib
import io
import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polarbench import InputError, InputFile, make_code, make_decoder
from polarbench.io.curves import read_curves
from polarbench.io.samples import SampleReader
from polarbench.studies.suite import load_suite
from support import COMMAND, call, noisy_frames, refused, write

SIZE = "-n 64 -k 20"


def samples(name, length, holds_bits=False, **options):
    with open(name, "rb") as stream:
        return np.concatenate(
            list(SampleReader(stream, name, length, holds_bits, **options).frames())
        )


@st.composite
def styles(draw):
    """A function that saves rows of numbers in one of the ways that people do."""
    delimiter, point = draw(
        st.sampled_from(
            [(" ", "."), (",", "."), (", ", "."), ("\t", "."), ("\t", ","), (";", ","), (";", ".")]
        )
    )
    number = draw(st.sampled_from(["{:g}", "{:.7e}", "{:.3f}"]))
    newline = draw(st.sampled_from(["\n", "\r\n", "\r", "\n\n"]))
    title = draw(st.sampled_from(["", "# a comment, 1 2", "Results of run 7", "Größe"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    tail = delimiter * draw(st.integers(0, 2))

    def save(name, rows):
        lines = [
            delimiter.join(number.format(x).replace(".", point) for x in row) + tail for row in rows
        ]
        Path(name).write_bytes(newline.join([title, *lines, ""]).encode(encoding))
        return name

    return save


@pytest.mark.slow
@settings(max_examples=150)
@given(styles())
def test_the_way_of_saving_changes_nothing(save):
    ldpc = make_code("ldpc", 12, 5)
    rows = [list(map(int, line.split())) for line in ldpc.export().splitlines()]
    assert make_code(f"ldpc:file={save('h.alist', rows)}").export() == ldpc.export()

    order = [7, 6, 5, 3, 4, 2, 1, 0]
    for rows in [order], [[index] for index in order]:
        code = make_code(f"polar:crc=none,file={save('order.csv', rows)}", 8, 4)
        assert np.flatnonzero(code.frozen).tolist() == [0, 1, 2, 4]

    llrs = np.array([[1.5, -0.25, 3, 0.0625 * 2], [-2, 1.0625 * 2, 0, 17]])
    np.testing.assert_array_equal(samples(save("llrs.csv", llrs), 4), llrs)

    (curve,) = read_curves(InputFile(save("curve.csv", [[3.5, 0.25], [4, 0.125]])))
    assert {level: rate.value for level, rate in curve.fer.items()} == {3.5: 0.25, 4: 0.125}


def test_a_file_shows_its_name_and_lists_a_vector():
    np.save("order.npy", [[2], [0], [1]])
    file = InputFile("order.npy")
    assert repr(file) == "InputFile('order.npy')"
    assert [each.tolist() for each in file.integers()] == [[2, 0, 1], [0, 0, 0]]
    np.save("table.npy", np.eye(2))
    with pytest.raises(InputError, match="save one row or one column"):
        InputFile("table.npy").integers()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_a_suite_saved_on_windows(encoding):
    Path("a.toml").write_bytes(
        'title = "σ"\r\n\tsnr = 4\r\nerrors = 1.0000000e+01\r\nentries = ["sc"]'.encode(encoding)
    )
    suite = load_suite("a.toml")
    assert (suite.title, suite.rules.errors) == ("σ", 10)


def saved_npy(values):
    buffer = io.BytesIO()
    np.save(buffer, values)
    return buffer.getvalue()


READERS = {
    "alist": (b"3 2\n2 2\n1 2 1\n2 2\n1 0\n1 2\n2 0\n1 2\n2 3\n", "ldpc:file=f"),
    "qc": (b"4 2 3\n0 1 -1 2\n-1 0 0 1\n1 0 1 1\n", "ldpc:file=f"),
    "pc": (b"8\nawgn\n0.5\n7 6 5 3 4 2 1 0\n", "polar:crc=none,file=f"),
    "mask": (b"frozen\n1,1,1,0,1,0,0,0\n", "polar:crc=none,file=f"),
    "npy order": (saved_npy(np.arange(8)), "polar:crc=none,file=f"),
    "curve": (
        b"label,snr,frames,errors,ber\na,3.5,100,7,1e-3\n",
        lambda: read_curves(InputFile("f")),
    ),
    "suite": (
        b'n=8\nk=4\nsnr=[1]\ncode="polar"\nentries=[{spec="sc-list",sweep={L=[1]}}]',
        lambda: load_suite("f"),
    ),
    "text samples": (b'a;b\n1,5;"-2"\n3;4\n', lambda: samples("f", 2)),
    "npy samples": (saved_npy(np.ones((3, 2), order="F")), lambda: samples("f", 2)),
}
PIECES = [
    b"",
    b"0",
    b"-1",
    b"9",
    b" ",
    b"\n",
    b",",
    b";",
    b'"',
    b"1e99",
    b"nan",
    b"x",
    b"\xff",
    b"\0",
    b"9" * 12,
    b"[",
    b"#",
]


@pytest.mark.slow
@pytest.mark.parametrize("kind", READERS)
@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.integers(0, 200), st.integers(0, 3), st.sampled_from(PIECES)), max_size=3)
)
def test_damage_gives_a_sound_result_or_a_message(kind, edits):
    content, reader = READERS[kind]
    for place, cut, piece in edits:
        place %= len(content) + 1
        content = content[:place] + piece + content[place + cut :]
    Path("f").write_bytes(content)
    with contextlib.suppress(InputError) if edits else contextlib.nullcontext():
        if callable(reader):
            assert reader() is not None
            return
        code = make_code(reader, *((8, 4) if "polar" in reader else ()))
        decoder = make_decoder("sc" if "polar" in reader else "ldpc", code)
        assert decoder.decode(1 - 2.0 * code.encode(np.ones(code.k))).shape == (code.k,)


@pytest.mark.parametrize("suffix", ["npy", "csv", "txt", "f32"])
@pytest.mark.parametrize("family", ["polar", "ldpc"])
def test_encode_then_decode(suffix, family, capfd):
    code = make_code(family, 64, 20)
    payloads, _ = noisy_frames(code, 50, 0)
    np.savetxt("bits.txt", payloads, fmt="%d", delimiter="")
    call(f"encode {family} bits.txt {SIZE} -o words.{suffix}")
    np.testing.assert_array_equal(samples(f"words.{suffix}", 64, True), code.encode(payloads))
    call(f"encode {family} bits.txt {SIZE} --bpsk -o sent.{suffix}")
    call(f"decode {'ldpc' if family == 'ldpc' else 'sc'} sent.{suffix} {SIZE} -o out.npy")
    np.testing.assert_array_equal(np.load("out.npy"), payloads)
    assert capfd.readouterr().out.split() == ["frame,status", *(f"{i},ok" for i in range(50))]


def test_the_opposite_sign_through_pipes_with_a_failed_frame():
    payloads, llrs = noisy_frames(make_code("polar", 64, 20), 3, 12)
    llrs[1] = np.random.default_rng(0).normal(size=64)
    command = [*COMMAND, *f"decode sc - {SIZE} --flip-sign --status status.csv".split()]
    decoded = np.loadtxt(io.BytesIO(subprocess.check_output(command, input=(-llrs).tobytes())))
    np.testing.assert_array_equal(decoded[::2], payloads[::2])
    assert Path("status.csv").read_text().split()[1:] == ["0,ok", "1,failed", "2,ok"]


@pytest.mark.slow
@pytest.mark.parametrize("order", ["C", "F"])
def test_a_large_file_streams(order):
    llrs = np.random.default_rng(0).standard_normal((200_000, 64), np.float32)
    np.save("llrs.npy", np.asarray(llrs, order=order))
    expected = make_decoder("sc", make_code("polar", 64, 20)).decode(llrs)
    tracemalloc.start()
    call(f"decode sc llrs.npy {SIZE} -o out.npy --status status.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(np.load("out.npy"), expected)
    assert peak < llrs.nbytes / 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,5\n-2,25\n", "line 2: '-2,25' may be one number or two"),
        ("1 2\n3\n", "line 2: it has 1 values"),
        ("1,,2.5\n", "line 1: a value is missing"),
        ("1 2\n1 nan\n", "line 2: it holds nan"),
        ("1\n2\n3\n", "--drop-partial"),
        ("words only\n", "no whole frame"),
    ],
)
def test_doubtful_samples_are_refused(text, message):
    with refused(message):
        samples(write("llrs.txt", text), 2)


def test_a_dataframes_header_and_index_are_not_data():
    pandas = pytest.importorskip("pandas")
    llrs = np.arange(16).reshape(2, 8) - 3.5
    for index in True, False:
        pandas.DataFrame(llrs).to_csv("llrs.csv", index=index)
        np.testing.assert_array_equal(samples("llrs.csv", 8), llrs)


def test_a_refused_input_leaves_the_old_output():
    write("out.txt", "precious")
    np.save("bits.npy", np.arange(64.0) % 2)
    np.save("columns.npy", np.ones((64, 2)))
    np.ones(70, np.float32).tofile("cut.f32")
    for name, message in (
        ("bits.npy", "holds bits"),
        ("columns.npy", "shape"),
        ("cut.f32", "6 values follow"),
    ):
        with refused(message):
            call(f"decode sc {name} {SIZE} -o out.txt")
    assert Path("out.txt").read_text() == "precious"
    call(f"decode sc cut.f32 {SIZE} -o out.txt --drop-partial")
    assert np.loadtxt("out.txt").tolist() == [0] * 20
