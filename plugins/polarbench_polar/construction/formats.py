"""Polar codes in files: a reliability order, a list of positions, or a mask.

What a file holds is told from its values and from the fact that, in any useful polar code, high
indices are the reliable ones. Where that does not settle it, the user must.
"""

from __future__ import annotations

import functools
import itertools

import numpy as np

from polarbench import InputError, InputFile
from polarbench_polar.construction.fitting import Fit
from polarbench_polar.construction.reliability import polarisation_weights

MEANINGS = ("best-first", "best-last", "frozen", "unfrozen", "frozen-mask", "unfrozen-mask")
_CLEAR_CORRELATION = 0.5


@functools.lru_cache(4)
def _values(file: InputFile, holds: str | None) -> tuple[np.ndarray, np.ndarray, str | None]:
    """The numbers, their lines, and their meaning if the user or a `.pc` header gives it."""
    head = list(itertools.islice(file.cells(), 8))
    for (line, size), (_, channel), (last, _) in zip(head, head[1:], head[2:], strict=False):
        if len(size) == len(channel) == 1 and size[0][:1].isdigit() and channel[0].isalpha():
            values, lines = file.integers(last + 1)
            if _whole(size[0]) != len(values):
                raise file.error(f"it announces {size[0]} indices, and holds {len(values)}", line)
            return values, lines, holds or "best-first"
    return *file.integers(), holds


def _whole(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _ask(file: InputFile, doubt: str, *choices: str) -> InputError:
    return file.error(f"{doubt}: add {' or '.join(choices)}")


def read_mask(file: InputFile, holds: str | None) -> np.ndarray | None:
    """Which inputs are frozen, if the file is a mask."""
    values, lines, holds = _values(file, holds)
    is_bit = (values == 0) | (values == 1)
    if not (holds.endswith("mask") if holds else is_bit.all() and len(values) > 2):
        return None
    if not is_bit.all():
        raise file.error(f"a mask holds 0 and 1, not {values[~is_bit][0]}", lines[~is_bit][0])
    if len(values) & (len(values) - 1) or not 2 <= len(values) <= 1 << 20:
        raise file.error(f"a mask's length is a power of two up to 2^20, not {len(values)}")
    if holds is None and values[0] == values[-1]:
        raise _ask(file, "a 1 may mean frozen or not", "holds=frozen-mask", "holds=unfrozen-mask")
    return values == (values[0] if holds is None else holds == "frozen-mask")


def _indices(
    file: InputFile, values: np.ndarray, lines: np.ndarray, base: int, length: int
) -> np.ndarray:
    if (wrong := np.flatnonzero((values < base) | (values >= length + base))).size:
        cause = f"the index {values[wrong[0]]} is not between {base} and {length + base - 1}"
        raise file.error(cause, lines[wrong[0]])
    return values - base


def _best_first(file: InputFile, order: np.ndarray, holds: str | None, fit: Fit) -> np.ndarray:
    if len(order) < fit.length:
        raise file.error(f"it orders {len(order)} positions, and n={fit.n} needs {fit.length}")
    if holds is None:
        rising = np.corrcoef(polarisation_weights(len(order))[order], np.arange(len(order)))[0, 1]
        if abs(rising) < _CLEAR_CORRELATION:
            raise _ask(
                file, "the order's direction is unclear", "holds=best-first", "holds=best-last"
            )
        holds = "best-last" if rising > 0 else "best-first"
    return fit.usable(order if holds == "best-first" else order[::-1])


def _listed(
    file: InputFile, listed: np.ndarray, holds: str | None, fit: Fit, count: int
) -> np.ndarray:
    is_listed = np.isin(np.arange(fit.length), listed)
    if holds is None:
        # The first input that may carry information is the worst, and the last is the best.
        worst, best = is_listed[fit.sent.start], is_listed[fit.sent.stop - 1]
        holds = "frozen" if worst else "unfrozen"
        fits_other_reading = (
            len(listed) == (count if worst else fit.length - count) != fit.length / 2
        )
        if worst == best or fits_other_reading:
            doubt = f"its {len(listed)} indices may be the frozen or the unfrozen ones"
            raise _ask(file, doubt, "holds=frozen", "holds=unfrozen")
    return np.flatnonzero(is_listed != (holds == "frozen"))


def read_unfrozen(
    file: InputFile, holds: str | None, base: int | None, fit: Fit, count: int
) -> np.ndarray:
    """The unfrozen positions. An order gives `count` of them; a list or a mask, its own number."""
    if (mask := read_mask(file, holds)) is not None:
        return np.flatnonzero(~mask)
    values, lines, holds = _values(file, holds)
    by_value = np.argsort(values, kind="stable")
    if (repeats := by_value[1:][np.diff(values[by_value]) == 0]).size:
        raise file.error(f"the index {values[repeats.min()]} comes twice", lines[repeats.min()])

    is_whole = len(values) >= fit.length or (
        np.ptp(values) + 1 == len(values) and (np.diff(values) < 0).any()
    )
    if holds.startswith("best") if holds else is_whole:
        base = int(values.min() > 0) if base is None else base
        order = _indices(file, values, lines, base, len(values))
        return _best_first(file, order, holds, fit)[:count]
    if base is None:
        # Any useful code freezes index 0 and uses the last, so one of these usually shows.
        if values.min() > 0 and values.max() < fit.length:
            raise _ask(file, "its indices may count from 0 or from 1", "base=0", "base=1")
        base = int(values.min() > 0)
    return _listed(file, _indices(file, values, lines, base, fit.length), holds, fit, count)


def bit_reversed(indices: np.ndarray, length: int) -> np.ndarray:
    bits = length.bit_length() - 1
    return sum(((indices >> i) & 1) << (bits - 1 - i) for i in range(bits)) + np.zeros_like(indices)


def looks_bit_reversed(unfrozen: np.ndarray, length: int) -> bool:
    """Whether a set is a poor polar code as it stands, and a good one with its indices reversed."""
    good = np.argsort(polarisation_weights(length))[-len(unfrozen) :]
    natural, mirrored = (
        np.isin(each, good, invert=True).sum()
        for each in (unfrozen, bit_reversed(unfrozen, length))
    )
    return bool(natural >= 4 + 3 * mirrored)
