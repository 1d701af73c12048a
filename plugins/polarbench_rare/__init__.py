"""Estimates of error rates too low to count. docs/estimator.md has the method.

`table`, `tilts` and `frames` make noise and decode it. `mixture` pushes the noise at sets of bits:
the code's weak spots, `codewords` and `impulses`. `smc`, `tempering` and `annealing` measure.
`pilot` and `shares` settle a design, `statistics` and `bound` give the figures, and `estimator`
joins them.
"""

from __future__ import annotations

from polarbench import Estimator, hookimpl
from polarbench_rare.estimator import Smc

__all__: list[str] = []


@hookimpl
def polarbench_estimators() -> list[type[Estimator]]:
    return [Smc]
