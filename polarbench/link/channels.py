"""The built-in channels."""

from __future__ import annotations

import math

import numpy as np

from polarbench.interfaces import Channel
from polarbench.link.noise import noisy_bpsk


def _mean_llr(ebn0_db: float, rate: float) -> float:
    return 4 * rate * 10 ** (ebn0_db / 10)  # 2/σ²


def _with_signs(magnitudes: np.ndarray | np.float32, bits: np.ndarray) -> np.ndarray:
    return magnitudes * (1 - 2 * bits.astype(np.float32))


class Awgn(Channel):
    """BPSK over additive white Gaussian noise."""

    name = "awgn"
    thread_safe = True
    exact_llrs = True

    def transmit(
        self, codewords: np.ndarray, level: float, rate: float, rng: np.random.Generator
    ) -> np.ndarray:
        mean = _mean_llr(level, rate)
        return noisy_bpsk(codewords, mean, math.sqrt(2 * mean), rng)


class Rayleigh(Channel):
    """BPSK over Rayleigh fading: a new gain of mean power 1 for each bit, known to the receiver."""

    name = "rayleigh"
    thread_safe = True
    exact_llrs = True

    def transmit(
        self, codewords: np.ndarray, level: float, rate: float, rng: np.random.Generator
    ) -> np.ndarray:
        real, imaginary, noise = (noisy_bpsk(codewords, 0.0, 1.0, rng) for _ in range(3))
        means = (real * real + imaginary * imaginary) * np.float32(_mean_llr(level, rate) / 2)
        return _with_signs(means, codewords) + noise * np.sqrt(2 * means)


class Bsc(Channel):
    """The binary symmetric channel: each bit flips with the given probability."""

    name = "bsc"
    level = "prob"
    thread_safe = True
    exact_llrs = True

    def transmit(
        self, codewords: np.ndarray, level: float, rate: float, rng: np.random.Generator
    ) -> np.ndarray:
        with np.errstate(divide="ignore"):
            llr = np.float32(np.log1p(-level) - np.log(level))
        return _with_signs(llr, codewords ^ (rng.random(codewords.shape) < level))


class Bec(Channel):
    """The binary erasure channel: an LLR is 0 with the given probability, and else infinite."""

    name = "bec"
    level = "prob"
    thread_safe = True
    exact_llrs = True

    def transmit(
        self, codewords: np.ndarray, level: float, rate: float, rng: np.random.Generator
    ) -> np.ndarray:
        llrs = _with_signs(np.float32(np.inf), codewords)
        llrs[rng.random(codewords.shape) < level] = 0
        return llrs
