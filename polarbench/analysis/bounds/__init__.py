"""Bounds on the best FER of any (n, k) code, on the binary-input AWGN channel."""

from __future__ import annotations

import math

from polarbench.analysis.bounds.normal import limit_fer

BOUNDS = {
    "rcu": "random-coding union bound",
    "meta-converse": "meta-converse",
    "normal": "normal approximation",
}
_LENGTHS = 16, 2**17  # by judgement; benchmarks/bounds.py has checked from 16 to 2^16
_FEWEST_CHECKS = 4  # the meta-converse has not been checked with fewer


def why_none(kind: str, n: int, k: int) -> str | None:
    """Why this size has no value that can be trusted, if so."""
    if k > n:
        return f"the {BOUNDS[kind]} needs k to be at most n"
    shortest, longest = _LENGTHS
    if kind != "normal" and not shortest <= n <= longest:
        return f"the {BOUNDS[kind]} is given only for n from {shortest} to {longest}"
    if kind == "meta-converse" and n - k < _FEWEST_CHECKS:
        return f"the {BOUNDS[kind]} is given only where n - k is {_FEWEST_CHECKS} or more"
    return None


def bound_fer(kind: str, n: int, k: int, ebn0_db: float) -> float:
    """NaN where `why_none` has a reason, and 0 where the value is too small for a float."""
    # Imported here, as SciPy's optimiser is slow to load.
    from polarbench.analysis.bounds.converse import meta_converse
    from polarbench.analysis.bounds.random_coding import random_coding_union

    if why_none(kind, n, k):
        return math.nan
    if kind == "normal":
        return limit_fer(n, k, ebn0_db)
    compute = random_coding_union if kind == "rcu" else meta_converse
    return compute(n, k, k / n * 10 ** (ebn0_db / 10))
