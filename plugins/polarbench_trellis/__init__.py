"""Convolutional and turbo codes, and their decoders.

The mother codes' classes are public, since a decoder of either family is built for one of them.
"""

from __future__ import annotations

from polarbench import Code, Decoder, hookimpl
from polarbench_trellis.convolutional.code import Convolutional, ConvolutionalCode
from polarbench_trellis.convolutional.decoders import Bcjr, Viterbi
from polarbench_trellis.turbo.code import LteTurbo, TurboCode
from polarbench_trellis.turbo.decoder import Turbo

__all__ = ["ConvolutionalCode", "TurboCode"]


@hookimpl
def polarbench_codes() -> list[type[Code]]:
    return [Convolutional, LteTurbo]


@hookimpl
def polarbench_decoders() -> list[type[Decoder]]:
    return [Viterbi, Bcjr, Turbo]
