"""A curve with all that a figure needs to know of its origin."""

from __future__ import annotations

import dataclasses
import re
from typing import NamedTuple

from polarbench.analysis.evidence import rests_on_estimate
from polarbench.analysis.link import link_rates
from polarbench.analysis.targets import Span, required_level
from polarbench.components.specs import split_spec
from polarbench.errors import InputError
from polarbench.intervals import FEW_ERRORS, binomial_interval
from polarbench.io.curves import Curve, Rate
from polarbench.results.estimations import is_lower_bound
from polarbench.results.levels import UNIT_NAMES
from polarbench.results.records import Point, Run

_SIZE_WORD = re.compile(r"[\s,]*(?<![^\s,])[nk]=\d+(?![^\s,])")


class SetUp(NamedTuple):
    names: tuple[str, str]
    """Of the decoder and the code."""
    options: dict[str, str]
    """All of the decoder's, and then the code's, with `@` before their keys."""
    typed: dict[str, str]
    """Those that the user set."""


def _set_up(run: Run, point: Point) -> SetUp | None:
    def options(decoder: str, code: str) -> dict[str, str]:
        return split_spec(decoder)[1] | {f"@{k}": v for k, v in split_spec(code)[1].items()}

    asked, specs = run.request.entries[point.label], (point.decoder, point.code)
    try:
        names = split_spec(specs[0])[0], split_spec(specs[1])[0]
        typed = options(asked.decoder or specs[0], asked.code or specs[1])
        return SetUp(names, options(*specs), typed)
    except InputError:  # a plugin's value need not be one that a user could type
        return None


@dataclasses.dataclass
class Series(Curve):
    """Of a curve from elsewhere, none of the rest is known."""

    origin: tuple[str, str] | None = None
    """The id of its run, and its label there."""
    family: str = ""
    """What it has in common with the same entry at other sizes."""
    channel: str = ""
    named_channel: str | None = None
    """As in `Entry`."""
    size: tuple[int, int] | None = None
    offset_db: float = 0.0
    """Its levels, less their Eb/N0."""
    estimates: dict[str, dict[float, Rate]] = dataclasses.field(default_factory=dict)
    """The reliable ones, under `fer` and `ber`."""
    unreliable: dict[str, dict[float, Rate]] = dataclasses.field(default_factory=dict)
    estimated_levels: set[float] = dataclasses.field(default_factory=set)
    """Where the estimate says more than the count."""
    mbps: dict[float, float] = dataclasses.field(default_factory=dict)
    awgn_size: tuple[int, int] | None = None
    """(n, k), where the finite-length limit applies."""
    ml: dict[float, Rate] = dataclasses.field(default_factory=dict)
    """The errors that maximum-likelihood decoding would make too."""
    statistics: dict[str, dict[float, float]] = dataclasses.field(default_factory=dict)
    """The means of the decoder's details and costs, by name."""
    link: dict[str, dict[float, Rate]] = dataclasses.field(default_factory=dict)
    """Its `link_rates`, by name."""
    set_up: SetUp | None = None

    @property
    def is_of_noise(self) -> bool:
        return "false_alarm_rate" in self.link

    def needed(self, target: float) -> tuple[Span, str]:
        """The level at which it meets a FER, and what that rests on."""
        estimates = {level: self.estimates["fer"][level] for level in self.estimated_levels}
        return required_level(self.fer, estimates, target)


def without_size(label: str) -> str:
    return _SIZE_WORD.sub("", label).strip(" ,")


def series_of(run: Run, points: list[Point], unit: str) -> Series:
    first = points[0]
    if (start := first.level.in_unit(unit)) is None:
        raise InputError(f"{first.label} has no {UNIT_NAMES[unit]}: leave the axis out")
    curve = Series(
        first.label,
        unit,
        awgn_size=(first.n, first.k) if first.is_awgn else None,
        origin=(run.id, first.label),
        family=without_size(first.label),
        channel=first.channel,
        named_channel=run.request.entries[first.label].named_channel,
        size=(first.n, first.k),
        offset_db=round(start - first.level.for_channel, 9),
        set_up=_set_up(run, first),
    )
    for point in points:
        level = point.level.in_unit(unit) or 0.0
        if point.fer is not None:
            curve.fer[level] = Rate(point.fer, point.fer_low, point.fer_high)
        for name, rate in link_rates(point).items():
            curve.link.setdefault(name, {})[level] = rate
        if point.ber is not None:
            curve.ber[level] = Rate(point.ber, point.ber_low, point.ber_high)
        if point.ml_errors and point.ml_fer_bound:
            ends = binomial_interval(point.ml_errors, point.frames)
            curve.ml[level] = Rate(point.ml_fer_bound, *ends)
        estimate = point.estimate
        if estimate and (estimate.reliable or point.frame_errors < FEW_ERRORS):
            kept = curve.estimates if estimate.reliable else curve.unreliable
            fer = Rate(estimate.fer, estimate.fer_low, estimate.fer_high)
            for kind, rate in {"fer": fer, "ber": Rate(estimate.ber)}.items():
                if kind == "fer" or not is_lower_bound(estimate):
                    kept.setdefault(kind, {})[level] = rate
        if rests_on_estimate(point):
            curve.estimated_levels.add(level)
        if point.info_mbps:
            curve.mbps[level] = point.info_mbps
        for name, mean in point.statistics.items():
            curve.statistics.setdefault(name, {})[level] = mean
    if unit == "snr" and "fer_round_1" in curve.link:
        curve.notes.append(
            "With HARQ, Eb/N0 counts even the rounds that were not needed: see Es/N0"
        )
    return curve
