"""95% intervals for error rates."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

TAIL = 0.025
# Fewer cannot show that another setting is the better: 7 to 0 is the first score with p < 0.02.
TELLING_ERRORS = 7
FEW_ERRORS = 20  # with fewer, the ends of a count's interval are over 2.5 times apart
# From this many events on, the normal law is right to 1e-4 of an interval's width, and SciPy's
# functions are not.
_MANY = 1e10


def _inverted(cdf: Callable[[float], float], share: float, claimed: float, ceiling: float) -> float:
    """Where `cdf` reaches `share`. SciPy's inverses are far off at some arguments, such as 1000."""
    if math.isclose(cdf(claimed), share, rel_tol=0, abs_tol=1e-7 * min(share, 1 - share)):
        return float(claimed)
    low, high = 0.0, ceiling
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if cdf(middle) < share else (low, middle)
    return middle


def _beta_quantile(a: int, b: int, share: float) -> float:
    from scipy.special import betainc, betaincinv, ndtri

    if min(a, b) >= _MANY:
        return a / (a + b) + float(ndtri(share)) * math.sqrt(a * b / (a + b) ** 3)
    shapes = float(a), float(b)
    return _inverted(functools.partial(betainc, *shapes), share, betaincinv(*shapes, share), 1.0)


def gamma_quantile(mean: float, variance: float, share: float) -> float:
    from scipy.special import gammainc, gammaincinv, ndtri

    shape = mean**2 / variance
    if shape >= _MANY:
        return mean + float(ndtri(share)) * math.sqrt(variance)
    cdf, ceiling = functools.partial(gammainc, shape), 2 * shape + 1000
    return _inverted(cdf, share, gammaincinv(shape, share), ceiling) * variance / mean


def binomial_interval(errors: int, trials: int, tail: float = TAIL) -> tuple[float, float]:
    """Clopper and Pearson's exact interval for e errors in N trials.

    It runs from the `tail` quantile of Beta(e, N - e + 1) to the 1 - `tail` quantile of
    Beta(e + 1, N - e). It contains the exact interval for sampling until a set number of errors,
    and so holds whichever limit stopped a point.

    C. J. Clopper and E. S. Pearson, "The use of confidence or fiducial limits illustrated in the
    case of the binomial", Biometrika 26, 1934.
    """
    errors, trials = int(errors), int(trials)  # NumPy's would overflow
    if 2 * errors > trials:  # floats are too coarse near 1
        low, high = binomial_interval(trials - errors, trials, tail)
        return 1 - high, 1 - low
    low = _beta_quantile(errors, trials - errors + 1, tail) if errors else 0.0
    high = _beta_quantile(errors + 1, trials - errors, 1 - tail) if trials else 1.0
    return low, high


def ber_interval(counts: Any, k: int) -> tuple[float, float]:
    """An interval that takes frames, not bits, as the independent trials.

    This is Fay and Feuer's interval for a sum of weighted events, with a burst's size as its
    weight. For m bit errors with variance v, its ends are quantiles of two gamma laws: the lower
    has mean m and variance v, and the upper m + w and v + w², which allows for one more burst of w.
    Unlike the paper, v includes one more burst of the mean size, and w may exceed all that were
    seen.

    M. P. Fay and E. J. Feuer, "Confidence intervals for directly standardized rates: a method based
    on the gamma distribution", Statistics in Medicine 16, 1997.
    """
    fer_low, fer_high = binomial_interval(counts.frame_errors, counts.frames)
    errors, total, frames = int(counts.frame_errors), int(counts.bit_errors), int(counts.frames)
    if not errors:
        return 0.0, fer_high
    spread = int(counts.bit_error_squares) * frames - total**2  # in floats it would cancel
    variance = spread / frames + (total / errors) ** 2
    # A few errors say little about how large bursts get: the prior of k/2 fades as they come.
    # It is by judgement, and tests/analysis/test_statistics.py simulates the coverage.
    unseen = max(counts.largest_burst, k / 2 / errors**0.5)
    bits = frames * int(k)
    low = max(gamma_quantile(total, variance, TAIL) / bits, fer_low / k)
    high = min(gamma_quantile(total + unseen, variance + unseen**2, 1 - TAIL) / bits, fer_high)
    return min(low, total / bits), max(high, total / bits)  # an interval may be below rounding
