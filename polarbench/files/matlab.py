"""MATLAB's `.mat` files, versions 5 to 7.

SciPy reads the values. It trusts the sizes and type codes in a file, and can crash on wrong ones,
so it is handed one variable at a time, unpacked and checked.
"""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

from polarbench.files.text import error_at

_HEADER_BYTES = 128
_ORDERS = {b"IM": "<", b"MI": ">"}
_HDF5_VERSION = 0x0200
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_SPARSE_CLASS, _LAST_NUMBER_CLASS = 5, 15
_COMPLEX_FLAG = 0x800


def is_mat(head: bytes) -> bool:
    return (
        head.startswith(b"MATLAB ") and b"MAT-file" in head[:32] and b"\0" in head[:_HEADER_BYTES]
    )


def _elements(data: memoryview, order: str, alignment: int) -> Iterator[tuple[int, memoryview]]:
    """The type code and the bytes of each element in a row of them."""
    while len(data):
        kind, size = struct.unpack_from(order + "II", data)
        start, step = 8, 8 + size + -size % alignment
        if kind >> 16:  # up to four bytes share the eight of their tag
            kind, size, start, step = kind & 0xFFFF, kind >> 16, 4, 8
        if start + size > min(len(data), step):
            raise ValueError("a variable ends early")
        yield kind, data[start : start + size]
        data = data[step:]


def _holds_real_numbers(matrix: memoryview, order: str) -> bool:
    parts = _elements(matrix, order, 8)
    _, flag_bytes = next(parts)
    flags, _ = struct.unpack(order + "II", flag_bytes)
    if flags & _COMPLEX_FLAG or not _SPARSE_CLASS <= flags & 0xFF <= _LAST_NUMBER_CLASS:
        return False
    _, (_, name), *arrays = (part for part, _ in zip(parts, range(6), strict=False))
    expected = 3 if flags & 0xFF == _SPARSE_CLASS else 1
    if len(arrays) != expected or any(kind not in _NUMBER_TYPES for kind, _ in arrays):
        raise ValueError("a variable is malformed")
    return len(name) > 0  # MATLAB keeps its own state in a variable without a name


def read_variables(content: bytes, name: str, most_bytes: int) -> dict[str, Any]:
    """The dense and sparse arrays of real numbers, each in the type that the file stores it in."""
    from scipy.io import loadmat

    header = content[:_HEADER_BYTES]
    order = _ORDERS[header[-2:]]
    if struct.unpack(order + "H", header[-4:-2]) == (_HDF5_VERSION,):
        raise error_at(name, None, "it is a version 7.3 MAT-file: save it again with -v7")
    variables: dict[str, Any] = {}
    room = most_bytes
    for kind, data in _elements(memoryview(content)[_HEADER_BYTES:], order, 1):
        if kind == _COMPRESSED:
            _, size = struct.unpack(order + "II", zlib.decompressobj().decompress(data, 8))
            if (room := room - size) < 0:
                raise error_at(name, None, f"it unpacks to more than {most_bytes >> 20} MB")
            unpacker = zlib.decompressobj()
            kind, data = next(_elements(memoryview(unpacker.decompress(data, size + 16)), order, 1))
            if not unpacker.eof:
                raise ValueError("a variable ends early")
        if kind != _MATRIX:
            raise ValueError("a variable is malformed")
        if len(data) and _holds_real_numbers(data, order):
            alone = header + struct.pack(order + "II", _MATRIX, len(data)) + data
            loaded = loadmat(io.BytesIO(alone))
            variables |= {key: loaded[key] for key in loaded if not key.startswith("__")}
    return variables
