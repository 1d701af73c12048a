"""The finite-length bounds on a panel. They belong to the binary-input AWGN channel alone."""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from polarbench.analysis.bounds import BOUNDS, bound_fer, why_none
from polarbench.analysis.bounds.normal import limit_snr
from polarbench.errors import InputError
from polarbench.reporting.panels import GREY
from polarbench.reporting.series import Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TRUE_BOUNDS = "rcu", "meta-converse"
STYLES: dict[str, dict[str, Any]] = {
    "normal": GREY,
    "rcu": {**GREY, "linestyle": (0, (2, 1))},
    "meta-converse": {**GREY, "color": "0.45"},
}
# By judgement: a smooth line against the time for each value, and a visible bound against room for
# the curves.
_SAMPLES = 40
_FARTHEST_DB = 3.0  # that an axis widens by
_SEARCH_DB = 3.0  # around the normal approximation


@dataclasses.dataclass(frozen=True)
class Bound:
    kind: str
    n: int
    k: int
    offset_db: float
    """The axis's levels, less their Eb/N0."""

    def fer(self, level: float) -> float:
        return max(bound_fer(self.kind, self.n, self.k, level - self.offset_db), 1e-300)

    def level(self, fer: float) -> float:
        """NaN where it is not known."""
        from scipy.optimize import brentq

        if (guess := limit_snr(self.n, self.k, fer)) is None:
            return math.nan
        low, high = (guess + self.offset_db + side * _SEARCH_DB for side in (-1, 1))
        if not self.fer(high) < fer < self.fer(low):
            return math.nan
        return float(brentq(lambda level: math.log(self.fer(level) / fer), low, high, xtol=1e-3))


def legend_entry(kind: str, curves: list[Series], size: str = "") -> tuple[str, dict[str, Any]]:
    channel = " on binary-input AWGN" * any(map(_is_on_other_channel, curves))
    return BOUNDS[kind] + size + channel, STYLES[kind]


def _is_on_other_channel(curve: Series) -> bool:
    return bool(curve.channel) and not curve.awgn_size


def _settings(curves: list[Series]) -> set[tuple[int, int, float]]:
    return {(*curve.awgn_size, curve.offset_db) for curve in curves if curve.awgn_size}


def require_awgn(curves: list[Series]) -> None:
    if not _settings(curves):
        channels = ", ".join(dict.fromkeys(curve.channel for curve in curves if curve.channel))
        raise InputError(
            "the bounds are for results on binary-input AWGN (awgn, or qam:order=4), and "
            + (f"these are on {channels}" if channels else "these curves come from elsewhere")
        )


def true_bounds(curves: list[Series]) -> list[Bound]:
    require_awgn(curves)
    (n, k, offset), *others = _settings(curves)
    if others:
        raise InputError(
            "the bounds are for one (n, k) and one modulation: select such curves, "
            "or draw the kind `size`"
        )
    for kind in TRUE_BOUNDS:
        if reason := why_none(kind, n, k):
            raise InputError(reason)
    return [Bound(kind, n, k, offset) for kind in TRUE_BOUNDS]


def approximation(curves: list[Series]) -> list[Bound]:
    """The normal approximation, if one and the same holds for all the results."""
    settings = _settings(curves)
    is_shared = len(settings) == 1 and not any(map(_is_on_other_channel, curves))
    return [Bound("normal", *settings.pop())] if is_shared else []


def make_room(axes: Axes, bound: Bound) -> None:
    """Widen a panel of rates to the left, until the bound shows."""
    (left, _), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    level = bound.level(bottom * (top / bottom) ** 0.3)
    if left - _FARTHEST_DB < level < left:
        axes.set_xlim(left=level)


def draw_curve(axes: Axes, bound: Bound) -> None:
    """Across the panel, whose limits stay as they are."""
    across, up = axes.get_xlim(), axes.get_ylim()
    levels = np.linspace(max(across[0], -50), min(across[1], 100), _SAMPLES)
    axes.plot(levels, [bound.fer(level) for level in levels], **STYLES[bound.kind])
    axes.set(xlim=across, ylim=up)
