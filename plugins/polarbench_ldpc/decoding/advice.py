"""Better values where the default scale or offset at least doubles the FER.

The rules follow `benchmarks/advice_grid.py`. results/tables/defaults.md has its grid.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from polarbench_ldpc.codes import LdpcCode


class _Rule(NamedTuple):
    value: float
    shortest: int
    highest_rate: float = 1.0


# By the median number of checks on a transmitted bit. That is 1 in 5G's codes of low rate.
_RULES = {
    "scale": {
        1: _Rule(0.65, 512),
        2: _Rule(0.9, 32),
        3: _Rule(0.8, 32),
        4: _Rule(0.65, 128),
        5: _Rule(0.65, 2048),
    },
    "offset": {1: _Rule(0.5, 512, 0.25), 2: _Rule(0.3, 512, 0.5), 3: _Rule(0.5, 512, 0.5)},
}


def better(code: LdpcCode, option: str) -> tuple[float, str] | None:
    """The value to advise for `scale` or `offset`, and the reason."""
    degrees = np.bincount(code.checks.bits, minlength=code.n)[: code.n]
    median = int(np.ceil(np.median(degrees)))
    rule = _RULES[option].get(median)
    if rule is None or code.n < rule.shortest or code.k > rule.highest_rate * code.n:
        return None
    return rule.value, f"the default suits 6 checks on a bit, not about {median}"
