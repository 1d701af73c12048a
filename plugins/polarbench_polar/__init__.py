"""Polar codes and their decoders. `PolarCode` is public, for decoders in other plugins."""

from __future__ import annotations

from polarbench import Code, Decoder, hookimpl
from polarbench_polar.code import PolarCode
from polarbench_polar.decoding import decoders

__all__ = ["PolarCode"]


@hookimpl
def polarbench_codes() -> list[type[Code]]:
    return [PolarCode]


@hookimpl
def polarbench_decoders() -> list[type[Decoder]]:
    return [
        decoders.Sc,
        decoders.Ssc,
        decoders.FastSsc,
        decoders.ScList,
        decoders.SscList,
        decoders.AdaptiveScList,
        decoders.AdaptiveSscList,
    ]
