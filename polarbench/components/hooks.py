"""The pluggy hooks through which every component arrives, the built-in ones too."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from polarbench.components.estimator import Estimator
    from polarbench.components.interfaces import Channel, Code, Crc, Decoder

PROJECT = "polarbench"

hookimpl = pluggy.HookimplMarker(PROJECT)
_hookspec = pluggy.HookspecMarker(PROJECT)


@_hookspec
def polarbench_channels() -> Iterable[type[Channel]]:
    """The plugin's channel classes."""
    raise NotImplementedError


@_hookspec
def polarbench_codes() -> Iterable[type[Code]]:
    """The plugin's code classes."""
    raise NotImplementedError


@_hookspec
def polarbench_crcs() -> Iterable[type[Crc]]:
    """The plugin's CRC classes."""
    raise NotImplementedError


@_hookspec
def polarbench_decoders() -> Iterable[type[Decoder]]:
    """The plugin's decoder classes."""
    raise NotImplementedError


@_hookspec
def polarbench_estimators() -> Iterable[type[Estimator]]:
    """The plugin's estimator classes."""
    raise NotImplementedError
