"""The named arrays of a `.npy`, `.npz` or `.mat` file, with sizes checked before any is loaded."""

from __future__ import annotations

import contextlib
import io
import math
import tokenize
import warnings
import zipfile
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from polarbench.errors import InputError
from polarbench.io import matlab, octave
from polarbench.io.text import error_at

# By judgement: room for real matrices, while a small file cannot claim all the memory.
MAX_UNPACKED_BYTES = 1 << 28
MAX_SPARSE_SIDE = 1 << 24
ZIP_MARKS = b"PK\x03\x04", b"PK\x05\x06"


def holds_arrays(content: bytes) -> bool:
    """Whether a file is `.npy`, `.npz` or `.mat`, or is Octave's and no plain table."""
    is_numpys = content.startswith((np.lib.format.MAGIC_PREFIX, *ZIP_MARKS))
    return is_numpys or matlab.is_mat(content) or octave.needs_reading(content)


def read_arrays(content: bytes, name: str) -> dict[str, Any]:
    """NumPy arrays and SciPy CSR arrays of real numbers; there is at least one.

    The only array of a `.npy` file, or of `scipy.sparse.save_npz`, has the name "". Variables of
    other kinds, such as text, objects and complex numbers, are passed over unread.
    """
    if not (octave.is_text(content) or holds_arrays(content)):
        raise error_at(name, None, "it is not a .npy, .npz or .mat file")
    with refusing_damage(name), warnings.catch_warnings(action="ignore"):
        if content.startswith(ZIP_MARKS):
            arrays = _read_npz(content, name)
        elif matlab.is_mat(content):
            arrays = matlab.read_variables(content, name, MAX_UNPACKED_BYTES)
        elif content.startswith(np.lib.format.MAGIC_PREFIX):
            arrays = {"": _read_npy(io.BytesIO(content), len(content), name)}
        else:
            arrays = octave.read_variables(content, name)
        if not arrays:
            raise error_at(name, None, "it holds no array of real numbers")
        return {key: _checked(array, name) for key, array in arrays.items()}


@contextlib.contextmanager
def refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # zipfile and SciPy meet damage with errors of a dozen types
        raise error_at(name, None, f"it is damaged or cut short ({str(error)[:80]})") from None


def _read_npy(stream: IO[bytes], size: int, name: str) -> np.ndarray:
    shape, is_fortran, dtype = read_header(stream, name)
    needed = math.prod(shape) * dtype.itemsize
    if needed > size - stream.tell():
        raise error_at(name, None, "it is cut short")
    values = np.frombuffer(stream.read(needed), dtype)
    return values.reshape(shape, order="F" if is_fortran else "C")


def real_members(archive: zipfile.ZipFile, name: str) -> dict[str, tuple[int, ...]]:
    """The shape of each array of real numbers in a `.npz` file."""
    headers = {}
    for member in archive.infolist():
        if not member.filename.endswith(".npy"):
            continue
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise error_at(name, None, "it is not packed as np.savez_compressed packs")
        with archive.open(member) as stream:
            shape, _, dtype = read_any_header(stream, name)
            if not dtype.hasobject and math.prod(shape) * dtype.itemsize > member.file_size:
                raise error_at(name, None, "it is cut short")
        headers[member.filename.removesuffix(".npy")] = shape, dtype
    return {key: shape for key, (shape, dtype) in headers.items() if dtype.kind in "biuf"}


def _read_npz(content: bytes, name: str) -> dict[str, Any]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise error_at(name, None, f"it unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB")
        keys = real_members(archive, name)
        if {"format.npy", "shape.npy", "data.npy"} <= {
            *archive.namelist()
        } and "format" not in keys:
            from scipy import sparse

            return {"": sparse.load_npz(io.BytesIO(content))} if "data" in keys else {}
        arrays = {}
        for key in keys:
            with archive.open(f"{key}.npy") as stream:
                arrays[key] = _read_npy(stream, size, name)
        return arrays


def _checked(array: Any, name: str) -> Any:
    """In native byte order, and with every index of a sparse array within its shape."""
    if isinstance(array, np.ndarray):
        return array.astype(array.dtype.newbyteorder("="), copy=False)
    from scipy import sparse

    if array.ndim != 2 or max(array.shape) > MAX_SPARSE_SIDE:
        cause = f"a sparse array has two sides of up to {MAX_SPARSE_SIDE}, not {array.shape}"
        raise error_at(name, None, cause)
    if hasattr(array, "indptr"):
        array.check_format(full_check=True)
        if (np.diff(array.indptr) < 0).any():  # which SciPy overlooks if the last one is 0
            raise ValueError("its indices are out of order")
    return sparse.csr_array(array)


_MOST_HEADER_BYTES = 10_000  # NumPy's own limit, which it applies only after reading


def read_any_header(stream: IO[bytes], name: str) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, whether the order is Fortran's, and the type."""
    try:
        formats = np.lib.format
        is_first_version = formats.read_magic(stream) == (1, 0)
        read = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
        length = stream.read(2 if is_first_version else 4)
        header = stream.read(min(int.from_bytes(length, "little"), _MOST_HEADER_BYTES))
        with warnings.catch_warnings(action="ignore"):
            shape, is_fortran, dtype = read(io.BytesIO(length + header))
        if min(shape, default=0) < 0:
            raise ValueError
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        raise error_at(name, None, "it is not a .npy file, or its header is damaged") from None
    return shape, is_fortran, dtype


def read_header(stream: IO[bytes], name: str) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The header of an array of real numbers."""
    shape, is_fortran, dtype = read_any_header(stream, name)
    if dtype.kind not in "biuf":
        raise error_at(name, None, f"it holds {dtype} of shape {shape}: save real numbers")
    return shape, is_fortran, dtype


def read_vector(content: bytes, name: str) -> np.ndarray:
    stream = io.BytesIO(content)
    shape, _, dtype = read_header(stream, name)
    count = math.prod(shape)
    if count not in shape:
        raise error_at(name, None, f"it has the shape {shape}: save one row or one column")
    if count * dtype.itemsize > len(content) - stream.tell():
        raise error_at(name, None, "it is cut short")
    return np.frombuffer(content, dtype, count, stream.tell())
