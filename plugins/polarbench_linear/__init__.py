"""Short linear codes, and decoders for any linear code."""

from __future__ import annotations

from polarbench import Code, Decoder, hookimpl
from polarbench_linear.bch.code import Bch
from polarbench_linear.bch.decoder import BerlekampMassey
from polarbench_linear.decoders import MaximumLikelihood, Orbgrand, OrderedStatistics
from polarbench_linear.fallback import BpOsd
from polarbench_linear.from_file import Linear
from polarbench_linear.uncoded import Signs, Uncoded

__all__: list[str] = []


@hookimpl
def polarbench_codes() -> list[type[Code]]:
    return [Bch, Linear, Uncoded]


@hookimpl
def polarbench_decoders() -> list[type[Decoder]]:
    return [BerlekampMassey, MaximumLikelihood, Orbgrand, OrderedStatistics, BpOsd, Signs]
