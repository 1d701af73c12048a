"""Estimates of error rates too low to count. docs/methods/estimator.md has the method.

A frame x is a random codeword and a vector of standard normal deviates, which the channel's noise
model turns into LLRs. Its density is p(x), and f(x) is 1 if the decoder fails on it. The aim is
FER = ∫ p·f. Throughout, an LLR has the sign that makes it negative where its bit is wrong.

| modules | job |
| --- | --- |
| `table`, `tilts`, `frames` | draw exponentially tilted noise, and decode it |
| `codewords`, `impulses`, `proposals` | find sets of bits on which the decoder fails |
| `mixture`, `cross_entropy` | importance sampling at those sets, and the mixture's weights |
| `smc`, `annealing`, `tempering` | sequential Monte Carlo (SMC), and its two paths |
| `trials`, `statistics`, `bound` | one unbiased estimate, the interval, and a lower bound |
| `pilot`, `diagnostics`, `estimator` | fix a design, decide whether to trust it, and run it |

The constants cost precision or time, and add no bias to a trial. Unless a comment gives another
source, each was chosen by judgement, with the fixed cases of benchmarks/rare as a guide. That
benchmark tests them together, against known rates.
"""

from __future__ import annotations

from polarbench import Estimator, hookimpl
from polarbench_rare.estimator import Smc

__all__: list[str] = []


@hookimpl
def polarbench_estimators() -> list[type[Estimator]]:
    return [Smc]
