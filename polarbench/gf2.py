"""Linear algebra over GF(2): Gauss-Jordan elimination, rank, null space and products.

A matrix is a 2-D array of 0 and 1, of any real or boolean type, and comes back as uint8. A large
one may be kept as packed rows, in which column j is bit `j % 64` of the int64 word `j // 64`. The
kernels of `polarbench.simd` pack bits in the same way. A bad argument raises `InputError`.

```python
from polarbench import gf2

generator = [[1, 1, 0, 1], [0, 1, 1, 1]]
checks = gf2.null_space(generator)
print(gf2.rank(checks), gf2.multiply(generator, checks.T).any())  # 2 False
```
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from polarbench.errors import InputError

__all__ = ["multiply", "null_space", "pack", "rank", "row_reduce", "row_reduce_packed", "unpack"]

Encoder = Callable[[np.ndarray], np.ndarray]

_EXACT_IN_FLOAT32 = 1 << 24  # the largest sum of ones that it holds exactly
_PROBES = 64  # by judgement: more would catch rarer departures from linearity, and take longer
_UNITS_AT_ONCE = 64  # payloads in a batch, which bounds the memory for unpacked codewords


def pack(matrix: ArrayLike) -> np.ndarray:
    """An (m, n) matrix as packed rows: int64 of shape (m, ceil(n / 64)), padded with zeros."""
    return _packed(_checked(matrix))


def unpack(rows: np.ndarray, n: int) -> np.ndarray:
    """The first `n` columns of packed rows, as an (m, n) matrix. It undoes `pack`."""
    _check_packed(rows)
    columns = 64 * rows.shape[1]
    if not isinstance(n, int | np.integer) or not 0 <= n <= columns:
        raise InputError(f"these packed rows hold 0 to {columns} columns, not n={n!r}")
    octets = np.ascontiguousarray(rows).view(np.uint8)
    return np.unpackbits(octets, axis=1, count=n, bitorder="little")


def multiply(left: ArrayLike, right: ArrayLike) -> np.ndarray:
    """The product of an (m, r) and an (r, n) matrix, modulo 2."""
    a, b = _checked(left), _checked(right)
    if a.shape[1] != b.shape[0]:
        raise InputError(f"cannot multiply matrices of the shapes {a.shape} and {b.shape}")
    # NumPy multiplies floats far more quickly than integers.
    dtype = np.float32 if len(b) <= _EXACT_IN_FLOAT32 else np.float64
    return (a.astype(dtype) @ b.astype(dtype) % 2).astype(np.uint8)


def row_reduce(
    matrix: ArrayLike, *, pivot: Literal["first", "last"] = "first"
) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Jordan elimination, without exchanging rows or columns.

    The rows are taken from the top. Each takes its first one as its pivot, and is added to every
    other row that has a one in that column. A row that is a sum of earlier ones has vanished by
    its turn. The other rows, sorted by their pivots, are the reduced row echelon form (RREF).

    Args:
        matrix: An (m, n) matrix, which is left unchanged.
        pivot: With `"last"`, each row takes its last one instead. For a parity-check matrix, that
            leaves the first columns free for the payload.

    Returns:
        The column of each row's pivot, as int64 of shape (m,) with -1 for a row that vanished,
            and the reduced (m, n) matrix.
    """
    bits = _checked(matrix)
    rows = _packed(bits)
    pivots = row_reduce_packed(rows, pivot=pivot)
    return pivots, unpack(rows, bits.shape[1])


def row_reduce_packed(rows: np.ndarray, *, pivot: Literal["first", "last"] = "first") -> np.ndarray:
    """`row_reduce` in place on packed rows, which take an eighth of the memory.

    Args:
        rows: Writable, C-contiguous rows, as from `pack`. They become the reduced matrix.
        pivot: Whether each row takes its `"first"` or its `"last"` one as its pivot.

    Returns:
        The column of each row's pivot, as int64 of shape (m,) with -1 for a row that vanished.
    """
    _check_packed(rows)
    if not (rows.flags.c_contiguous and rows.flags.writeable):
        raise InputError("the rows are reduced in place: give a writable, C-contiguous array")
    if pivot not in ("first", "last"):
        raise InputError(f"pivot is 'first' or 'last', not {pivot!r}")
    pivots = np.full(len(rows), -1, np.int64)
    _compiled_elimination()(rows, pivot == "last", pivots)
    return pivots


def rank(matrix: ArrayLike) -> int:
    """The number of linearly independent rows."""
    return int(np.count_nonzero(row_reduce_packed(pack(matrix)) >= 0))


def null_space(matrix: ArrayLike) -> np.ndarray:
    """A basis of the vectors x with `matrix`·x = 0, as the rows of an (n - rank, n) matrix.

    It turns a generator matrix into a parity-check matrix, and back. The result has an identity
    in the columns where `row_reduce` finds no pivot.
    """
    pivots, reduced = row_reduce(matrix)
    pivots, reduced = pivots[pivots >= 0], reduced[pivots >= 0]
    n = reduced.shape[1]
    free = np.setdiff1d(np.arange(n), pivots)
    basis = np.zeros((len(free), n), np.uint8)
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = reduced[:, free].T
    return basis


# The next three read a code from its encoder. They serve the core, and are not public.


def is_affine(encode: Encoder, k: int) -> bool:
    """Whether encode(a + b + c) = encode(a) + encode(b) + encode(c) on random payloads.

    These range from nearly all zeros to nearly all ones.
    """
    rng = np.random.default_rng(0)
    a, b, c = rng.integers(0, 2, (3, _PROBES, k), np.uint8)
    a[::2] = rng.random((_PROBES // 2, k), np.float32) < np.linspace(0, 1, _PROBES // 2)[:, None]
    c[0] = 0
    return np.array_equal(encode(a ^ b ^ c), encode(a) ^ encode(b) ^ encode(c))


def generator_rows(encode: Encoder, k: int) -> np.ndarray:
    """An affine code's generator matrix, as packed rows: what each payload bit adds to a word."""
    offset = np.array(encode(np.zeros((1, k), np.uint8)), np.uint8)
    starts = range(0, k, _UNITS_AT_ONCE)
    units = (np.eye(min(_UNITS_AT_ONCE, k - start), k, start, np.uint8) for start in starts)
    words = (np.asarray(encode(batch), np.uint8) ^ offset for batch in units)
    return np.concatenate([_packed(each) for each in words])


def systematic_rows(encode: Encoder, k: int) -> tuple[np.ndarray, np.ndarray]:
    """An information set, and for each of its positions the only packed row with a one there."""
    rows = generator_rows(encode, k)
    pivots = row_reduce_packed(rows)
    return pivots[pivots >= 0], rows[pivots >= 0]


def _checked(matrix: ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(matrix)
    except ValueError:
        raise InputError("the rows of a matrix must be equally long") from None
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise InputError(
            f"a matrix is a dense 2-D array of 0 and 1, not {array.dtype} of shape {array.shape}"
        )
    # The maximum settles it for unsigned types, and needs no temporary array.
    is_binary = array.dtype.kind in "bu" and array.max(initial=0) <= 1
    if not is_binary and len(others := array[(array != 0) & (array != 1)]):
        raise InputError(f"a matrix over GF(2) holds only 0 and 1, not {others[0]}")
    return array.astype(np.uint8, copy=False)


def _check_packed(rows: np.ndarray) -> None:
    if not (isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.dtype == np.int64):
        raise InputError("packed rows are a 2-D array of int64, as gf2.pack returns")


def _packed(bits: np.ndarray) -> np.ndarray:
    octets = np.packbits(bits, axis=1, bitorder="little")
    rows = np.zeros((len(bits), -(-bits.shape[1] // 64)), np.int64)
    rows.view(np.uint8)[:, : octets.shape[1]] = octets
    return rows


@functools.cache
def _compiled_elimination() -> Callable[[np.ndarray, bool, np.ndarray], None]:
    from polarbench import simd  # only now, since reading results must not wait for Numba

    return simd.lean_kernel(_eliminate)


def _eliminate(rows: np.ndarray, takes_last: bool, pivots: np.ndarray) -> None:
    """The choice of pivots decides the codewords of every code that is built from a matrix."""
    height, width = rows.shape
    step = -1 if takes_last else 1
    for row in range(height):
        word = width - 1 if takes_last else 0
        while 0 <= word < width and rows[row, word] == 0:
            word += step
        if not 0 <= word < width:
            continue
        bit = 63 if takes_last else 0
        while not (rows[row, word] >> bit) & 1:
            bit += step
        pivots[row] = 64 * word + bit

        # On the other side of its pivot, the row holds only zeros.
        start, stop = (0, word + 1) if takes_last else (word, width)
        source = rows[row, start:stop]
        for other in range(height):
            if other != row and (rows[other, word] >> bit) & 1:
                target = rows[other, start:stop]
                for i in range(len(source)):
                    target[i] ^= source[i]
