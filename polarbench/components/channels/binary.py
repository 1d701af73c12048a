"""The channels that send one bit at a time."""

from __future__ import annotations

import math

import numpy as np

from polarbench.components.channels.noise import noisy_bpsk
from polarbench.components.interfaces import Channel


def _mean_llr(ebn0_db: float, rate: float) -> float:
    return 4 * rate * 10 ** (ebn0_db / 10)  # 2/σ²


def _with_signs(magnitudes: np.ndarray | np.float32, bits: np.ndarray) -> np.ndarray:
    return magnitudes * (1 - 2 * bits.astype(np.float32))


def _bsc_llr(prob: float) -> np.float32:
    with np.errstate(divide="ignore"):
        return np.float32(np.log1p(-prob) - np.log(prob))


def _is_among_lowest(deviates: np.ndarray, share: float) -> np.ndarray:
    from scipy.special import ndtri

    return deviates < ndtri(share)


class Awgn(Channel):
    """BPSK over additive white Gaussian noise.

    A 0 is sent as +1. The noise has the variance σ² = n / (2k·Eb/N0), and an LLR is 2y/σ².
    """

    name = "awgn"
    other_names = "bpsk", "bi-awgn", "gaussian"
    thread_safe = True
    exact_llrs = True
    is_binary_awgn = True

    def transmit(
        self, codewords: np.ndarray, level: float, rate: float, rng: np.random.Generator
    ) -> np.ndarray:
        mean = _mean_llr(level, rate)
        return noisy_bpsk(codewords, mean, math.sqrt(2 * mean), rng)

    def llr_quantiles(self, deviates: np.ndarray, level: float, rate: float) -> np.ndarray:
        mean = _mean_llr(level, rate)
        return mean + math.sqrt(2 * mean) * deviates


class Rayleigh(Channel):
    """BPSK over Rayleigh fading: a new gain of mean power 1 for each bit, known to the receiver."""

    name = "rayleigh"
    other_names = ("fading",)
    thread_safe = True
    exact_llrs = True

    def transmit(
        self, codewords: np.ndarray, level: float, rate: float, rng: np.random.Generator
    ) -> np.ndarray:
        real, imaginary, noise = (noisy_bpsk(codewords, 0.0, 1.0, rng) for _ in range(3))
        means = (real * real + imaginary * imaginary) * np.float32(_mean_llr(level, rate) / 2)
        return _with_signs(means, codewords) + noise * np.sqrt(2 * means)

    def llr_quantiles(self, deviates: np.ndarray, level: float, rate: float) -> np.ndarray:
        from scipy.special import log_ndtr

        # The LLR is exponential on each side of 0: its density falls as exp(-decay·l) above, and
        # as exp((1 + decay)·l) below.
        root = math.sqrt(1 + 4 / _mean_llr(level, rate))
        decay = (root - 1) / 2
        below = (log_ndtr(deviates) - math.log(decay / root)) / (1 + decay)
        above = (math.log((1 + decay) / root) - log_ndtr(-deviates)) / decay
        return np.where(below < 0, below, above)


class Bsc(Channel):
    """The binary symmetric channel: each bit flips with the given probability."""

    name = "bsc"
    other_names = ("binary-symmetric",)
    level = "prob"
    thread_safe = True
    exact_llrs = True

    def transmit(
        self, codewords: np.ndarray, level: float, rate: float, rng: np.random.Generator
    ) -> np.ndarray:
        return _with_signs(_bsc_llr(level), codewords ^ (rng.random(codewords.shape) < level))

    def llr_quantiles(self, deviates: np.ndarray, level: float, rate: float) -> np.ndarray:
        is_wrong = _is_among_lowest(deviates, min(level, 1 - level))
        return _with_signs(abs(_bsc_llr(level)), is_wrong)


class Bec(Channel):
    """The binary erasure channel: an LLR is 0 with the given probability, and else infinite."""

    name = "bec"
    other_names = ("erasure",)
    level = "prob"
    thread_safe = True
    exact_llrs = True

    def transmit(
        self, codewords: np.ndarray, level: float, rate: float, rng: np.random.Generator
    ) -> np.ndarray:
        llrs = _with_signs(np.float32(np.inf), codewords)
        llrs[rng.random(codewords.shape) < level] = 0
        return llrs

    def llr_quantiles(self, deviates: np.ndarray, level: float, rate: float) -> np.ndarray:
        return np.where(_is_among_lowest(deviates, level), 0.0, np.inf)
