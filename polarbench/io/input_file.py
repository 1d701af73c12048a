"""A file that a spec names."""

from __future__ import annotations

import hashlib
import io
import os
import zlib
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from polarbench.errors import InputError, unknown
from polarbench.io.text import error_at, numbered_lines, open_input

if TYPE_CHECKING:
    import numpy as np

    from polarbench.io.tables import Row

# By judgement: room for real matrices, while a wrong file is refused before it fills the memory.
MAX_BYTES = 1 << 28
_MAX_NUMBERS = 1 << 27
_MAX_SPARSE_NUMBERS = 1 << 22  # a sparse array's zeros cost the file nothing
_ARRAY_PREFIX = "array:"
_CODE_FENCE = "```"

_from_arrays: dict[str, bytes] = {}  # the packed content under each name that `from_array` gave


class InputFile:
    """A user's file, read once. Its content travels with it, so workers need no shared disk.

    An `Option.file` arrives as one. Read it through these methods and never by its path: `resume`
    and `merge` notice a change in this content alone. Two are equal if their names and contents
    are. Whatever cannot be read raises `InputError`, with the file's name and the line.

    Args:
        path: A file of up to 256 MB, or the name that `from_array` gave.
    """

    name: str
    """The path as it was given, which is also what `str` returns."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = os.fspath(path)
        if self.name in _from_arrays:
            self._packed = _from_arrays[self.name]
            return
        if self.name.startswith(_ARRAY_PREFIX) and not os.path.exists(path):
            raise self.error("it was an array in Python: give that to InputFile.from_array again")
        with open_input(path) as stream:
            is_large = os.fstat(stream.fileno()).st_size > MAX_BYTES
            content = b"" if is_large else stream.read(MAX_BYTES + 1)
        if is_large or len(content) > MAX_BYTES:
            raise self.error(f"it is larger than the limit of {MAX_BYTES >> 20} MB")
        self._packed = zlib.compress(content, 1)

    @classmethod
    def from_array(cls, array: Any) -> InputFile:
        """A dense or sparse array, as a file that a spec can name: `f"ldpc:file={file}"`.

        `array` holds real numbers, up to 256 MB. Its name is a hash of its content, and holds until
        this process ends. To resume such a run in another process, call this there first.
        """
        import numpy as np
        from scipy import sparse

        is_sparse = sparse.issparse(array)
        try:
            array = sparse.csr_array(array) if is_sparse else np.asarray(array)
        except ValueError:
            raise InputError("the array's rows must be equally long") from None
        if array.dtype.kind not in "biuf":
            raise InputError(f"the array must hold real numbers, not {array.dtype}")
        parts = (array.data, array.indices, array.indptr) if is_sparse else (array,)
        if sum(part.nbytes for part in parts) > MAX_BYTES:
            raise InputError(f"the array exceeds {MAX_BYTES >> 20} MB: give a SciPy sparse one")
        content = io.BytesIO()
        if is_sparse:
            sparse.save_npz(content, array, compressed=False)
        else:
            np.save(content, array)
        name = _ARRAY_PREFIX + hashlib.sha256(content.getbuffer()).hexdigest()[:16]
        _from_arrays[name] = zlib.compress(content.getbuffer(), 1)
        return cls(name)

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"InputFile({self.name!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, InputFile) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(self._packed)

    @property
    def content(self) -> bytes:
        """The file's bytes, for a reader of your own, such as `json.loads(file.content)`."""
        return zlib.decompress(self._packed)

    def error(self, cause: str, line: int | None = None) -> InputError:
        """An error to raise, which names the file, and the line unless that is None or 0."""
        return error_at(self.name, line, cause)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line's number, from 1, and its text without the ending. Reads UTF-8, -16 and -32."""
        return numbered_lines(io.BufferedReader(io.BytesIO(self.content)), self.name)

    def cells(self) -> Iterator[tuple[int, list[str]]]:
        """The number and the cells of each line that is neither blank nor a comment.

        Commas, semicolons, tabs or spaces part the cells, and `#`, `%` or `//` starts a comment.
        Decimal commas become points. Headings are included, and a file of arrays gives nothing.
        """
        from polarbench.io import arrays, tables

        if arrays.holds_arrays(self.content):
            return iter(())
        return tables.cell_rows(self.lines(), self.name)

    def array(self, name: str | None = None) -> tuple[str, Any] | None:
        """An array of real numbers from a `.npy`, `.npz` or `.mat` file, or from Octave's `save`.

        Args:
            name: Which array, where the file holds several besides scalars. Pass on the user's
                option `array`, since the error for a missing name asks for that.

        Returns:
            The array's name in the file ("" if it has none), and a NumPy array or a SciPy CSR
            array. None for any other file.
        """
        from polarbench.io import arrays, octave

        if not (arrays.holds_arrays(content := self.content) or (name and octave.is_text(content))):
            if name is not None:
                raise self.error("it is not a .npz or .mat file: leave array out")
            return None
        found = arrays.read_arrays(content, self.name)
        if name is None:
            names = [key for key in found if max(found[key].shape, default=0) > 1] or list(found)
            if len(names) > 1:
                choices = " or ".join(f"array={key}" for key in names[:10])
                raise self.error(f"it holds {len(names)} arrays: add {choices}")
            name = names[0]
        elif name not in found:
            raise self.error(str(unknown("array", name, filter(None, found))))
        return name, found[name]

    def numbers(
        self, first_line: int = 1, array: str | None = None, whole: bool = False
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """All the numbers below any heading, with the rows that they stand in.

        They may be a table, a list pasted from MATLAB or Python, strings of bits, or an array.
        Rows may differ in length.

        Args:
            first_line: The lines of text above this one are passed over.
            array: Which of several arrays, as for the method `array`.
            whole: Whether to refuse all but integers below 2^31 in magnitude.

        Returns:
            Three 1-D arrays: the values row after row, as float64 or with `whole` as int64; each
            row's line, which is 0 in an array; and each row's length.
        """
        import numpy as np

        from polarbench.io import literals

        if found := self.array(array):
            table = found[1]
            is_dense = isinstance(table, np.ndarray)
            limit = _MAX_NUMBERS if is_dense else _MAX_SPARSE_NUMBERS
            if table.ndim > 2 or not 0 < np.prod(table.shape, dtype=float) <= limit:
                cause = f"it has the shape {table.shape}: save 1 to {limit} numbers in rows"
                raise self.error(cause)
            table = np.atleast_2d(table if is_dense else table.toarray())
            values, lengths = table.astype(np.float64).ravel(), np.full(len(table), table.shape[1])
            lines = np.zeros_like(lengths)
        else:
            below = (line for line in self.lines() if line[0] >= first_line)
            rows = literals.literal_rows(below, self.name) or self._cells_from(first_line)
            rows = (row for row in rows if not row.cells[0].startswith(_CODE_FENCE))
            values, lines, lengths = self._parsed(literals.with_bits_apart(rows))
        return self._whole(values, lines, lengths) if whole else values, lines, lengths

    def integers(self, first_line: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """A list of integers below any heading, such as indices, however it is wrapped into rows.

        Unlike in `numbers`, `101` is never three bits, and a `.npy` file must hold one row or one
        column.

        Args:
            first_line: The lines of text above this one are passed over.

        Returns:
            The values as int64, and the line of each, for `error`. In an array that is 0.
        """
        import numpy as np

        from polarbench.io import arrays

        if self.content.startswith(np.lib.format.MAGIC_PREFIX):
            vector = arrays.read_vector(self.content, self.name).astype(np.float64)
            values, lines, lengths = self._joined([(0, vector)])
        elif self.array():
            values, lines, lengths = self.numbers()
        else:
            values, lines, lengths = self._parsed(self._cells_from(first_line))
        return self._whole(values, lines, lengths), np.repeat(lines, lengths)

    def _cells_from(self, first_line: int) -> Iterator[Row]:
        from polarbench.io.tables import Row

        return (Row(*row) for row in self.cells() if row[0] >= first_line)

    def _parsed(self, rows: Iterable[Row]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        from polarbench.io.tables import number_rows

        return self._joined(number_rows(rows, self.name))

    def _joined(
        self, rows: Iterable[tuple[int, np.ndarray]]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        import numpy as np

        kept, count = [], 0
        for line, row in rows:
            kept.append((line, row, len(row)))
            if (count := count + len(row)) > _MAX_NUMBERS:
                raise self.error(f"it holds more than the limit of {_MAX_NUMBERS} numbers", line)
        if not count:
            raise self.error("it holds no numbers")
        lines, values, lengths = zip(*kept, strict=True)
        return np.concatenate(values), np.array(lines), np.array(lengths)

    def _whole(self, values: np.ndarray, lines: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        import numpy as np

        is_whole = (np.abs(values) < 2**31) & (values == np.rint(values))
        if not is_whole.all():
            bad = int(is_whole.argmin())
            line = lines[np.searchsorted(np.cumsum(lengths), bad, "right")]
            raise self.error(f"{values[bad]:g} is not a whole number below 2^31", line)
        return values.astype(np.int64)
