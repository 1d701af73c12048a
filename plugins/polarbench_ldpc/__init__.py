"""LDPC codes and their decoder. The codes' base classes are public, for other plugins."""

from __future__ import annotations

from polarbench import Code, Decoder, hookimpl
from polarbench_ldpc.codes import Ethernet, FileCode, General, LdpcCode
from polarbench_ldpc.decoding.decoder import BeliefPropagation

__all__ = ["FileCode", "LdpcCode"]


@hookimpl
def polarbench_codes() -> list[type[Code]]:
    return [Ethernet, General]


@hookimpl
def polarbench_decoders() -> list[type[Decoder]]:
    return [BeliefPropagation]
