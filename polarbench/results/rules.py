"""When a point stops, and when a curve does. Suites, files and reports all go by these fields."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from polarbench.errors import InputError, unknown, whole_number
from polarbench.results.counts import Counts

MAX_COUNT = 1 << 62
ESTIMATE_MODES = ("auto", "never", "always")
DEFAULT_ESTIMATOR = "smc"
TIME_CAP = 300.0  # twice the forecast for 802.3an's estimate on one slow core, with a bad seed


class _NotGiven(float):
    """A default that reads as its number, and yet can be told from that number when it is given."""


DEFAULT_MAX_TIME = _NotGiven(5.0)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Rules:
    errors: int = 100
    max_frames: int | None = None
    max_time: float | None = 5.0
    fer_floor: float | None = None
    """A curve ends at its first point below this FER."""
    target_fer: float | None = None
    finds_range: bool = False
    """Whether the levels are searched for, around `target_fer`."""
    estimate: str = "auto"
    estimator: str = DEFAULT_ESTIMATOR
    time_cap: float | None = None
    """Where no time limit was given: what a point may take in all, while a verdict is open."""

    def replaced(self, arguments: Mapping[str, Any]) -> Rules:
        """With those of a user's arguments that are rules, checked. None lifts a limit."""
        given = {name: arguments[name] for name in CHECKS if name in arguments}
        fields = {name: CHECKS[name](name.replace("_", "-"), given[name]) for name in given}
        if "max_time" in given:
            fields["time_cap"] = TIME_CAP if isinstance(given["max_time"], _NotGiven) else None
        return dataclasses.replace(self, **fields)

    @property
    def limits(self) -> dict[StopRule, float]:
        """The stop rules that are in force."""
        return {rule: limit for rule in STOP_RULES if (limit := getattr(self, rule.field))}

    def met_by(self, counts: Counts, seconds: float) -> str | None:
        """The name of the first stop rule that is met. A point has at least one frame."""
        met = (rule for rule, end in self.limits.items() if rule.measure(counts, seconds) >= end)
        return next((rule.name for rule in met), None) if counts.frames else None


class StopRule(NamedTuple):
    """A point stops once `measure(counts, seconds)` reaches the value of `field` in `Rules`."""

    field: str
    name: str  # which becomes the point's `stop`
    words: str
    check: Callable[[str, Any], Any]
    measure: Callable[[Counts, float], float]


def _count(name: str, value: Any) -> int:
    return whole_number(name, value, 1, MAX_COUNT)


def _optional_count(name: str, value: Any) -> int | None:
    return None if value is None else _count(name, value)


def _seconds(name: str, value: Any) -> float | None:
    is_time = isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value) > 0
    if value is not None and not is_time:
        raise InputError(f"{name} must be above 0 seconds, or inf for no limit, not {value!r}")
    return None if value in (None, math.inf) else float(value)


def checked_rate(name: str, value: Any) -> float | None:
    if value is not None and not (isinstance(value, numbers.Real) and 1e-15 <= float(value) < 1):
        raise InputError(f"{name} must lie between 1e-15 and 1, as in 1e-4, not {value!r}")
    return None if value is None else float(value)


def _mode(name: str, mode: Any) -> str:
    if not isinstance(mode, str) or mode.lower() not in ESTIMATE_MODES:
        raise unknown(f"{name} mode", str(mode), ESTIMATE_MODES)
    return mode.lower()


def _estimator(name: str, spec: Any) -> str:
    """It is looked up once the plugins are loaded."""
    if not isinstance(spec, str):
        raise InputError(f"give an {name}'s name, with its class in plugins, not {spec!r}")
    return spec


STOP_RULES = (
    StopRule("errors", "errors", "{} errors", _count, lambda counts, _: counts.frame_errors),
    StopRule("max_frames", "frames", "{} frames", _optional_count, lambda counts, _: counts.frames),
    StopRule("max_time", "time", "{:g} s", _seconds, lambda _, seconds: seconds),
)
# The fields that a user may set.
CHECKS: dict[str, Callable[[str, Any], Any]] = {
    **{rule.field: rule.check for rule in STOP_RULES},
    "fer_floor": checked_rate,
    "target_fer": checked_rate,
    "estimate": _mode,
    "estimator": _estimator,
}
