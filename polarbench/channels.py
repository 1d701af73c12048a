"""The built-in channels."""

from __future__ import annotations

import math

import numpy as np

from polarbench.interfaces import Channel
from polarbench.noise import noisy_bpsk


class Awgn(Channel):
    """BPSK over additive white Gaussian noise."""

    name = "awgn"
    thread_safe = True

    def transmit(
        self, codewords: np.ndarray, level: float, rate: float, rng: np.random.Generator
    ) -> np.ndarray:
        mean = 4 * rate * 10 ** (level / 10)  # 2/σ²
        return noisy_bpsk(codewords, mean, math.sqrt(2 * mean), rng)
