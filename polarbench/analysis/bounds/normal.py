"""The normal approximation to the best FER of any code on the binary-input AWGN channel.

k ≈ nC - √(nV)·Q⁻¹(FER) + ½·log2 n, for the capacity C and the dispersion V. It is an approximation,
not a bound: it is rough below n ≈ 100.

Y. Polyanskiy, H. V. Poor and S. Verdú, "Channel coding rate in the finite blocklength regime",
IEEE Trans. Inf. Theory 56(5), 2010.
"""

from __future__ import annotations

import math

import numpy as np

_NOISE = np.linspace(-12, 12, 961)  # in σ; by judgement, far wider and finer than a float needs
_WEIGHTS = np.exp(-(_NOISE**2) / 2) / np.exp(-(_NOISE**2) / 2).sum()
_SEARCH_DB = -10.0, 20.0  # Eb/N0; by judgement, beyond it no limit is worth showing


def capacity_and_dispersion(esn0: float) -> tuple[float, float]:
    """C and V in bits, at a linear Es/N0."""
    information = 1 - np.logaddexp(0, -4 * esn0 - math.sqrt(8 * esn0) * _NOISE) / math.log(2)
    capacity = float(_WEIGHTS @ information)
    return capacity, float(_WEIGHTS @ (information - capacity) ** 2)


def limit_fer(n: int, k: int, ebn0_db: float) -> float:
    capacity, dispersion = capacity_and_dispersion(k / n * 10 ** (ebn0_db / 10))
    margin = n * capacity - k + math.log2(n) / 2
    return math.erfc(margin / math.sqrt(2 * n * max(dispersion, 1e-300))) / 2


def limit_snr(n: int, k: int, fer: float) -> float | None:
    """The Eb/N0 in dB at which the approximation reaches `fer`, if it does so in a sane range."""
    from scipy.optimize import brentq

    low, high = _SEARCH_DB
    if not limit_fer(n, k, high) < fer < limit_fer(n, k, low):
        return None
    return float(brentq(lambda snr: limit_fer(n, k, snr) - fer, low, high, xtol=1e-5))
