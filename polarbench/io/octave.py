"""What Octave's `save` writes by default: text, with comment lines above each variable."""

from __future__ import annotations

import io
import itertools
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from polarbench.errors import InputError
from polarbench.io.text import error_at, numbered_lines

_BINARY_MARK = b"Octave-1-"
_HEAD_BYTES = 4096  # by judgement: enough for the comments above the first variable
_KEY = re.compile(r"[#%] (name|type|rows|columns|ndims|nnz): *(.*?)\s*$")
_REAL = re.compile(r"(global )?(sparse )?((float|bool|u?int\d+) )?(matrix|scalar)|(global )?bool")

_Lines = Iterable[tuple[int, str]]


def _lines(content: bytes, name: str) -> _Lines:
    return numbered_lines(io.BufferedReader(io.BytesIO(content)), name)


def is_binary(head: bytes) -> bool:
    return head.startswith(_BINARY_MARK)


def is_text(head: bytes) -> bool:
    try:
        filled = (line for _, line in _lines(head[:_HEAD_BYTES], "") if line.strip())
        lines = list(itertools.islice(filled, 8))
    except InputError:
        return False
    keys = [key for line in lines if (key := _KEY.match(line))]
    if [key[1] for key in keys[:2]] != ["name", "type"]:
        return False
    # People write a name and a type above their own tables too.
    is_whole = _REAL.fullmatch(keys[1][2]) and (len(keys) > 2 or "matrix" not in keys[1][2])
    return bool(is_whole) or any("Created by Octave" in line for line in lines)


def is_one_table(lines: _Lines) -> bool:
    """Whether it has one variable, row by row, and so reads rightly as any other text."""
    keys = [key[1] for _, line in lines if (key := _KEY.match(line))]
    return keys == ["name", "type", "rows", "columns"]


def needs_reading(content: bytes) -> bool:
    return is_binary(content) or (is_text(content) and not is_one_table(_lines(content, "")))


def _array(keys: dict[str, str], lines: list[str]) -> Any:
    values = np.fromiter(
        (np.nan if word == "NA" else float(word) for line in lines for word in line.split()), float
    )
    if "ndims" in keys:  # the shape, and then column after column
        shape, values = np.split(values, [int(keys["ndims"])])
        return values.reshape([int(side) for side in shape], order="F")
    size = int(keys.get("rows", 1)), int(keys.get("columns", 1))
    if "nnz" not in keys:
        return values.reshape(size)
    from scipy import sparse

    entries = values.reshape(int(keys["nnz"]), 3)
    return sparse.coo_array((entries[:, 2], tuple(entries[:, :2].T.astype(np.int64) - 1)), size)


def read_variables(content: bytes, name: str) -> dict[str, Any]:
    """The dense and sparse arrays of real numbers. A structure's fields count as variables."""
    if is_binary(content):
        raise error_at(name, None, "it is in Octave's binary format: save it again with -v7")
    blocks: list[tuple[int, dict[str, str], list[str]]] = [(0, {}, [])]
    for number, line in _lines(content, name):
        if key := _KEY.match(line):
            blocks += [(number, {}, [])] * (key[1] == "name")
            blocks[-1][1][key[1]] = key[2]
        elif not line.startswith(("#", "%")):
            blocks[-1][2].append(line)
    variables = {}
    for number, keys, lines in blocks:
        if keys.get("name", "").isidentifier() and _REAL.fullmatch(keys.get("type", "")):
            if keys["name"] in variables:
                raise error_at(name, number, f"{keys['name']} comes twice: save one of them")
            try:
                variables[keys["name"]] = _array(keys, lines)
            except ValueError:
                raise error_at(name, number, f"{keys['name']} is damaged or cut short") from None
    return variables
