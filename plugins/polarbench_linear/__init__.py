"""Short linear codes, and decoders for any linear code."""

from __future__ import annotations

from polarbench import Code, Decoder, hookimpl
from polarbench_linear.uncoded import Signs, Uncoded


@hookimpl
def polarbench_codes() -> list[type[Code]]:
    return [Uncoded]


@hookimpl
def polarbench_decoders() -> list[type[Decoder]]:
    return [Signs]
