"""The codes of DVB-S2."""

from __future__ import annotations

from polarbench import Code, hookimpl
from polarbench_dvb.code import DvbS2

__all__: list[str] = []


@hookimpl
def polarbench_codes() -> list[type[Code]]:
    return [DvbS2]
