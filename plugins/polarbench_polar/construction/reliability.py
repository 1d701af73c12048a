"""Which bit channels are the most reliable. Indices are natural: there is no bit reversal.

Each step of the transform turns two channels into a worse and a better one.

- The Bhattacharyya parameters y and z give y + z - y·z and y·z (Arıkan).
- In the Gaussian approximation (Trifonov), the mean LLRs a and b give a + b for the better channel,
  and φ⁻¹(1 - (1 - φ(a))·(1 - φ(b))) for the worse.
- The polarisation weight of an index with the bits bⱼ is Σ bⱼ·2^(j/4) (He et al.).

References:
    - E. Arıkan, "Channel polarization: a method for constructing capacity-achieving codes for
      symmetric binary-input memoryless channels", IEEE Trans. Inf. Theory 55(7), 2009.
    - P. Trifonov, "Efficient design and decoding of polar codes", IEEE Trans. Commun. 60(11), 2012.
    - G. He et al., "β-expansion: a theoretical framework for fast and recursive construction of
      polar codes", IEEE GLOBECOM, 2017.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from importlib import resources

import numpy as np

from polarbench import InputError, cached_array
from polarbench_polar.construction import tal_vardy
from polarbench_polar.construction.fitting import Fit, next_runs

REED_MULLER = "rm", "rm-lowest"
FIXED_ORDERS = ("pw", *REED_MULLER, "5g")  # the same for any channel
METHODS = ("tal-vardy", "ga", "bhattacharyya", *FIXED_ORDERS)
SNR_RANGE = -20.0, 40.0  # dB, by judgement: wider than any useful design

# The default design SNR is where SC decoding has this FER, by judgement. A code with a CRC is meant
# for list decoding, which works at a lower SNR.
_DESIGN_FER_WITH_CRC = 5e-2
_DESIGN_FER_PLAIN = 1e-2
_DESIGN_STEP_DB = 0.05  # so that the default is a round figure, which a user can type
_USELESS, _PERFECT = 1e-300, 1e30  # the qualities of a punctured and a shortened bit


def noise_deviation(ebn0_db: float, rate: float) -> float:
    return (2 * rate * 10 ** (ebn0_db / 10)) ** -0.5


def _evolve(fit: Fit, start: float, worse: Callable[..., np.ndarray]) -> np.ndarray:
    """Follow a measure of quality down the tree. For the better channel, qualities add up."""

    def children(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.column_stack([worse(a, b), a + b]).ravel()

    first, rest, count = fit.runs(np.array([start]), np.array([_USELESS]), np.array([_PERFECT]))
    while len(first) < fit.length:
        first, rest, count = next_runs(first, rest, count, fit.length // len(first) // 2, children)
    return first if count else rest


def _worse_exponent(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """y, z → y + z - yz for y = exp(-a) and z = exp(-b), accurate at both ends."""
    low, high = np.minimum(a, b), np.maximum(a, b)
    near_one = -np.log1p(-np.expm1(-np.minimum(low, 1)) * np.expm1(-high))
    return np.where(low < 1, near_one, low - np.log1p(np.exp(low - high) - np.exp(-high)))


def _phi_table() -> tuple[np.ndarray, np.ndarray]:
    """log m and log(-log φ(m)), where φ(m) = 1 - E[tanh(L/2)] for L ~ N(m, 2m)."""
    means = np.geomspace(1e-4, 1e9, 1200)[:, None]
    # φ(m) = exp(-m/4) E[sech(X/2)] for X ~ N(0, 2m): a smooth integrand that cannot underflow.
    x = np.linspace(-1, 1, 401) * np.minimum(12 * np.sqrt(2 * means), 80)
    density = np.exp(-(x**2) / (4 * means)) / np.sqrt(4 * math.pi * means)
    exponents = means[:, 0] / 4 - np.log(np.trapezoid(density / np.cosh(x / 2), x))
    # Towards zero, -log φ(m) is m/2.
    return np.log(np.append(1e-300, means)), np.log(np.append(0.5e-300, exponents))


def _llr_means(fit: Fit, sigma: float, table: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """The Gaussian approximation of density evolution."""
    log_means, log_exponents = table

    def worse(*means: np.ndarray) -> np.ndarray:
        inputs = (np.exp(np.interp(np.log(each), log_means, log_exponents)) for each in means)
        exponents = np.maximum(_worse_exponent(*inputs), _USELESS)
        return np.exp(np.interp(np.log(exponents), log_exponents, log_means))

    return _evolve(fit, 2 / sigma**2, worse)


def polarisation_weights(n: int) -> np.ndarray:
    indices = np.arange(n)
    return sum((indices >> bit & 1) * 2 ** (bit / 4) for bit in range(n.bit_length())) + np.zeros(n)


def nr_order(length: int) -> np.ndarray:
    """The inputs below `length`, from the most to the least reliable, as 5G NR ranks them.

    Args:
        length: The mother code's length, up to 1024.

    Returns:
        The numbers from 0 to `length` - 1 as int64, in the reverse order of table 5.3.1.2-1 of 3GPP
            TS 38.212. The first k are the unfrozen inputs of a code without rate matching.

    Raises:
        InputError: If `length` is above 1024.
    """
    table = resources.files(__package__).joinpath("nr_sequence.txt").read_text()
    order = np.loadtxt(table.splitlines(), np.int64).ravel()[::-1]
    if length > len(order):
        raise InputError(f"the 5G order ends at n={len(order)}: lower n, or use construction=pw")
    return order[order < length]


def reliability_order(method: str, fit: Fit, sigma: float) -> np.ndarray:
    """The usable indices from the most to the least reliable, for AWGN of this deviation."""
    if method == "5g":
        return fit.usable(nr_order(fit.length))
    tie_breaks = polarisation_weights(fit.length)
    if method == "rm-lowest":  # as in Duffy's GRAND-MATLAB
        tie_breaks = -np.arange(fit.length)
    if method == "tal-vardy":
        bounds = cached_array(tal_vardy.error_bounds, fit.n, fit.punctures, sigma)
        quality = -np.minimum(bounds, 0.5 - 1e-9)  # rounding error cannot rank useless channels
    elif method == "ga":
        quality = _llr_means(fit, sigma, _phi_table())
    elif method == "bhattacharyya":
        quality = _evolve(fit, 1 / (2 * sigma**2), _worse_exponent)
    elif method in REED_MULLER:
        quality = np.bitwise_count(np.arange(fit.length))
    else:
        quality = tie_breaks
    return fit.usable(np.lexsort((tie_breaks, quality))[::-1])


def leaf_means(fit: Fit, bhattacharyya: float) -> np.ndarray:
    """Each input's mean LLR, on the Gaussian channel with this Bhattacharyya parameter."""
    sigma = (-2 * math.log(min(max(bhattacharyya, 1e-30), 0.999))) ** -0.5
    return _llr_means(fit, sigma, _phi_table())


def sc_errors(fit: Fit, frozen: np.ndarray, bhattacharyya: float) -> float:
    """The union bound on SC's FER there."""
    return _error_sum(leaf_means(fit, bhattacharyya)[~frozen])


def _error_sum(means: np.ndarray) -> float:
    return sum(math.erfc(math.sqrt(mean) / 2) / 2 for mean in means[means < 200])


def input_errors(fit: Fit, sigma: float) -> np.ndarray:
    """SC's error probability at each input, by the Gaussian approximation."""
    means = _llr_means(fit, sigma, _phi_table())
    return np.array([math.erfc(math.sqrt(mean) / 2) / 2 for mean in means])


def expected_errors(fit: Fit, sigma: float, *unfrozen_sets: np.ndarray) -> list[float]:
    """For each set, the union bound on SC's FER, by the Gaussian approximation."""
    means = _llr_means(fit, sigma, _phi_table())
    return [_error_sum(means[unfrozen]) for unfrozen in unfrozen_sets]


def design_fer(crc_bits: int) -> float:
    return _DESIGN_FER_WITH_CRC if crc_bits else _DESIGN_FER_PLAIN


def default_design_snr(fit: Fit, k: int, crc_bits: int) -> float:
    """The Eb/N0 in dB at which, by the Gaussian approximation, SC reaches the design FER."""
    table = _phi_table()
    target = design_fer(crc_bits)
    low, high = (round(limit / _DESIGN_STEP_DB) for limit in SNR_RANGE)
    while high - low > 1:
        middle = (low + high) // 2
        means = _llr_means(fit, noise_deviation(middle * _DESIGN_STEP_DB, k / fit.n), table)
        used = np.sort(means[fit.sent])[-(k + crc_bits) :]
        low, high = (middle, high) if -math.expm1(-_error_sum(used)) > target else (low, middle)
    return round(high * _DESIGN_STEP_DB, 2)
