"""MATLAB's `.mat` files, versions 4 to 7.

SciPy reads the values. It trusts the sizes and type codes in a file, and can crash on wrong ones,
so it is handed one variable at a time, unpacked and checked.
"""

from __future__ import annotations

import io
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

from polarbench.io.text import error_at

_HEADER_BYTES = 128
_ORDERS = {b"IM": "<", b"MI": ">"}
_HDF5_VERSION = 0x0200
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_SPARSE_CLASS, _LAST_NUMBER_CLASS = 5, 15
_COMPLEX_FLAG = 0x800
_V4_HEADER_BYTES = 20
_V4_ITEM_BYTES = 8, 4, 4, 2, 2, 1
_V4_TEXT, _V4_SPARSE = 1, 2


def is_mat(head: bytes) -> bool:
    is_named = head.startswith(b"MATLAB ") and b"MAT-file" in head[:32]
    return (is_named and b"\0" in head[:_HEADER_BYTES]) or _v4_variable(head, 0) is not None


def _v4_variable(content: bytes, start: int) -> tuple[int, bool] | None:
    """Its end, and whether it holds real numbers. Version 4 has no mark, only such headers."""
    named = start + _V4_HEADER_BYTES
    for machine, order in enumerate("<>") if named <= len(content) else ():
        kind, rows, columns, imaginary, length = struct.unpack_from(f"{order}5I", content, start)
        precision, form = divmod(kind - 1000 * machine, 10)
        is_kind = 0 <= precision < len(_V4_ITEM_BYTES) and form <= _V4_SPARSE and imaginary <= 1
        if is_kind and re.fullmatch(rb"[A-Za-z_]\w*\0", content[named : named + min(length, 256)]):
            size = rows * columns * _V4_ITEM_BYTES[precision] * (1 + imaginary)
            is_complex = imaginary or (form == _V4_SPARSE and columns != 3)
            return named + length + size, not is_complex and form != _V4_TEXT
    return None


def _read_v4(content: bytes) -> dict[str, Any]:
    variables: dict[str, Any] = {}
    start = 0
    while start < len(content):
        found = _v4_variable(content, start)
        if found is None or found[0] > len(content):
            raise ValueError("a variable ends early")
        variables |= _loaded(content[start : found[0]]) if found[1] else {}
        start = found[0]
    return variables


def _loaded(content: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    loaded = loadmat(io.BytesIO(content))
    return {key: loaded[key] for key in loaded if not key.startswith("__")}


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
    if not content.startswith(b"MATLAB "):
        return _read_v4(content)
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
            variables |= _loaded(header + struct.pack(order + "II", _MATRIX, len(data)) + data)
    return variables
