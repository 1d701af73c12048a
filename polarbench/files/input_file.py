"""A file that a spec names."""

from __future__ import annotations

import io
import os
import zlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

from polarbench.errors import InputError
from polarbench.files.text import error_at, numbered_lines, open_input

if TYPE_CHECKING:
    import numpy as np

MAX_BYTES = 1 << 28
NPY_MARK = b"\x93NUMPY"


class InputFile:
    """A user's file, read once. Its content travels with it, so workers need no shared disk.

    Two are equal if their names and contents are.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = os.fspath(path)
        with open_input(path) as stream:
            is_large = os.fstat(stream.fileno()).st_size > MAX_BYTES
            content = b"" if is_large else stream.read(MAX_BYTES + 1)
        if is_large or len(content) > MAX_BYTES:
            raise self.error(f"it is larger than the limit of {MAX_BYTES >> 20} MB")
        self._packed = zlib.compress(content, 1)

    def __str__(self) -> str:
        return self.name

    def __eq__(self, other: object) -> bool:
        return isinstance(other, InputFile) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(self._packed)

    @property
    def content(self) -> bytes:
        return zlib.decompress(self._packed)

    def error(self, cause: str, line: int | None = None) -> InputError:
        """An error to raise, which names the file and the line."""
        return error_at(self.name, line, cause)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line with its number, from UTF-8, UTF-16 or UTF-32."""
        return numbered_lines(io.BufferedReader(io.BytesIO(self.content)), self.name)

    def cells(self) -> Iterator[tuple[int, list[str]]]:
        """Each line that is neither blank nor a comment, split at the file's delimiter."""
        from polarbench.files import tables

        return (
            iter(())
            if self.content.startswith(NPY_MARK)
            else tables.cell_rows(self.lines(), self.name)
        )

    def integers(self, first_line: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """All the numbers below any heading, and the line of each. In a `.npy` file that is 0."""
        import numpy as np

        from polarbench.files import npy, tables

        if self.content.startswith(NPY_MARK):
            values = npy.read_vector(self.content, self.name).astype(np.float64)
            lines = np.zeros(len(values), np.int64)
        else:
            below = (tables.Row(*row) for row in self.cells() if row[0] >= first_line)
            rows = list(tables.number_rows(below, self.name))
            values = np.concatenate([np.empty(0), *(row for _, row in rows)])
            lines = np.repeat([line for line, _ in rows], [len(row) for _, row in rows])
        if not len(values):
            raise self.error("it holds no numbers")
        is_whole = (np.abs(values) < 2**31) & (values == np.rint(values))
        if not is_whole.all():
            bad = int(is_whole.argmin())
            raise self.error(f"{values[bad]:g} is not a whole number below 2^31", lines[bad])
        return values.astype(np.int64), lines
