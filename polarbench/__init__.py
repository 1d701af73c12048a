"""Which decoder is better, and at what cost?

The public names are those in `__all__`, and those of `polarbench.simd`.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from polarbench.api.bounds import bound
    from polarbench.api.components import make_code, make_decoder
    from polarbench.api.jobs import compare, merge, resume, run_suite
    from polarbench.api.results import Results, load, plot
    from polarbench.api.tuning import Tuning, tune
    from polarbench.cache import cached_array
    from polarbench.campaigns.conformance import check
    from polarbench.catalogue.hooks import hookimpl
    from polarbench.catalogue.recipes import make_channel, make_crc
    from polarbench.errors import InputError, Interrupted, RunError
    from polarbench.estimator import Estimate, Estimator, Link
    from polarbench.files.input_file import InputFile
    from polarbench.interfaces import Channel, Code, Crc, Decoder, NoiseModel
    from polarbench.options import Option
    from polarbench.results.records import Point
    from polarbench.weak_spots import WeakSpots
    from polarbench.wrapping import WrappedCode

__all__ = [
    "Channel",
    "Code",
    "Crc",
    "Decoder",
    "Estimate",
    "Estimator",
    "InputError",
    "InputFile",
    "Interrupted",
    "Link",
    "NoiseModel",
    "Option",
    "Point",
    "Results",
    "RunError",
    "Tuning",
    "WeakSpots",
    "WrappedCode",
    "bound",
    "cached_array",
    "check",
    "compare",
    "hookimpl",
    "load",
    "make_channel",
    "make_code",
    "make_crc",
    "make_decoder",
    "merge",
    "plot",
    "resume",
    "run_suite",
    "tune",
]

# Imported on first use, so that `polarbench --help` does not wait for NumPy and Numba.
_HOMES = {
    "api.bounds": ("bound",),
    "api.components": ("make_code", "make_decoder"),
    "api.jobs": ("compare", "merge", "resume", "run_suite"),
    "api.results": ("Results", "load", "plot"),
    "api.tuning": ("Tuning", "tune"),
    "cache": ("cached_array",),
    "catalogue.recipes": ("make_channel", "make_crc"),
    "campaigns.conformance": ("check",),
    "errors": ("InputError", "Interrupted", "RunError"),
    "estimator": ("Estimate", "Estimator", "Link"),
    "files.input_file": ("InputFile",),
    "catalogue.hooks": ("hookimpl",),
    "interfaces": ("Channel", "Code", "Crc", "Decoder", "NoiseModel"),
    "options": ("Option",),
    "results.records": ("Point",),
    "weak_spots": ("WeakSpots",),
    "wrapping": ("WrappedCode",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
