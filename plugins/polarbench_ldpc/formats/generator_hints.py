"""What suggests that a matrix is G, and not H. Nothing proves it: G is the H of the dual code."""

from __future__ import annotations

import os
import re

import numpy as np

from polarbench import InputFile
from polarbench_ldpc.formats.numbers import head
from polarbench_ldpc.matrix import ParityChecks

_EXPORTED_TITLE = re.compile(r"# The generator matrix of a code with n=\d+ and k=\d+")
_TITLE_CHARACTERS = 200  # by judgement: enough for a title, and it spares searching long rows
# A letter by itself, so that 5G is none.
_NAME_OF_G = re.compile(r"gen|(?<![a-z\d])g(m|mat|matrix|sys)?(?![a-z])")
_NAME_OF_H = re.compile(r"parity|check|pcm|(?<![a-z\d])h(m|mat|matrix|sys)?(?![a-z])")
_TITLE_OF_G = re.compile(r"generator(?! poly)|^\W*g\w{0,4}\s*=|\bname: g\b|\bg.matrix")
_TITLE_OF_H = re.compile(r"parity.check|^\W*h\w{0,4}\s*=|\bname: h\b|\bh.matrix")


def is_exported_generator(file: InputFile, array: str | None) -> bool:
    return not file.array(array) and any(_EXPORTED_TITLE.search(line) for _, line in head(file))


def _has_identity(matrix: ParityChecks, start: int) -> bool:
    rows, columns = matrix.ones()
    inside = (columns >= start) & (columns < start + matrix.m)
    diagonal = np.arange(matrix.m)
    return all(np.array_equal(each[inside], diagonal) for each in (rows, columns - start))


def _has_shifted_rows(matrix: ParityChecks) -> bool:
    rows, columns = matrix.ones()
    weights = np.diff(matrix.starts)
    if matrix.m < 2 or (weights != weights[0]).any():
        return False
    taps = (columns - rows).reshape(matrix.m, -1)
    return bool((taps == taps[0]).all())


def shape_of_generator(matrix: ParityChecks) -> str | None:
    """Textbooks write G = [I P] and H = [P' I]. A systematic or cyclic H seldom has a low rate."""
    m, n = matrix.m, matrix.n
    if m >= n:
        return None
    ends_with_identity = _has_identity(matrix, n - m)
    if _has_identity(matrix, 0) and (2 * m > n or not ends_with_identity):
        return "starts with an identity"
    if 2 * m > n and ends_with_identity:
        return "is systematic, with more rows than half its columns"
    if 2 * m > n and _has_shifted_rows(matrix):
        return "shifts one polynomial, with more rows than half its columns"
    return None


def hint_of_generator(file: InputFile, array: str | None, matrix: ParityChecks) -> str | None:
    """As a reason for advice. Words go before the shape, and those inside the file come first."""
    found = file.array(array)
    titles = [] if found else [line[:_TITLE_CHARACTERS].lower() for _, line in head(file)]
    if any(map(_TITLE_OF_H.search, titles)):
        return None
    variable, name = (found or [""])[0].lower(), os.path.basename(file.name).lower()
    dual = f"as H it gives the dual code, and as G one with k={matrix.m}"
    if any(map(_TITLE_OF_G.search, titles)) or any(map(_NAME_OF_G.search, (variable, name))):
        return f"the matrix is named like a generator: {dual}"
    if any(map(_NAME_OF_H.search, (variable, name))):
        return None
    if 2 * matrix.m != matrix.n and re.search(rf"(?<![a-z])k[_=]?{matrix.m}(?!\d)", name):
        return f"the matrix has a row for each payload bit in its name: {dual}"
    shape = shape_of_generator(matrix)
    return shape and f"like a generator, the matrix {shape}: {dual}"
