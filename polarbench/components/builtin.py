"""The core's own components, contributed like any plugin's."""

from __future__ import annotations

from polarbench.components import crc
from polarbench.components.channels import binary, qam
from polarbench.components.hooks import hookimpl
from polarbench.components.interfaces import Channel, Crc


@hookimpl
def polarbench_channels() -> list[type[Channel]]:
    return [binary.Awgn, binary.Rayleigh, binary.Bsc, binary.Bec, qam.Qam]


@hookimpl
def polarbench_crcs() -> list[type[Crc]]:
    return crc.NAMED
