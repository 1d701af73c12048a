"""Which form a matrix has. Where its numbers could mean two things, the user must say."""

from __future__ import annotations

import contextlib
import dataclasses
from typing import NamedTuple

import numpy as np

from polarbench import InputError, InputFile
from polarbench_ldpc.formats import address_table, alist, plain, quasi_cyclic, unsupported
from polarbench_ldpc.formats.numbers import Numbers, Stream
from polarbench_ldpc.matrix import ParityChecks

FORMATS = "alist", "qc", "dense", "lists"
_ACCEPTED = (
    "A matrix may be an alist, a qc file, a base graph, rows of 0 and 1, lists of each row's "
    "columns, or a table of addresses, in text, .npy, .npz or .mat"
)
_NEEDS_Z = "it looks like a base graph: add its lifting size Z, as in z=96"
# Shares of a grid's entries, by judgement.
_MOSTLY = 0.9  # 0 and 1, above which it is taken for a binary matrix with a few slips
_MANY_ZEROS = 0.4  # zeros, above which it is taken for a non-binary matrix


class Matrix(NamedTuple):
    """In the file's order."""

    checks: ParityChecks
    is_sent: np.ndarray | None = None
    """For each column, if the file says which are transmitted."""
    is_transposed: bool = False
    """Whether an alist's second size was taken for the bits, only because it is the larger."""


@dataclasses.dataclass(frozen=True)
class Reading:
    """The options that say how to read a file."""

    bits: str | None
    format: str | None
    z: int | None
    base: int | None
    array: str | None
    length: int | None = None


def read_matrix(file: InputFile, how: Reading) -> Matrix:
    if how.length:
        if (how.format, how.bits, how.base) != (None, None, None):
            raise InputError("length is for addresses, where format, bits and base have no effect")
        return Matrix(address_table.read(Numbers(file, how.array), how.length, how.z))
    if how.z and (how.format, how.bits, how.base) != (None, None, None):
        raise InputError("z is for a base graph, where format, bits and base have no effect")
    if how.base is not None and how.format not in (None, "lists"):
        raise InputError(f"base has no effect with format={how.format}: leave it out")
    try:
        return _read(file, how)
    except InputError as error:
        cause = _likelier_cause(file, how)
        message = str(file.error(cause) if cause else error)
        raise InputError(f"{message.rstrip('.')}. {_ACCEPTED}") from None


def _likelier_cause(file: InputFile, how: Reading) -> str | None:
    if not (how.z or how.format) and quasi_cyclic.is_table(file):
        return _NEEDS_Z
    with contextlib.suppress(InputError):
        numbers = Numbers(file, how.array)
        return unsupported.unsupported_form(numbers) or address_table.hint(numbers)
    return None


def _read(file: InputFile, how: Reading) -> Matrix:
    if how.z:
        return Matrix(quasi_cyclic.read_base_graph(file, how.array, how.z))
    form = "lists" if how.base is not None else how.format
    found = file.array(how.array)
    if found and found[1].ndim == 2 and form in (None, "dense"):
        array = found[1]
        if form or not isinstance(array, np.ndarray) or plain.is_binary(array):
            return Matrix(plain.read_array(file, array, how.bits))

    numbers = Numbers(file, how.array)
    if form == "dense":
        return Matrix(plain.read_dense(numbers, how.bits))
    if form == "lists":
        return Matrix(plain.read_lists(numbers, how.bits, how.base))
    is_qc = numbers.lengths[0] == 3 or file.name.lower().endswith(".qc")
    bits = how.bits or ("first" if not found and alist.is_noted_as_bits_first(file) else None)
    try:
        if form == "qc" if form else is_qc:
            return Matrix(*quasi_cyclic.read_qc(Stream(numbers)))
        checks = alist.read_whole(Stream(numbers), bits)
    except InputError:
        if form != "qc" and (short := alist.read_short(numbers, bits)):
            checks = short
        elif form is None and (headless := _without_header(numbers, how.bits)):
            return Matrix(headless)
        else:
            raise
    is_sent = None if found else alist.noted_as_sent(file, checks.n)
    return Matrix(checks, is_sent, bits is None and checks.n != numbers.values[0])


def _without_header(numbers: Numbers, bits: str | None) -> ParityChecks | None:
    file, values = numbers.file, numbers.values
    height, width = len(numbers.lengths), numbers.lengths[0]
    is_grid = numbers.is_rectangular and height > 1
    if is_grid and values.min() == -1 and height <= width:
        raise file.error(_NEEDS_Z)
    share_of_bits = np.mean((values[width * is_grid :] >> 1) == 0)
    if plain.is_binary(values) or (is_grid and share_of_bits > _MOSTLY):
        return plain.read_dense(numbers, bits)
    is_wide = is_grid and height < width and values.min() == 0
    if is_wide and np.mean(values == 0) > _MANY_ZEROS and not plain.ends_in_padding(numbers):
        raise file.error(
            f"its entries go up to {values.max()}, and only binary codes are supported; "
            "if it is a base graph, write -1 for an empty block, and add its Z, as in z=96"
        )
    if plain.looks_like_lists(numbers):
        if is_grid and height < width:
            raise file.error("it may be lists of columns or a base graph: add format=lists or z=Z")
        if width <= 3 and values[:width].max() == values.max():
            raise file.error("its first line may be sizes; if it is a check, add format=lists")
        return plain.read_lists(numbers, bits, None)
    if is_grid and height < width and width > 3:
        raise file.error(_NEEDS_Z)
    return None
