"""The QAM channel."""

from __future__ import annotations

import math

import numpy as np

from polarbench.components.channels.binary import Awgn
from polarbench.components.channels.constellation import axis_labels, axis_points, received_llrs
from polarbench.components.channels.noise import standard_normal
from polarbench.components.channels.noise_models import DEVIATES, Quantiles
from polarbench.components.interfaces import Channel, NoiseModel
from polarbench.components.options import Option


class Qam(Channel):
    """Square QAM with the Gray maps of 5G NR, over additive white Gaussian noise.

    The maps are those of 3GPP TS 38.211, clause 5.1. The channel has no interleaver of its own, and
    random bits fill a frame's last symbol. Es/N0 is Eb/N0 times k/n times the bits of a symbol.

    Fading has Rayleigh gains of mean power 1, which the receiver knows. `fading=rayleigh` draws one
    for each symbol. `fading=block` cuts a frame into `gains` equal parts and draws one for each,
    and its errors are counted and never estimated. A code with HARQ sets `gains` to its rounds.
    """

    name = "qam"
    other_names = (
        *(f"{form}:order={m}" for m in (16, 64, 256, 1024) for form in (f"{m}qam", f"qam{m}")),
        *("qpsk:order=4", "block-fading:fading=block"),
    )
    thread_safe = True
    options = (
        Option.choice("order", ("16", "4", "64", "256", "1024"), "points of the constellation"),
        Option.choice("demapper", ("exact", "max-log"), "sum over all points, or take the nearest"),
        Option.choice("fading", ("none", "rayleigh", "block"), "a gain for each symbol, or block"),
        Option.integer("gains", 1, "in a frame, with fading=block", 1, 1024),
    )

    def __init__(
        self, order: str = "16", demapper: str = "exact", fading: str = "none", gains: int = 1
    ) -> None:
        self._gains = gains if fading == "block" else None
        self.settle("gains", self._gains)
        self.bits_per_symbol = int(order).bit_length() - 1
        self.is_fading = fading != "none"
        self.is_bpsk_twice = self.bits_per_symbol == 2 and not self.is_fading
        self._is_exact = demapper == "exact"

    @property
    def exact_llrs(self) -> bool:  # type: ignore[override]
        """Above order 4, bits share an axis, and their LLRs do not give a word's likelihood."""
        return self.bits_per_symbol == 2

    @property
    def is_binary_awgn(self) -> bool:  # type: ignore[override]
        return self.is_bpsk_twice

    def padded(self, codewords: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Random bits, which the receiver does not know, fill each frame's last symbol."""
        if not (missing := -codewords.shape[-1] % self.bits_per_symbol):
            return codewords
        filling = rng.integers(0, 2, (*codewords.shape[:-1], missing), np.uint8)
        return np.concatenate([codewords, filling], axis=-1)

    def deviation(self, level: float, rate: float) -> float:
        """Of the noise on an axis whose points lie 2 apart."""
        energy = 2 * (2**self.bits_per_symbol - 1) / 3
        esn0 = rate * self.bits_per_symbol * 10 ** (level / 10)
        return math.sqrt(energy / (2 * esn0))

    def received(
        self,
        bits: np.ndarray,
        noise: np.ndarray,
        powers: np.ndarray | None,
        level: float,
        rate: float,
    ) -> np.ndarray:
        """The LLRs of whole symbols, given a deviate for each axis and a power for each symbol."""
        depth, deviation = self.bits_per_symbol // 2, self.deviation(level, rate)
        return received_llrs(bits, depth, noise, powers, deviation, self._is_exact)

    def transmit(
        self, codewords: np.ndarray, level: float, rate: float, rng: np.random.Generator
    ) -> np.ndarray:
        bits = self.padded(codewords, rng)
        symbols, powers = bits.size // self.bits_per_symbol, None
        noise = standard_normal((2 * symbols,), rng)
        if self.is_fading:
            length = bits.shape[-1] // self.bits_per_symbol
            shape = symbols // length, self._gains or length
            real, imaginary = (standard_normal(shape, rng) for _ in range(2))
            powers = (real * real + imaginary * imaginary) * np.float32(0.5)
            if self._gains:
                powers = powers.take(np.arange(length) * self._gains // length, axis=1)
        llrs = self.received(bits, noise, powers, level, rate)
        return np.ascontiguousarray(llrs[..., : codewords.shape[-1]])

    def llr_quantiles(self, deviates: np.ndarray, level: float, rate: float) -> np.ndarray | None:
        return Awgn().llr_quantiles(deviates, level, rate) if self.is_bpsk_twice else None

    def noise_model(self, level: float, rate: float) -> NoiseModel | None:
        return None if self.is_bpsk_twice or self._gains else _QamNoise(self, level, rate)


class _QamNoise(NoiseModel):
    axes = 2

    def __init__(self, channel: Qam, level: float, rate: float) -> None:
        from scipy.special import log_ndtr

        self._channel, self._level, self._rate = channel, level, rate
        self.bits_per_axis, self.has_gain = channel.bits_per_symbol // 2, channel.is_fading
        self._powers = Quantiles(-log_ndtr(-DEVIATES))  # exponential, with mean 1

    def _powers_of(self, deviates: np.ndarray) -> np.ndarray | None:
        return self._powers.at(deviates[..., 2]) if self.has_gain else None

    def llrs(self, bits: np.ndarray, deviates: np.ndarray) -> np.ndarray:
        noise, powers = deviates[..., :2], self._powers_of(deviates)
        return self._channel.received(bits, noise, powers, self._level, self._rate)

    def log_likelihood_ratios(
        self, bits: np.ndarray, rivals: np.ndarray, deviates: np.ndarray
    ) -> np.ndarray:
        depth, powers = self.bits_per_axis, self._powers_of(deviates)
        values = 1 << np.arange(depth)
        points = np.empty(1 << depth)
        points[axis_labels(depth) @ values] = axis_points(depth)
        sent, rival = (
            points[values @ each.reshape(len(bits), -1, depth, 2)] for each in (bits, rivals)
        )
        gaps = (rival - sent) / self._channel.deviation(self._level, self._rate)
        if powers is not None:
            gaps *= np.sqrt(powers)[..., None]
        return gaps * (deviates[..., :2] - gaps / 2)
