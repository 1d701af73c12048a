"""Short linear codes, and decoders for any linear code."""

from __future__ import annotations

from polarbench import Code, hookimpl


@hookimpl
def polarbench_codes() -> list[type[Code]]:
    return []
