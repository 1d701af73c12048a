"""The meta-converse: no code has a lower FER.

Test the channel W against a law Q of the output, with false alarms of 1/M for M codewords. The
misses of the best test bound the FER. Q is the capacity-achieving law, so the test sets a threshold
on the information density I = log(W/Q): FER ≥ W[I < γ], where Q[I ≥ γ] = 1/M. A saddlepoint only
chooses the tilt under which a convolution gives the law of I.

Y. Polyanskiy, H. V. Poor and S. Verdú, "Channel coding rate in the finite blocklength regime",
IEEE Trans. Inf. Theory 56(5), 2010.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import brentq

from polarbench.analysis.bounds.laws import LOG_UNDERFLOW, Llrs, log_gaussian_tail


def tilt_to_threshold(llrs: Llrs, n: int, k: int) -> float:
    """The tilt that puts the mean of I near the test's threshold."""
    information = llrs.information(1)

    def excess(tilt: float) -> float:
        """About log(M·Q[I > γ]), with γ at the tilted mean."""
        term, log_sum = llrs.tilted(information, tilt)
        log_factor = log_gaussian_tail((1 - tilt) * math.sqrt(n * term.variance))
        return k * math.log(2) + n * (log_sum - (1 - tilt) * term.mean) + log_factor

    return 0 if excess(0) >= 0 else 1 if excess(1) <= 0 else brentq(excess, 0, 1, xtol=1e-6)


def meta_converse(n: int, k: int, esn0: float) -> float:
    if math.log(n) - esn0 < LOG_UNDERFLOW:  # as even uncoded bits do
        return 0.0
    llrs, log_m = Llrs(esn0), k * math.log(2)
    tilt = tilt_to_threshold(llrs, n, k)
    term, log_sum = llrs.tilted(llrs.information(1), tilt)
    if n * (log_sum + tilt * term.mean) < LOG_UNDERFLOW:
        return 0.0

    total = term.summed(n)
    thresholds = total.values
    log_p = np.log(total.weights) + n * log_sum + tilt * thresholds
    log_q_from = np.logaddexp.accumulate((log_p - thresholds)[::-1])[::-1]
    best = max(int(np.count_nonzero(log_q_from > -log_m)) - 1, 0)
    # Q[I ≥ γ] exceeds 1/M by a part of the cell at γ, and the test misses that part too.
    spare = -math.expm1(min(-log_m - log_q_from[best], 0))
    partial = spare * math.exp(thresholds[best] + log_q_from[best])
    return min(float(np.exp(log_p[:best]).sum()) + partial, 1.0)
