"""The 5G NR codes of TS 38.212."""

from __future__ import annotations

from polarbench import Code, hookimpl
from polarbench_nr.ldpc import NrLdpc
from polarbench_nr.polar import NrPolar

__all__: list[str] = []


@hookimpl
def polarbench_codes() -> list[type[Code]]:
    return [NrLdpc, NrPolar]
