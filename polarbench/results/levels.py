"""Noise levels as users give them: `4`, `3,3.5,4`, `start:stop` or `start:step:stop`."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Iterable
from typing import TypeAlias

from polarbench.errors import InputError
from polarbench.results.records import rounded_level

Levels: TypeAlias = str | float | Iterable[float]

MAX_LEVELS = 1000
RANGES = {"snr": (-50.0, 100.0), "esn0": (-50.0, 100.0), "prob": (0.0, 1.0)}
_LEAST_PROB = 1e-12  # a level keeps twelve decimals
_DEFAULT_STEP = {"snr": 0.5, "esn0": 0.5}


@dataclasses.dataclass(frozen=True)
class Sweep:
    unit: str  # a key of `RANGES`
    levels: list[float]


def expand_range(name: str, text: str) -> list[float]:
    try:
        parts = [float(part) for part in text.split(":")]
    except ValueError:
        parts = []
    if not 1 <= len(parts) <= 3 or not all(map(math.isfinite, parts)):
        raise InputError(f"{name} {text!r} is not valid: write 4, 3,3.5,4, 3:4.5 or 3:0.25:4.5")
    if len(parts) == 1:
        return parts
    start, stop = parts[0], parts[-1]
    step = parts[1] if len(parts) == 3 else _DEFAULT_STEP.get(name)
    if step is None:
        raise InputError(f"{name} {text} needs a step: write start:step:stop")
    if (
        len(parts) == 3
        and start < step
        and 0 < stop < step
        and (stop < start or step > stop - start > 0)
    ):
        raise InputError(
            f"{name} {text} is not in the order start:step:stop. "
            f"Did you mean {start:g}:{stop:g}:{step:g}?"
        )
    if stop < start or step <= 0:
        raise InputError(f"{name} {text} must rise: give the lower end first, and a step above 0")
    if (stop - start) / step >= MAX_LEVELS:
        raise InputError(f"{name} {text} has more than {MAX_LEVELS} points: use a larger step")
    # Both ends count, also where the step does not divide the range.
    return [start + i * step for i in range(math.ceil((stop - start) / step - 1e-9))] + [stop]


def parse_levels(name: str, given: Levels) -> list[float]:
    """The distinct levels for `snr`, `esn0` or `prob`, in the order given."""
    items: list[object]
    if isinstance(given, str):
        items = [level for part in given.split(",") for level in expand_range(name, part.strip())]
    else:
        items = list(given) if isinstance(given, Iterable) else [given]
    low, high = RANGES[name]
    levels = []
    for item in items:
        if isinstance(item, bool) or not isinstance(item, numbers.Real):
            raise InputError(f"{name} takes numbers, not {item!r}")
        if not low <= float(item) <= high:
            raise InputError(f"{name} {item} is out of range: give {low:g} to {high:g}")
        if name == "prob" and 0 < float(item) < _LEAST_PROB:
            raise InputError(f"prob {item} would be rounded: give 0, or at least {_LEAST_PROB:g}")
        levels.append(rounded_level(float(item)))
    if not 1 <= len(set(levels)) <= MAX_LEVELS:
        raise InputError(f"{name} needs 1 to {MAX_LEVELS} points, not {len(levels)}")
    return list(dict.fromkeys(levels))
