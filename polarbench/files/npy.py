"""The header of a `.npy` file, checked before any memory is set aside for its data."""

from __future__ import annotations

import io
import math
import tokenize
import warnings
from typing import BinaryIO

import numpy as np

from polarbench.files.text import error_at


def read_header(stream: BinaryIO, name: str) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, whether the order is Fortran's, and a type of real numbers."""
    try:
        is_first_version = np.lib.format.read_magic(stream) == (1, 0)
        formats = np.lib.format
        read = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
        with warnings.catch_warnings(action="ignore"):
            shape, is_fortran, dtype = read(stream)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        raise error_at(name, None, "it is not a .npy file, or its header is damaged") from None
    if dtype.kind not in "biuf" or min(shape, default=0) < 0:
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
