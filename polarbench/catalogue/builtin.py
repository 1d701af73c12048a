"""The core's own components, contributed like any plugin's."""

from __future__ import annotations

from polarbench.catalogue.hooks import hookimpl
from polarbench.interfaces import Channel, Crc
from polarbench.link import channels, crc, qam


@hookimpl
def polarbench_channels() -> list[type[Channel]]:
    return [channels.Awgn, channels.Rayleigh, channels.Bsc, channels.Bec, qam.Qam]


@hookimpl
def polarbench_crcs() -> list[type[Crc]]:
    return crc.NAMED
