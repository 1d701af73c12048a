"""Which decoder is better, and at what cost?

The public names are those in `__all__`, and those of `polarbench.simd`.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from polarbench.cache import cached_array
    from polarbench.components import make_channel, make_code, make_crc, make_decoder
    from polarbench.errors import InputError, Interrupted, RunError
    from polarbench.hooks import hookimpl
    from polarbench.interfaces import Channel, Code, Crc, Decoder
    from polarbench.options import Option
    from polarbench.results.records import Point, Results
    from polarbench.results.store import load
    from polarbench.simulation.comparison import compare

__all__ = [
    "Channel",
    "Code",
    "Crc",
    "Decoder",
    "InputError",
    "Interrupted",
    "Option",
    "Point",
    "Results",
    "RunError",
    "cached_array",
    "compare",
    "hookimpl",
    "load",
    "make_channel",
    "make_code",
    "make_crc",
    "make_decoder",
]

# Imported on first use, so that `polarbench --help` does not wait for NumPy and Numba.
_HOMES = {
    "cache": ("cached_array",),
    "components": ("make_channel", "make_code", "make_crc", "make_decoder"),
    "errors": ("InputError", "Interrupted", "RunError"),
    "hooks": ("hookimpl",),
    "interfaces": ("Channel", "Code", "Crc", "Decoder"),
    "options": ("Option",),
    "results.records": ("Point", "Results"),
    "results.store": ("load",),
    "simulation.comparison": ("compare",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
