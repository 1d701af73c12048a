"""Which form a matrix has. Where its numbers could mean two things, the user must say."""

from __future__ import annotations

import dataclasses
import os

import numpy as np

from polarbench import InputError, InputFile
from polarbench_ldpc.formats import alist, plain, quasi_cyclic
from polarbench_ldpc.formats.numbers import Numbers, Stream
from polarbench_ldpc.matrix import ParityChecks

FORMATS = "alist", "qc", "dense", "lists"
_ACCEPTED = (
    "A matrix may be an alist, a qc file, a base graph, rows of 0 and 1, or lists of each row's "
    "columns, in text, .npy, .npz or .mat"
)
_NEEDS_Z = "it looks like a base graph: add its lifting size Z, as in z=96"
_MOSTLY = 0.9

_Matrix = tuple[ParityChecks, np.ndarray | None]


@dataclasses.dataclass(frozen=True)
class Reading:
    """The options that say how to read a file."""

    bits: str | None
    format: str | None
    z: int | None
    base: int | None
    array: str | None


def read_matrix(file: InputFile, how: Reading) -> tuple[ParityChecks, np.ndarray]:
    """The matrix in the file's order, and which of its columns are transmitted."""
    if how.z and (how.format, how.bits, how.base) != (None, None, None):
        raise InputError("z is for a base graph, where format, bits and base have no effect")
    if how.base is not None and how.format not in (None, "lists"):
        raise InputError(f"base has no effect with format={how.format}: leave it out")
    try:
        checks, is_sent = _read(file, how)
    except InputError as error:
        lacks_z = not (how.z or how.format) and quasi_cyclic.is_table(file)
        cause = str(file.error(_NEEDS_Z) if lacks_z else error)
        raise InputError(f"{cause.rstrip('.')}. {_ACCEPTED}") from None
    return checks, np.ones(checks.n, bool) if is_sent is None else is_sent


def is_named_like_generator(file: InputFile, array: str | None) -> bool:
    variable = (file.array(array) or [""])[0].lower()
    return variable == "g" or "gen" in f"{os.path.basename(file.name).lower()} {variable}"


def _read(file: InputFile, how: Reading) -> _Matrix:
    if how.z:
        return quasi_cyclic.read_base_graph(file, how.array, how.z), None
    form = "lists" if how.base is not None else how.format
    found = file.array(how.array)
    if found and found[1].ndim == 2 and form in (None, "dense"):
        array = found[1]
        if form or not isinstance(array, np.ndarray) or plain.is_binary(array):
            return plain.read_array(file, array, how.bits), None

    numbers = Numbers(file, how.array)
    if form == "dense":
        return plain.read_dense(numbers, how.bits), None
    if form == "lists":
        return plain.read_lists(numbers, how.bits, how.base), None
    is_qc = numbers.lengths[0] == 3 or file.name.lower().endswith(".qc")
    try:
        if form == "qc" if form else is_qc:
            return quasi_cyclic.read_qc(Stream(numbers))
        checks = alist.read_whole(Stream(numbers), how.bits)
    except InputError:
        if form != "qc" and (short := alist.read_short(numbers, how.bits)):
            checks = short
        elif form is None and (headless := _without_header(numbers, how.bits)):
            return headless, None
        else:
            raise
    return checks, None if found else alist.noted_as_sent(file, checks.n)


def _without_header(numbers: Numbers, bits: str | None) -> ParityChecks | None:
    file, values = numbers.file, numbers.values
    height, width = len(numbers.lengths), numbers.lengths[0]
    is_grid = numbers.is_rectangular and height > 1
    if is_grid and values.min() == -1 and height <= width:
        raise file.error(_NEEDS_Z)
    share_of_bits = np.mean((values[width * is_grid :] >> 1) == 0)
    if plain.is_binary(values) or (is_grid and share_of_bits > _MOSTLY):
        return plain.read_dense(numbers, bits)
    if plain.looks_like_lists(numbers):
        if is_grid and height < width:
            raise file.error("it may be lists of columns or a base graph: add format=lists or z=Z")
        if width <= 3 and values[:width].max() == values.max():
            raise file.error("its first line may be sizes; if it is a check, add format=lists")
        return plain.read_lists(numbers, bits, None)
    if is_grid and height < width and width > 3:
        raise file.error(_NEEDS_Z)
    return None
