"""The header of a `.npy` file, checked before any memory is set aside for its data."""

from __future__ import annotations

import io
import math
import tokenize
import warnings
from typing import IO

import numpy as np

from polarbench.files.text import error_at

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
