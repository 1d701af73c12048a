"""Arrays as NumPy, SciPy and MATLAB save them."""

import contextlib
import io
import tracemalloc
import zipfile

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from polarbench import InputError
from polarbench.io import arrays
from polarbench.io.arrays import holds_arrays, read_arrays
from support import refused

H = np.array([[1, 0, 1, 1], [0, 1, 1, 0], [1, 1, 0, 0.5]])
OTHERS = {"note": "text", "waves": np.array([1j]), "cells": np.array([{"a": 1}], object)}


def saved(save, *values, **options):
    buffer = io.BytesIO()
    save(buffer, *values, **options)
    return buffer.getvalue()


FILES = {
    "npy": saved(np.save, H),
    "npy, Fortran, big-endian": saved(np.save, np.asfortranarray(H, ">f4")),
    "npz": saved(np.savez, H=H, **OTHERS),
    "packed npz": saved(np.savez_compressed, H=H),
    "mat": saved(savemat, {**OTHERS, "H": H}),
    "packed mat": saved(savemat, {"H": H, **OTHERS}, do_compression=True),
    "mat 4": saved(savemat, {"note": "text", "H": H, "waves": OTHERS["waves"]}, format="4"),
    "big-endian mat 4": np.array([1000, 3, 4, 0, 2], ">i4").tobytes()
    + b"H\0"
    + H.T.astype(">f8").tobytes(),
    "sparse mat 4": saved(savemat, {"H": sparse.csc_array(H)}, format="4"),
    "sparse mat": saved(savemat, {"H": sparse.csc_array(H)}),
    **{
        form: saved(sparse.save_npz, sparse.coo_array(H).asformat(form), compressed=False)
        for form in ("csr", "csc", "coo", "bsr", "dia")
    },
}


def dense(array):
    return array.toarray() if sparse.issparse(array) else array


@pytest.mark.parametrize("kind", FILES)
def test_only_the_real_arrays_are_read(kind):
    assert holds_arrays(FILES[kind])
    ((key, array),) = read_arrays(FILES[kind], "f").items()
    assert key == ("H" if "npz" in kind or "mat" in kind else "")
    np.testing.assert_array_equal(dense(array), H)


@pytest.mark.parametrize(
    "kind", ["npy", "packed npz", "mat", "packed mat", "sparse mat", "csr", "mat 4", "sparse mat 4"]
)
def test_damage_is_an_input_error(kind):
    rng = np.random.default_rng(0)
    for _ in range(200):
        content = bytearray(FILES[kind])
        content[rng.integers(len(content))] = rng.choice([0, 1, 8, 14, 127, 255])
        with contextlib.suppress(InputError):
            for array in read_arrays(bytes(content), "f").values():
                assert array.dtype.kind in "biuf"
                assert np.isfinite(array.sum()) or array.dtype.kind == "f"
    with refused("cut short"):
        read_arrays(FILES[kind][:-9], "f")


def test_sizes_are_checked_before_unpacking(monkeypatch):
    zeros = np.zeros(1 << 20)
    boastful = io.BytesIO()
    with zipfile.ZipFile(boastful, "w") as archive:
        archive.writestr("a.npy", saved(np.save, zeros)[:200])
    files = {
        saved(np.savez_compressed, zeros): "more than 1 MB",
        saved(savemat, {"a": zeros}, do_compression=True): "more than 1 MB",
        boastful.getvalue(): "cut short",
        saved(sparse.save_npz, sparse.coo_array((2**40, 2))): "two sides of up to",
    }
    monkeypatch.setattr(arrays, "MAX_UNPACKED_BYTES", 1 << 20)
    tracemalloc.start()
    for content, message in files.items():
        with refused(message):
            read_arrays(content, "f")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1 << 20


def test_what_is_refused_and_why():
    outside = {"data": [1], "indices": [9], "indptr": [0, 1], "shape": [1, 2], "format": b"csr"}
    for content, message in (
        (saved(np.savez, **outside), "damaged"),
        (saved(np.savez, **OTHERS), "no array of real numbers"),
        (saved(np.save, OTHERS["cells"]), "save real numbers"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "again with -v7"),
        (b"MATLAB 5.0 MAT-file, as text\n1 0 1\n", "not a .npy, .npz or .mat file"),
    ):
        with refused(message):
            read_arrays(content, "f")
