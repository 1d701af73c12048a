"""Polar codes in files: an order, a list of positions, a mask, or a figure for each position.

What a file holds is told from its values and from the fact that, in any useful polar code, high
indices are the reliable ones. Where that does not settle it, the user must.
"""

from __future__ import annotations

import numpy as np

from polarbench import InputError, InputFile
from polarbench_polar.construction.fitting import Fit
from polarbench_polar.construction.listing import (
    MERITS,
    Listing,
    are_indices,
    is_permutation,
    is_whole,
)
from polarbench_polar.construction.reliability import expected_errors, polarisation_weights

_ORDERS = "best-first", "best-last"
MEANINGS = (*_ORDERS, "frozen", "unfrozen", "frozen-mask", "unfrozen-mask", *MERITS)
# By judgement. They trade asking the user needlessly against misreading a file.
_CLEAR_CORRELATION = 0.5  # with the polarisation weights
_NEARLY_ALL = 0.75  # of the values: if so many could be indices, they are no figures of merit
_MUCH_WORSE = 2.0  # times SC's errors


def _ask(file: InputFile, ambiguity: str, *choices: str) -> InputError:
    return file.error(f"{ambiguity}: add {' or '.join(choices)}")


def read_mask(listing: Listing) -> np.ndarray | None:
    """Which inputs are frozen, if the file is a mask."""
    file, values, lines, holds = listing
    is_bit = (values == 0) | (values == 1)
    if not (holds.endswith("mask") if holds else is_bit.all() and len(values) > 2):
        return None
    if not is_bit.all():
        raise file.error(f"a mask holds 0 and 1, not {values[~is_bit][0]:g}", lines[~is_bit][0])
    if len(values) & (len(values) - 1) or not 2 <= len(values) <= 1 << 20:
        raise file.error(f"a mask's length is a power of two up to 2^20, not {len(values)}")
    if holds is None and values[0] == values[-1]:
        raise _ask(file, "a 1 may mean frozen or not", "holds=frozen-mask", "holds=unfrozen-mask")
    return values == (values[0] if holds is None else holds == "frozen-mask")


def _check_indices(listing: Listing) -> None:
    values = listing.values
    if (wrong := np.flatnonzero(~is_whole(values))).size:
        raise listing.error(f"{values[wrong[0]]:g} is not a whole number below 2^31", wrong[0])
    by_value = np.argsort(values, kind="stable")
    if (repeats := by_value[1:][np.diff(values[by_value]) == 0]).size:
        raise listing.error(f"the index {values[repeats.min()]:.0f} comes twice", repeats.min())


def _indices(listing: Listing, base: int, length: int) -> np.ndarray:
    values = listing.values.astype(np.int64)
    if (wrong := np.flatnonzero((values < base) | (values >= length + base))).size:
        cause = f"the index {values[wrong[0]]} is not between {base} and {length + base - 1}"
        if len(values) == length:
            cause += "; for figures of merit, add holds=lowest-best or holds=highest-best"
        raise listing.error(cause, wrong[0])
    return values - base


def _trend(figures: np.ndarray) -> int:
    """1 if the reliable positions clearly have the high figures, -1 if the low ones, or else 0."""
    ranks = np.unique(figures, return_inverse=True)[1]
    if not ranks.any():
        return 0
    correlation = np.corrcoef(polarisation_weights(len(ranks)), ranks)[0, 1]
    return int(np.sign(correlation)) if abs(correlation) >= _CLEAR_CORRELATION else 0


def _best_first(file: InputFile, order: np.ndarray, holds: str | None, fit: Fit) -> np.ndarray:
    if len(order) < fit.length:
        raise file.error(f"it orders {len(order)} positions, and n={fit.n} needs {fit.length}")
    if holds is None:
        if not (trend := _trend(np.argsort(order))):
            choices = (f"holds={each}" for each in (*_ORDERS, "ranks"))
            raise _ask(file, "the order's direction is unclear", *choices)
        holds = "best-last" if trend > 0 else "best-first"
    return fit.usable(order if holds == "best-first" else order[::-1])


def _looks_like_merits(values: np.ndarray, length: int) -> bool:
    """One for each position, and neither indices, nor an order or a mask with a few slips."""
    if len(values) != length or are_indices(values):
        return False
    distinct = np.unique(values)
    as_indices = np.count_nonzero(is_whole(distinct) & (distinct >= 0) & (distinct <= length))
    return bool(as_indices < _NEARLY_ALL * length) and len(distinct) > 3


def _by_merit(listing: Listing, fit: Fit) -> np.ndarray:
    """The usable positions, best first. Ties go by the polarisation weight."""
    file, values, lines, holds = listing
    if np.isnan(values).any():
        raise file.error("a figure is NaN", lines[np.isnan(values).argmax()])
    if len(values) != fit.length and not (len(values) > fit.length and is_permutation(values)):
        raise file.error(f"it rates {len(values)} positions, and n={fit.n} needs {fit.length}")
    trend = {"lowest-best": -1, "highest-best": 1}.get(holds or "") or _trend(values)
    if not trend:
        raise _ask(file, "either end may be the best", "holds=lowest-best", "holds=highest-best")
    return fit.usable(np.lexsort((polarisation_weights(len(values)), trend * values))[::-1])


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
            ambiguity = f"its {len(listed)} indices may be the frozen or the unfrozen ones"
            raise _ask(file, ambiguity, "holds=frozen", "holds=unfrozen")
    return np.flatnonzero(is_listed != (holds == "frozen"))


def read_unfrozen(listing: Listing, base: int | None, fit: Fit, count: int) -> np.ndarray:
    """The unfrozen positions. A list or a mask gives its own number of them; the rest, `count`."""
    if (mask := read_mask(listing)) is not None:
        return np.flatnonzero(~mask)
    file, values, _, holds = listing
    if holds in MERITS if holds else _looks_like_merits(values, fit.length):
        return _by_merit(listing, fit)[:count]
    _check_indices(listing)

    is_order = len(values) >= fit.length or (
        np.ptp(values) + 1 == len(values) and (np.diff(values) < 0).any()
    )
    if holds in _ORDERS if holds else is_order:
        base = int(values.min() > 0) if base is None else base
        return _best_first(file, _indices(listing, base, len(values)), holds, fit)[:count]
    if base is None:
        # Any useful code freezes index 0 and uses the last, so one of these usually shows.
        if values.min() > 0 and values.max() < fit.length:
            raise _ask(file, "its indices may count from 0 or from 1", "base=0", "base=1")
        base = int(values.min() > 0)
    return _listed(file, _indices(listing, base, fit.length), holds, fit, count)


def ranks_every_position(listing: Listing, fit: Fit) -> bool:
    """Whether the file serves any k, unlike a list or a mask."""
    return len(listing.values) >= fit.length and read_mask(listing) is None


def looks_like_ranks(listing: Listing, unfrozen: np.ndarray, fit: Fit, sigma: float) -> bool:
    """Whether what was taken for an order gives a far better code as each position's rank."""
    values = listing.values
    if listing.holds or len(values) < fit.length or not (is_permutation(values) and _trend(values)):
        return False
    other = _by_merit(listing, fit)[: len(unfrozen)]
    mirrored = bit_reversed(unfrozen, fit.length)
    as_order, as_ranks, as_mirrored = expected_errors(fit, sigma, unfrozen, other, mirrored)
    return as_order > _MUCH_WORSE * as_ranks and as_ranks <= as_mirrored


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
