"""95% intervals for error rates."""

from __future__ import annotations

from polarbench.results.counts import Counts

TAIL = 0.025


def binomial_interval(errors: int, trials: int, tail: float = TAIL) -> tuple[float, float]:
    """Clopper and Pearson's exact interval.

    It contains the exact interval for sampling until a set number of errors, and so holds
    whichever limit stopped a point.
    """
    from scipy.special import betaincinv

    low = betaincinv(errors, trials - errors + 1, tail) if errors else 0.0
    high = betaincinv(errors + 1, trials - errors, 1 - tail) if errors < trials else 1.0
    return float(low), float(high)


def ber_interval(counts: Counts, k: int) -> tuple[float, float]:
    """An interval that takes frames, not bits, as the independent trials.

    This is Fay and Feuer's gamma interval (Statistics in Medicine 16, 1997) for a sum of weighted
    events, with a burst's size as its weight. Its upper end allows for one more large burst.
    """
    from scipy.special import gammaincinv

    def quantile(mean: float, variance: float, share: float) -> float:
        return float(gammaincinv(mean**2 / variance, share)) * variance / mean

    fer_low, fer_high = binomial_interval(counts.frame_errors, counts.frames)
    errors, total, bits = counts.frame_errors, counts.bit_errors, counts.frames * k
    if not errors:
        return 0.0, fer_high
    variance = counts.bit_error_squares - total**2 / counts.frames + (total / errors) ** 2
    # A few errors say little about how large bursts get: the prior of k/2 fades as they come.
    unseen = max(counts.largest_burst, k / 2 / errors**0.5)
    low = quantile(total, variance, TAIL) / bits
    high = quantile(total + unseen, variance + unseen**2, 1 - TAIL) / bits
    return max(low, fer_low / k), min(high, fer_high)
