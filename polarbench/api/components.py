"""Codes and decoders for a user's own program. Their advice comes as a warning."""

from __future__ import annotations

import warnings
from collections.abc import Mapping

from polarbench.components import recipes
from polarbench.components.interfaces import Code, Component, Decoder, build_notes
from polarbench.components.registry import is_at_work


def _warn(parts: Mapping[str, Component]) -> None:
    """Of what the last part advises. A code's own advice was given when it was made."""
    *_, adviser = parts.values()
    own = {option.lower() for option in build_notes(adviser).advice}
    if not own or is_at_work():
        return
    from polarbench.studies.advice import remaining

    for each in remaining(adviser.name, parts):
        if each.option.lower() in own:
            fix = f"set {each.setting} in the {each.component}'s spec ({each.reason.rstrip('.')})"
            warnings.warn(f"advice on {adviser.name}: {fix}", UserWarning, stacklevel=3)


def make_code(spec: str, n: int | None = None, k: int | None = None) -> Code:
    """Build a code. The size defaults to its own if it has one, else to (2048, 1723).

    A UserWarning names any option that was left at a default that suits it badly.
    """
    code = recipes.make_code(spec, n, k)
    _warn({"code": code})
    return code


def make_decoder(spec: str, code: Code) -> Decoder:
    """Build a decoder for a code that `make_code` returned. It warns as `make_code` does."""
    decoder = recipes.make_decoder(spec, code)
    _warn({"code": code, "decoder": decoder})
    return decoder
