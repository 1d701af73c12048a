"""Reads frames of bits or LLRs from a file, a chunk at a time."""

from __future__ import annotations

import contextlib
import dataclasses
import io
import itertools
import math
import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from typing import IO

import numpy as np

from polarbench.errors import InputError
from polarbench.io import arrays, octave, tables
from polarbench.io.sample_formats import BITS_ONLY, HARD_BITS, RAW_TYPES, detect
from polarbench.io.text import error_at, numbered_lines
from polarbench.io.windows import can_seek

# By judgement: a chunk trades memory against calls, and a head is enough to tell a file's layout.
_CHUNK_VALUES = 1 << 19
_HEAD_BYTES = 4096
_HEAD_ROWS = 16


@contextlib.contextmanager
def _seekable(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    """The stream, or what is left of it in a temporary file."""
    if not isinstance(stream, zipfile.ZipExtFile) and can_seek(stream):
        yield stream
        return
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
        yield copy


def _is_vector(shape: tuple[int, ...]) -> bool:
    return math.prod(shape) in shape and (len(shape) == 1 or 1 in shape)


def _are_bit_strings(rows: list[tables.Row]) -> bool:
    cells = [cell for row in rows if not tables.is_heading(row.cells) for cell in row.cells]
    return any(len(cell) > 2 for cell in cells) and not any(cell.strip("01") for cell in cells)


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
    variable: str | None = None
    """Which array of a `.npz` or `.mat` file."""

    def _error(self, cause: str, line: int | None = None) -> InputError:
        return error_at(self.name, line, cause)

    def _raw(
        self, stream: IO[bytes], dtype: np.dtype, count: float = math.inf
    ) -> Iterator[np.ndarray]:
        while count and (chunk := stream.read(int(min(_CHUNK_VALUES, count)) * dtype.itemsize)):
            if len(chunk) % dtype.itemsize and not self.drops_partial:
                raise self._error(
                    f"it ends within a {dtype} value: add --drop-partial if it was cut"
                )
            count -= len(chunk) // dtype.itemsize
            yield np.frombuffer(chunk, dtype, len(chunk) // dtype.itemsize)
        if 0 < count < math.inf:
            raise self._error("it is cut short")

    def _packed(self) -> Iterator[np.ndarray]:
        head = np.unpackbits(np.frombuffer(self.stream.peek(_HEAD_BYTES), np.uint8))
        width = self.length + -self.length % 8
        rows = head[: len(head) - len(head) % width].reshape(-1, width)
        spare = rows[rows.any(axis=1), self.length :]
        # Random bits would leave 16 spare ones all 0 with a chance of 2^-16.
        if spare.size >= 16 and not spare.any() and not self.flat:
            cause = "each frame seems padded to whole bytes: pack them without gaps"
            raise self._error(f"{cause}, or add --flat if they are")
        total = 0
        while chunk := self.stream.read(_CHUNK_VALUES // 8):
            bits = np.unpackbits(np.frombuffer(chunk, np.uint8))
            total += len(bits)
            padding = 0 if self.stream.peek(1) else total % self.length
            yield bits[:-padding] if 0 < padding < 8 and not bits[-padding:].any() else bits

    def _npy(self, stream: IO[bytes]) -> Iterator[np.ndarray]:
        shape, is_fortran, dtype = arrays.read_header(stream, self.name)
        count = math.prod(shape)
        if not (_is_vector(shape) or self.flat or shape[1:] == (self.length,)):
            raise self._error(f"it has the shape {shape}: save (frames, {self.length})")
        if not self.holds_bits and dtype.kind in "bu":
            cause = f"it holds {dtype}, and LLRs have a sign"
            raise self._error(f"{cause}: save floats, or add --hard-bits if they are bits")
        if _is_vector(shape) or not is_fortran:
            yield from self._raw(stream, dtype, count)
            return
        if len(shape) != 2:
            raise self._error("it is in Fortran order: save np.ascontiguousarray of it")
        with _seekable(stream) as stream:
            start, step = stream.tell(), max(1, _CHUNK_VALUES // max(shape[1], 1))
            if stream.seek(0, io.SEEK_END) < start + count * dtype.itemsize:
                raise self._error("it is cut short")
            for first in range(0, shape[0] if count else 0, step):
                columns: list[np.ndarray] = []
                for column in range(shape[1]):
                    stream.seek(start + (column * shape[0] + first) * dtype.itemsize)
                    columns += self._raw(stream, dtype, min(step, shape[0] - first))
                yield np.column_stack(columns).ravel()

    def _choose(self, shapes: dict[str, tuple[int, ...]]) -> str:
        """The array that was named, or the only one, or the only one of a fitting shape."""
        fitting = [
            key
            for key, shape in shapes.items()
            if self.length in shape or (_is_vector(shape) and not math.prod(shape) % self.length)
        ]
        wanted = [self.variable] if self.variable else fitting or list(shapes)
        if len(wanted) == 1 and wanted[0] in shapes:
            return wanted[0]
        if not shapes:
            raise self._error("it holds no dense array of real numbers")
        listed = ", ".join(f"{key} {shape}" for key, shape in itertools.islice(shapes.items(), 20))
        raise self._error(f"it holds {listed}: choose one of these with --variable")

    def _npz(self) -> Iterator[np.ndarray]:
        with (
            arrays.refusing_damage(self.name),
            _seekable(self.stream) as stream,
            zipfile.ZipFile(stream) as archive,
            archive.open(self._choose(arrays.real_members(archive, self.name)) + ".npy") as member,
        ):
            yield from self._npy(member)

    def _mat(self) -> Iterator[np.ndarray]:
        if self.variable or not octave.is_text(self.stream.peek(_HEAD_BYTES)):
            yield from self._variable()
            return
        with _seekable(self.stream) as stream:  # a lone table streams, as any text does
            reader, start = dataclasses.replace(self, stream=stream), stream.tell()  # type: ignore[arg-type]
            is_table = octave.is_one_table(numbered_lines(reader.stream, self.name))
            stream.seek(start)
            yield from (SampleReader._text if is_table else SampleReader._variable)(reader)

    def _variable(self) -> Iterator[np.ndarray]:
        content = self.stream.read(arrays.MAX_UNPACKED_BYTES + 1)
        if len(content) > arrays.MAX_UNPACKED_BYTES:
            limit = arrays.MAX_UNPACKED_BYTES >> 20
            raise self._error(f"a .mat file holds up to {limit} MB: write raw values with fwrite")
        found = arrays.read_arrays(content, self.name)
        values = found[
            self._choose({k: v.shape for k, v in found.items() if type(v) is np.ndarray})
        ]
        if not _is_vector(values.shape):
            if values.ndim != 2 or values.shape.count(self.length) != 1:
                cause = (
                    f"the shape {values.shape} does not tell where its frames of {self.length} lie"
                )
                raise self._error(f"{cause}: save one vector, frame after frame")
            values = values if values.shape[1] == self.length else values.T
        for start in range(0, values.size, _CHUNK_VALUES):
            yield values.flat[start : start + _CHUNK_VALUES]

    def _text(self) -> Iterator[np.ndarray]:
        lines = numbered_lines(self.stream, self.name)
        if self.holds_bits:  # 0110 is four bits
            lines = ((i, " ".join(s) if re.fullmatch(r"[01\s]+", s) else s) for i, s in lines)
        rows = tables.cell_rows(lines, self.name, may_be_one_column=not self.holds_bits)
        first = list(itertools.islice(rows, _HEAD_ROWS))
        if first and len(first[0].cells) > 3 and tables.is_counting(first[0].cells):
            del first[0]  # the column names of a DataFrame
        if not self.holds_bits and _are_bit_strings(first):
            raise self._error(HARD_BITS)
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

    def _pieces(self, form: str) -> Iterator[np.ndarray]:
        if form in BITS_ONLY and not self.holds_bits:
            cause = f"{form} holds bits, and LLRs have a sign"
            raise self._error(f"{cause}: add --hard-bits, or use i8 for signed bytes")
        if self.variable and form not in ("npz", "mat"):
            raise self._error("only .npz and .mat files name their arrays: leave --variable out")
        if form in RAW_TYPES:
            return self._raw(self.stream, np.dtype(RAW_TYPES[form]))
        if form == "npy":
            return self._npy(self.stream)
        return {"npz": self._npz, "mat": self._mat, "packed": self._packed}.get(form, self._text)()

    def frames(self, form: str | None = None) -> Iterator[np.ndarray]:
        """Batches of uint8 bits or float32 LLRs."""
        head = self.stream.peek(_HEAD_BYTES)[:_HEAD_BYTES]
        pieces = self._pieces(form or detect(head, self.name, self.holds_bits))
        held: list[np.ndarray] = []
        size = done = 0
        may_be_bits = not self.holds_bits
        for piece in itertools.chain(pieces, [None]):
            if piece is not None:
                held.append(piece)
                size += len(piece)
                if size < _CHUNK_VALUES and len(held) < _CHUNK_VALUES // 16:
                    continue
            values = np.concatenate(held or [np.empty(0)])
            if (fault := self._fault(values)) is not None:
                raise self._error(f"in frame {done + fault[0] // self.length}, {fault[1]}")
            if may_be_bits and len(values):
                may_be_bits = bool(((values == 0) | (values == 1)).all())
                if may_be_bits and values.min() < values.max():
                    raise self._error(HARD_BITS)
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
