"""Codes, decoders and bounds for a user's own program."""

from __future__ import annotations

import contextlib
import numbers
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, overload

import numpy as np

from polarbench.analysis.bounds import BOUNDS, bound_fer, why_none
from polarbench.components import recipes
from polarbench.components.interfaces import Code, Component, Decoder, build_notes
from polarbench.components.registry import is_inside_run, plugins_loaded
from polarbench.errors import InputError, unknown
from polarbench.results.levels import Levels, parse_levels


def _warn(parts: Mapping[str, Component]) -> None:
    """Of what the last part advises. A code's own advice was given when it was made."""
    *_, adviser = parts.values()
    own = {option.lower() for option in build_notes(adviser).advice}
    if not own or is_inside_run():
        return
    from polarbench.studies.advice import remaining

    for each in remaining(adviser.name, parts):
        if each.option.lower() in own:
            fix = f"set {each.setting} in the {each.component}'s spec ({each.reason.rstrip('.')})"
            warnings.warn(f"advice on {adviser.name}: {fix}", UserWarning, stacklevel=3)


def make_code(spec: str, n: int | None = None, k: int | None = None, **options: Any) -> Code:
    """Build a code from a spec such as `"polar:crc=crc11"`, with n bits sent for k payload bits.

    The size defaults to the code's own if it has one, and else to (2048, 1723). A UserWarning that
    starts with `advice on` names any option that was left at a default that suits it badly.

    Options may also be keywords, with `_` for `-`: `make_code("polar", 256, 128, design_snr=2)`. A
    file may then be an array, and `crc=None` means no CRC.
    """
    code = recipes.make_code(spec, n, k, **options)
    _warn({"code": code})
    return code


def make_decoder(spec: str, code: Code, **options: Any) -> Decoder:
    """Build a decoder from a spec such as `"ssc-list:L=8"`, for a code from `make_code`.

    Options may also be keywords: `make_decoder("ldpc", code, iterations=5, early_stop=False)`. An
    inner decoder may then be a class. The built-in decoders and codes can be pickled, and a decoder
    is then built anew.

    For a `WrappedCode` it decodes whole frames, and its `inner` is the inner code's decoder. It
    warns as `make_code` does. A component that builds others should do so in its `__init__`, so
    that `resume` and `merge` notice a change in their source.
    """
    classes = [each for each in options.values() if isinstance(each, type)]
    with plugins_loaded((), classes) if classes else contextlib.nullcontext():
        decoder = recipes.make_decoder(spec, code, **options)
    _warn({"code": code, "decoder": decoder})
    return decoder


_LARGEST = 2**31  # the normal approximation takes any size, so this only keeps out nonsense


def check_request(kind: str, n: int, k: int) -> None:
    if not isinstance(kind, str) or kind not in BOUNDS:
        raise unknown("bound", str(kind), BOUNDS)
    for name, size in ("n", n), ("k", k):
        if isinstance(size, bool) or not isinstance(size, numbers.Integral):
            raise InputError(f"{name} must be a whole number, not {size!r}")
    if not 1 <= k <= n <= _LARGEST:
        raise InputError(f"n={n} and k={k} are not valid: give 1 ≤ k ≤ n ≤ {_LARGEST}")


@overload
def bound(kind: str, *, n: int, k: int, snr: float) -> float: ...
@overload
def bound(kind: str, *, n: int, k: int, snr: str | Iterable[float]) -> np.ndarray: ...
def bound(kind: str, *, n: int, k: int, snr: Levels) -> float | np.ndarray:
    """The FER of a bound for (n, k) codes on the binary-input AWGN channel.

    `kind` is `rcu` (some code is this good), `meta-converse` (none is better) or `normal` (an
    approximation). `snr` is Eb/N0 in dB. A number gives a float; a list, or a range such as
    `"1:0.25:4"`, gives an array in the same order. A size with no trusted value is refused.
    """
    check_request(kind, n, k)
    if reason := why_none(kind, n, k):
        raise InputError(reason)
    given: Any = snr.tolist() if isinstance(snr, np.ndarray) else snr
    if isinstance(given, str):
        levels = list(parse_levels("snr", given))
    elif isinstance(given, Iterable):
        levels = [parse_levels("snr", [each])[0] for each in given]  # repeats keep their places
    else:
        return float(bound(kind, n=n, k=k, snr=[given])[0])
    return np.array([bound_fer(kind, int(n), int(k), level) for level in levels])
