"""From a polar code's file to one sequence of numbers, without its header or its key column."""

from __future__ import annotations

import functools
import itertools
from typing import NamedTuple

import numpy as np

from polarbench import InputError, InputFile

MERITS = "ranks", "lowest-best", "highest-best"
ACCEPTED = (
    "A polar code may be an order, a list of positions, a mask, or a rank or a figure of merit "
    "for each position, in one or two columns of text, .npy, .npz or .mat"
)
EXPORTED_TITLE = "# The frozen indices, from 0, of a polar code"
_FEWEST_KEYS = 4  # by judgement: fewer numbers may count from 0 or 1 by accident
_TITLE_LINES = 10  # by judgement: room for a title and a few comments


class Listing(NamedTuple):
    file: InputFile
    values: np.ndarray
    lines: np.ndarray
    holds: str | None
    """The meaning, if the user or a `.pc` header gives it."""

    def error(self, cause: str, index: int) -> InputError:
        """For a value that no reading of the file explains."""
        return self.file.error(f"{cause}. {ACCEPTED}", self.lines[index])


def is_exported(file: InputFile, array: str | None) -> bool:
    head = () if file.array(array) else itertools.islice(file.lines(), _TITLE_LINES)
    return any(EXPORTED_TITLE in line.replace("\xa0", " ") for _, line in head)


def is_whole(values: np.ndarray) -> np.ndarray:
    return (np.abs(values) < 2**31) & (values == np.rint(values))


def are_indices(values: np.ndarray) -> bool:
    return bool(is_whole(values).all()) and len(np.unique(values)) == len(values)


def is_permutation(values: np.ndarray) -> bool:
    return are_indices(values) and values.min() in (0, 1) and np.ptp(values) + 1 == len(values)


@functools.lru_cache(4)
def read_listing(file: InputFile, holds: str | None, array: str | None) -> Listing:
    try:
        head = list(itertools.islice(file.cells(), 8))
        for (line, size), (_, channel), (last, _) in zip(head, head[1:], head[2:], strict=False):
            if len(size) == len(channel) == 1 and size[0][:1].isdigit() and channel[0].isalpha():
                values, lines = file.integers(last + 1)
                if _number(size[0]) != len(values):
                    cause = f"it announces {size[0]} indices, and holds {len(values)}"
                    raise file.error(cause, line)
                return Listing(file, values, lines, holds or "best-first")
        values, row_lines, lengths = file.numbers(array=array)
    except InputError as error:
        raise InputError(f"{str(error).rstrip('.')}. {ACCEPTED}") from None

    lines, kept = np.repeat(row_lines, lengths), _beside_key(values, lengths, holds)
    if kept is not None:
        return Listing(file, values[kept], lines[kept], holds)
    # In text, rows are how a long list was wrapped. An array may run down its columns as well.
    if not lines.any() and min(len(lengths), lengths[0]) > 1:
        raise file.error(f"it has the shape {len(lengths)} × {lengths[0]}. {ACCEPTED}")
    return Listing(file, values, lines, holds)


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _beside_key(values: np.ndarray, lengths: np.ndarray, holds: str | None) -> np.ndarray | None:
    """Of two columns or rows, one may number the other. The places of the other, in that order."""
    if (lengths != lengths[0]).any() or (are_indices(values) and holds not in MERITS):
        return None
    places = np.arange(len(values)).reshape(len(lengths), -1)
    places = places.T if lengths[0] == 2 else places
    if len(places) != 2 or places.shape[1] < _FEWEST_KEYS:
        return None
    keys = [side for side in (0, 1) if is_permutation(values[places[side]])]
    if len(keys) == 2:
        keys = [side for side in keys if (np.diff(values[places[side]]) == 1).all()]
    if not keys:
        return None
    return places[1 - keys[0]][np.argsort(values[places[keys[0]]])]
