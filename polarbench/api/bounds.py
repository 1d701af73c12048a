"""`bound`: the best FER that any code of a size can have."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any, overload

import numpy as np

from polarbench.analysis.bounds import BOUNDS, bound_fer, why_none
from polarbench.errors import InputError, unknown
from polarbench.results.levels import Levels, parse_levels

_LARGEST = 2**31


def check_request(kind: str, n: int, k: int) -> None:
    if not isinstance(kind, str) or kind not in BOUNDS:
        raise unknown("bound", str(kind), BOUNDS)
    for name, size in ("n", n), ("k", k):
        if isinstance(size, bool) or not isinstance(size, numbers.Integral):
            raise InputError(f"{name} must be a whole number, not {size!r}")
    if not 1 <= k <= n <= _LARGEST:
        raise InputError(f"n={n} and k={k} are not valid: give 1 ≤ k ≤ n ≤ {_LARGEST}")


@overload
def bound(kind: str, *, n: int, k: int, snr: float) -> float: ...
@overload
def bound(kind: str, *, n: int, k: int, snr: str | Iterable[float]) -> np.ndarray: ...
def bound(kind: str, *, n: int, k: int, snr: Levels) -> float | np.ndarray:
    """The FER of a bound for (n, k) codes on the binary-input AWGN channel.

    `kind` is `rcu` (some code is this good), `meta-converse` (none is better) or `normal` (an
    approximation). `snr` is Eb/N0 in dB. A number gives a float; a list, or a range such as
    `"1:0.25:4"`, gives an array in the same order. A size with no trusted value is refused.
    """
    check_request(kind, n, k)
    if reason := why_none(kind, n, k):
        raise InputError(reason)
    given: Any = snr.tolist() if isinstance(snr, np.ndarray) else snr
    if isinstance(given, str):
        levels = list(parse_levels("snr", given))
    elif isinstance(given, Iterable):
        levels = [parse_levels("snr", [each])[0] for each in given]  # repeats keep their places
    else:
        return float(bound(kind, n=n, k=k, snr=[given])[0])
    return np.array([bound_fer(kind, int(n), int(k), level) for level in levels])
