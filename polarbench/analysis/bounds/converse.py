"""The meta-converse: no code has a lower FER.

For any law Q of the output and any threshold γ, with J = log W(Y|X)/Q(Y) and M codewords,
FER ≥ P[J ≤ γ] + e^γ·(Q[J > γ] - 1/M) (Polyanskiy, Poor and Verdú, 2010). Q is the product law
that attains the sphere-packing exponent, Q(y) ∝ E[W(y|X)^s]^(1/s). A saddlepoint only chooses s:
the bound holds for every s, and its probabilities come from a convolution.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import brentq

from polarbench.analysis.bounds.laws import LOG_UNDERFLOW, Law, Llrs, log_gaussian_tail

_LEAST_S = 1e-3


def _ratio(llrs: Llrs, s: float) -> tuple[Law, float]:
    """One term of J, tilted by 1 - s, and the log of the tilt's divisor."""
    unscaled = llrs.information(s) / s
    log_scale = llrs.tilted(unscaled, 1)[1]  # makes Q add up to 1
    return llrs.tilted(unscaled + log_scale, 1 - s)


def best_s(llrs: Llrs, n: int, log_m: float) -> float:
    def excess(s: float) -> float:
        """About log(M·Q[J > γ]), with γ at the tilted mean. The best test makes it 0."""
        term, log_sum = _ratio(llrs, s)
        spread = s * math.sqrt(n * term.variance)
        return log_m + n * (log_sum - s * term.mean) + log_gaussian_tail(spread)

    if excess(1) >= 0:
        return 1.0
    return _LEAST_S if excess(_LEAST_S) <= 0 else brentq(excess, _LEAST_S, 1, rtol=1e-6)


def meta_converse(n: int, k: int, esn0: float) -> float:
    if math.log(n) - esn0 < LOG_UNDERFLOW:  # as even uncoded bits do
        return 0.0
    llrs, log_m = Llrs(esn0), k * math.log(2)
    s = best_s(llrs, n, log_m)
    term, log_sum = _ratio(llrs, s)
    if n * (log_sum + (1 - s) * term.mean) < LOG_UNDERFLOW:
        return 0.0

    total = term.summed(n)
    thresholds = total.values
    log_p = np.log(total.weights) + n * log_sum + (1 - s) * thresholds
    log_q_from = np.logaddexp.accumulate((log_p - thresholds)[::-1])[::-1]
    best = max(int(np.count_nonzero(log_q_from > -log_m)) - 1, 0)
    # Q[J ≥ γ] exceeds 1/M by a part of the cell at γ, and the bound takes that part too.
    spare = -math.expm1(min(-log_m - log_q_from[best], 0))
    partial = spare * math.exp(thresholds[best] + log_q_from[best])
    return min(float(np.exp(log_p[:best]).sum()) + partial, 1.0)
