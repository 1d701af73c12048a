"""Writes frames as `.npy`, text or raw values, a batch at a time."""

from __future__ import annotations

from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from polarbench.errors import InputError


def _npy_header(stream: BinaryIO, dtype: np.dtype, shape: tuple[int, int]) -> None:
    # NumPy pads the header, so that its length does not change as the first axis grows.
    fields = {"descr": dtype.str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, fields)


def _text(batch: np.ndarray, delimiter: str) -> bytes:
    if batch.dtype != np.uint8:
        return "".join(delimiter.join(map(str, row)) + "\n" for row in batch.tolist()).encode()
    characters = np.full((len(batch), 2 * batch.shape[1]), ord(delimiter), np.uint8)
    characters[:, ::2] = batch + ord("0")
    characters[:, -1] = ord("\n")
    return characters.tobytes()


def write_frames(stream: BinaryIO, form: str, batches: Iterable[np.ndarray]) -> int:
    """Returns the number of frames."""
    if form == "npy" and not stream.seekable():
        raise InputError("a .npy file cannot go to a pipe: choose another --output-format")
    frames = 0
    for batch in batches:
        if form == "npy" and not frames:
            _npy_header(stream, batch.dtype, (0, batch.shape[1]))
        if form in ("text", "csv"):
            stream.write(_text(batch, "," if form == "csv" else " "))
        else:
            stream.write(batch.astype({"f32": "<f4", "u8": "u1"}.get(form, batch.dtype)).tobytes())
        frames += len(batch)
    if form == "npy" and frames:
        stream.seek(0)
        _npy_header(stream, batch.dtype, (frames, batch.shape[1]))
    return frames
