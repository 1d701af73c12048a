"""The channel on which false alarms are counted."""

from __future__ import annotations

import numpy as np

from polarbench import Channel, make_channel


class Noise(Channel):
    """Noise alone, to count false alarms.

    Nothing is sent, and the receiver computes the LLRs of `awgn` for the level that it expects,
    which is 0 dB unless one is given. A frame that passes the decoder's own check, such as a CRC,
    is a false alarm. It takes the place of a frame error in the stop rules, the FER, its interval
    and the verdicts. It serves any code and decoder with a check.

    A list of L paths with an r-bit CRC has a rate of about 1 - (1 - 2^-r)^L. The level matters only
    to a decoder that needs true LLRs, or that rounds them.
    """

    name = "noise"
    other_names = "false-alarm", "noise-only", "dtx"
    thread_safe = True
    sends_nothing = True

    def __init__(self) -> None:
        self._awgn = make_channel("awgn")

    def transmit(
        self, codewords: np.ndarray, level: float, rate: float, rng: np.random.Generator
    ) -> np.ndarray:
        # At any level that may be given, float32 keeps the noise beside a signal of 0 dB.
        llrs = self._awgn.transmit(np.zeros_like(codewords), 0.0, 1.0, rng) - np.float32(4)
        return llrs * np.float32((rate * 10 ** (level / 10)) ** 0.5)
