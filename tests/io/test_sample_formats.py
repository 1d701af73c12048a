"""Samples in each format, and samples that are not what they are taken for."""

import io
import itertools
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from polarbench import make_code
from polarbench.io.sample_writer import write_frames
from polarbench.io.samples import SampleReader
from polarbench.studies.erasures import ErasureCheck
from support import call, noisy_frames, refused, write

SIZE = "-n 64 -k 20"
HAMMING = "7 3\n3 4\n1 1 2 1 2 2 3\n4 4 4\n1\n2\n1 2\n3\n1 3\n2 3\n1 2 3\n1 3 5 7\n2 3 6 7\n4 5 6 7"


def read(name, length, holds_bits=False, form=None, **options):
    with open(name, "rb") as stream:
        reader = SampleReader(stream, name, length, holds_bits, **options)
        return np.concatenate(list(reader.frames(form)))


@pytest.fixture(scope="module")
def sent():
    return noisy_frames(make_code("polar", 64, 20), 13, 12)


@pytest.mark.parametrize(
    ("form", "saved"),
    [
        ("f64", lambda llrs: llrs.astype("<f8") / 3),
        ("f64", lambda llrs: llrs.astype("<f8")),
        ("f64", lambda llrs: np.sign(llrs).astype("<f8")),
        ("i8", lambda llrs: llrs.astype("i1")),
        ("i8", lambda llrs: (3 * llrs).clip(-127, 127).astype("i1")),
        ("i8", lambda llrs: np.sign(llrs).astype("i1")),
        ("i16", lambda llrs: (64 * llrs).astype("<i2")),
    ],
)
def test_a_raw_format_is_named_and_then_read(form, saved, sent):
    values = saved(sent[1])
    values.tofile("llrs.bin")
    with refused(f"looks like .*: add --input-format {form}"):
        read("llrs.bin", 64)
    np.testing.assert_array_equal(read("llrs.bin", 64, form=form), values.astype("f4"))


@pytest.mark.parametrize(
    ("scale", "mark"), [(1e-20, 0), (1e20, 0), *((1, mark) for mark in (0, 1e-30, 3e38, np.inf))]
)
@pytest.mark.parametrize("places", [np.s_[:0], np.s_[:40], np.s_[::2], np.s_[1::2]])
def test_unusual_float32_is_still_float32(scale, mark, places, sent):
    llrs = sent[1] * np.float32(scale)
    llrs[:, places] = mark
    llrs.tofile("llrs.bin")
    np.testing.assert_array_equal(read("llrs.bin", 64), llrs)


def test_bits_in_other_forms_are_named(sent):
    payloads = sent[0]
    for values, message in (
        (np.packbits(payloads), "--input-format packed"),
        (payloads.astype("<f8"), "--input-format f64"),
        (payloads.astype("<i8"), "64-bit integers"),
    ):
        values.tofile("bits.bin")
        with refused(message):
            read("bits.bin", 20, True)
    np.packbits(payloads).tofile("bits.bin")
    np.testing.assert_array_equal(read("bits.bin", 20, True, "packed"), payloads)
    np.packbits(payloads[:10], axis=1).tofile("bits.bin")
    with refused("padded to whole bytes"):
        read("bits.bin", 20, True, "packed")


@pytest.mark.parametrize(
    ("form", "load"),
    [
        ("f64", lambda stream: np.frombuffer(stream.read(), "<f8")),
        ("i8", lambda stream: np.frombuffer(stream.read(), "i1")),
        ("packed", lambda stream: np.unpackbits(np.frombuffer(stream.read(), "u1"), count=260)),
        ("npz", lambda stream: np.load(stream)["frames"]),
        ("mat", lambda stream: loadmat(stream)["frames"]),
    ],
)
def test_other_tools_read_what_is_written(form, load, sent):
    stream = io.BytesIO()
    assert write_frames(stream, form, np.split(sent[0], [3, 4])) == 13
    stream.seek(0)
    np.testing.assert_array_equal(load(stream).reshape(13, 20), sent[0])


def test_the_array_that_fits_is_taken(sent):
    payloads, llrs = sent
    np.savez_compressed("a.npz", snr=12, llr=np.asfortranarray(llrs), payload=payloads)
    savemat("a.mat", {"snr": 12, "note": "x", "llr": llrs, "payload": payloads})
    savemat("columns.mat", {"llr": llrs.T})
    savemat("vector.mat", {"llr": llrs.ravel()})
    for name in "a.npz", "a.mat", "columns.mat", "vector.mat":
        np.testing.assert_array_equal(read(name, 64), llrs)
    np.testing.assert_array_equal(read("a.mat", 20, True), payloads)

    savemat("two.mat", {"before": -llrs, "after": llrs})
    with refused(r"before \(13, 64\), after \(13, 64\): choose one"):
        read("two.mat", 64)
    call(f"decode sc two.mat {SIZE} --variable after -o out.npy")
    np.testing.assert_array_equal(np.load("out.npy"), payloads)
    savemat("square.mat", {"llr": llrs[:, :13]})
    with refused("does not tell where its frames"):
        read("square.mat", 13)
    Path("cut.npz").write_bytes(Path("a.npz").read_bytes()[:-30])
    with refused("cut short"):
        read("cut.npz", 64)


def test_npz_streams_both_ways():
    np.savez("in.npz", np.full((100_000, 64), -2, np.float32))
    tracemalloc.start()
    with open("in.npz", "rb") as source, open("out.npz", "wb") as target:
        frames = write_frames(target, "npz", SampleReader(source, "in", 64, False).frames())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert frames == 100_000
    assert peak < Path("out.npz").stat().st_size / 2


@pytest.mark.parametrize("name", ["strings.txt", "spaced.txt", "bytes.bin", "floats.f32", "a.npy"])
def test_hard_bits_are_decoded_only_on_request(name, sent):
    payloads = sent[0].copy()
    payloads[0] = 0
    bits = make_code("polar", 64, 20).encode(payloads)
    np.savetxt("strings.txt", bits, fmt="%d", delimiter="")
    np.savetxt("spaced.txt", bits, fmt="%d")
    bits.tofile("bytes.bin")
    bits.astype("f4").tofile("floats.f32")
    np.save("a.npy", bits)
    with refused("--hard-bits"):
        call(f"decode sc {name} {SIZE} -o out.npy")
    call(f"decode sc {name} {SIZE} -o out.npy --hard-bits")
    np.testing.assert_array_equal(np.load("out.npy"), payloads)


@pytest.mark.parametrize("decoder", ["sc", "ldpc"])
def test_silence_is_not_ok(decoder, capfd):
    llrs = np.full((3, 64), 4, np.float32)
    llrs[0] = llrs[1, 5:] = llrs[2, 63] = 0
    llrs.tofile("llrs.f32")
    call(f"decode {decoder} llrs.f32 {SIZE} -o out.txt")
    printed = capfd.readouterr()
    assert printed.out.split()[1:] == ["0,failed", "1,failed", "2,ok"]
    assert "2 failed because" in printed.err
    assert "no value is negative" in printed.err


@pytest.mark.parametrize("spec", ["ldpc", "polar:crc=none", "polar:crc=crc8"])
def test_erasures_are_ambiguous_just_when_they_hide_a_codeword(spec):
    code = make_code(spec, 24, 8)
    words = code.encode(list(itertools.product((0, 1), repeat=8)))
    differences = words[1:] ^ words[0]
    erased = np.random.default_rng(0).random((300, 24)) < 0.6
    expected = [not differences[:, ~row].any(1).all() for row in erased]
    found = ErasureCheck(code).ambiguous(np.float32(~erased), np.ones(300, bool))
    assert found.tolist() == expected
    assert found[erased.sum(1) <= 16].any()
    assert not found.all()


def test_a_check_that_cannot_see_the_sign_is_said_to(sent, capfd):
    spec = f"ldpc:file={write('h.alist', HAMMING)}"
    np.save("llrs.npy", 8.0 * make_code(spec).encode(np.eye(4)) - 4)
    call(f"decode ldpc@{spec} llrs.npy -o out.npy")
    assert "4 ok\nnote: this code's check cannot see the sign" in capfd.readouterr().err
    np.save("llrs.npy", sent[1])
    call(f"decode sc llrs.npy {SIZE} -o out.npy")
    assert capfd.readouterr().err.endswith("\n13 frames: 13 ok\n")
