"""Polar codes and their decoders. The names in `__all__` are public, for other plugins."""

from __future__ import annotations

from polarbench import Code, Decoder, hookimpl
from polarbench_polar.code import PolarCode
from polarbench_polar.construction.reliability import nr_order
from polarbench_polar.decoding import decoders
from polarbench_polar.ensemble.decoder import Ensemble
from polarbench_polar.flipping.decoder import ScFlip
from polarbench_polar.iterative.decoders import PolarBp, Scan
from polarbench_polar.precoded import Pac, mother_code
from polarbench_polar.two_stage import polarbench_predictions  # noqa: F401

__all__ = ["PolarCode", "mother_code", "nr_order"]


@hookimpl
def polarbench_codes() -> list[type[Code]]:
    return [PolarCode, Pac]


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
        ScFlip,
        Scan,
        PolarBp,
        Ensemble,
    ]
