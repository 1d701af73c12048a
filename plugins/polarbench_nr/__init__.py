"""The 5G NR codes of TS 38.212, the transport blocks of TS 38.214, HARQ and false alarms."""

from __future__ import annotations

from polarbench import Channel, Code, hookimpl
from polarbench_nr.ldpc import NrLdpc
from polarbench_nr.noise import Noise
from polarbench_nr.polar import NrPolar
from polarbench_nr.shared import NrShared
from polarbench_nr.transport_block import transport_block_size

__all__ = ["transport_block_size"]


@hookimpl
def polarbench_codes() -> list[type[Code]]:
    return [NrLdpc, NrPolar, NrShared]


@hookimpl
def polarbench_channels() -> list[type[Channel]]:
    return [Noise]
