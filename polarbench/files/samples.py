"""Reads frames of bits or LLRs from `.npy`, text or raw files, a chunk at a time."""

from __future__ import annotations

import dataclasses
import io
import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from polarbench.errors import InputError
from polarbench.files import npy, tables
from polarbench.files.input_file import NPY_MARK
from polarbench.files.text import error_at, looks_like_text, numbered_lines

FORMATS = ("npy", "text", "csv", "f32", "u8")
BY_SUFFIX = {
    ".npy": "npy",
    ".csv": "csv",
    ".u8": "u8",
    **dict.fromkeys((".txt", ".tsv"), "text"),
    **dict.fromkeys((".f32", ".float32", ".rf32"), "f32"),
}
_COMPLEX_SUFFIXES = (".cf32", ".fc32", ".cfile", ".c64")
_CHUNK_VALUES = 1 << 19


@dataclasses.dataclass
class SampleReader:
    stream: io.BufferedReader
    name: str
    length: int
    """The values in a frame."""
    holds_bits: bool
    flat: bool = False
    """Whether to ignore the rows of the file, and cut its values into frames as they come."""
    drops_partial: bool = False

    def _error(self, cause: str, line: int | None = None) -> InputError:
        return error_at(self.name, line, cause)

    def _detect(self) -> str:
        head, suffix = self.stream.peek(4096), Path(self.name).suffix.lower()
        named = BY_SUFFIX.get(suffix)
        if suffix in _COMPLEX_SUFFIXES:
            raise self._error("its name says complex samples: demodulate them to real LLRs first")
        if head.startswith(NPY_MARK) or named == "npy":
            return "npy"
        if named in ("f32", "u8") and len(head) >= 64 and looks_like_text(head):
            raise self._error("it looks like text: add --input-format text, or " + named)
        if named or looks_like_text(head):
            return named or "text"
        if self.holds_bits and not any(head):
            raise self._error("its bits may be bytes or floats: add --input-format u8, or f32")
        return "u8" if self.holds_bits and max(head) <= 1 else "f32"

    def _raw(self, dtype: np.dtype, count: float = math.inf) -> Iterator[np.ndarray]:
        while count and (
            chunk := self.stream.read(int(min(_CHUNK_VALUES, count)) * dtype.itemsize)
        ):
            if len(chunk) % dtype.itemsize and not self.drops_partial:
                raise self._error(
                    f"it ends within a {dtype} value: add --drop-partial if it was cut"
                )
            count -= len(chunk) // dtype.itemsize
            yield np.frombuffer(chunk, dtype, len(chunk) // dtype.itemsize)
        if 0 < count < math.inf:
            raise self._error("it is cut short")

    def _npy(self) -> Iterator[np.ndarray]:
        shape, is_fortran, dtype = npy.read_header(self.stream, self.name)
        count = math.prod(shape)
        is_vector = count in shape and (len(shape) == 1 or 1 in shape)
        if not (is_vector or self.flat or shape[1:] == (self.length,)):
            raise self._error(f"it has the shape {shape}: save (frames, {self.length})")
        if not self.holds_bits and dtype.kind in "bu":
            raise self._error(f"it holds {dtype}, and LLRs have a sign: save floats")
        if is_vector or not is_fortran:
            yield from self._raw(dtype, count)
            return
        if not self.stream.seekable() or len(shape) != 2:
            raise self._error("it is in Fortran order: save np.ascontiguousarray of it")
        start, step = self.stream.tell(), max(1, _CHUNK_VALUES // max(shape[1], 1))
        if self.stream.seek(0, io.SEEK_END) < start + count * dtype.itemsize:
            raise self._error("it is cut short")
        for first in range(0, shape[0] if count else 0, step):
            columns: list[np.ndarray] = []
            for column in range(shape[1]):
                self.stream.seek(start + (column * shape[0] + first) * dtype.itemsize)
                columns += self._raw(dtype, min(step, shape[0] - first))
            yield np.column_stack(columns).ravel()

    def _text(self) -> Iterator[np.ndarray]:
        lines = numbered_lines(self.stream, self.name)
        if self.holds_bits:  # 0110 is four bits
            lines = ((i, " ".join(s) if re.fullmatch(r"[01\s]+", s) else s) for i, s in lines)
        rows = tables.cell_rows(lines, self.name, may_be_one_column=not self.holds_bits)
        first = list(itertools.islice(rows, 1))
        if first and len(first[0].cells) > 3 and tables.is_counting(first[0].cells):
            first = []  # the column names of a DataFrame
        is_column = None
        for line, values in tables.number_rows(itertools.chain(first, rows), self.name):
            if is_column is None:
                is_column = len(values) == 1
            if not self.flat and (len(values) != 1 if is_column else len(values) % self.length):
                cause = f"it has {len(values)} values: put one frame of {self.length} on each line"
                raise self._error(f"{cause}, or one value; or add --flat to ignore the lines", line)
            if (fault := self._fault(values)) is not None:
                raise self._error(fault[1], line)
            yield values

    def _fault(self, values: np.ndarray) -> tuple[int, str] | None:
        is_bad = (values != 0) & (values != 1) if self.holds_bits else values != values
        if not is_bad.any():
            return None
        index = int(is_bad.argmax())
        rule = "bits are 0 or 1" if self.holds_bits else "use 0 for a bit that is unknown"
        return index, f"it holds {values[index]}: {rule}"

    def frames(self, form: str | None = None) -> Iterator[np.ndarray]:
        """Batches of uint8 bits or float32 LLRs."""
        form = form or self._detect()
        raw = {"f32": "<f4", "u8": "u1"}.get(form)
        if form == "u8" and not self.holds_bits:
            raise self._error("bytes cannot hold LLRs, which have a sign: use f32")
        pieces = self._raw(np.dtype(raw)) if raw else self._npy() if form == "npy" else self._text()
        held: list[np.ndarray] = []
        size = done = 0
        for piece in itertools.chain(pieces, [None]):
            if piece is not None:
                held.append(piece)
                size += len(piece)
                if size < _CHUNK_VALUES and len(held) < _CHUNK_VALUES // 16:
                    continue
            values = np.concatenate(held or [np.empty(0)])
            if (fault := self._fault(values)) is not None:
                raise self._error(f"in frame {done + fault[0] // self.length}, {fault[1]}")
            count, size = divmod(size, self.length)
            held = [values[len(values) - size :].copy()]
            if piece is None and size and not self.drops_partial:
                cause = f"{size} values follow its last whole frame of {self.length}"
                raise self._error(f"{cause}: check n and k, or add --drop-partial")
            if count:
                with np.errstate(over="ignore"):
                    batch = values[: count * self.length].astype("u1" if self.holds_bits else "f4")
                yield batch.reshape(count, self.length)
                done += count
        if not done:
            raise self._error(f"it holds no whole frame of {self.length} values")
