"""The pluggy hooks through which every component arrives, the built-in ones too."""

# mypy: disable-error-code="empty-body"
from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from polarbench.components.estimator import Estimator
    from polarbench.components.interfaces import Channel, Code, Crc, Decoder

PROJECT = "polarbench"

hookimpl = pluggy.HookimplMarker(PROJECT)
"""Marks a function of a plugin as one of the hooks, whose name it must have."""
_hookspec = pluggy.HookspecMarker(PROJECT)


@_hookspec
def polarbench_channels() -> Iterable[type[Channel]]:
    """The plugin's channel classes."""


@_hookspec
def polarbench_codes() -> Iterable[type[Code]]:
    """The plugin's code classes."""


@_hookspec
def polarbench_crcs() -> Iterable[type[Crc]]:
    """The plugin's CRC classes."""


@_hookspec
def polarbench_decoders() -> Iterable[type[Decoder]]:
    """The plugin's decoder classes."""


@_hookspec
def polarbench_estimators() -> Iterable[type[Estimator]]:
    """The plugin's estimator classes."""


@_hookspec
def polarbench_predictions(point: Any, stages: list[Any]) -> dict[str, float]:
    """Named figures for a timed `Point`, from those of the `stages` that its suite gave it.

    The first line of the function's docstring stands below their table. Results are shown without
    plugin files, so only an installed plugin can give these.
    """
