"""Noise levels, and how users write them: `4`, `3,3.5,4`, `start:stop` or `start:step:stop`."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from polarbench.errors import InputError

Levels: TypeAlias = str | float | Iterable[float]

# Each unit goes by the name of its flag.
UNIT_NAMES = {"snr": "Eb/N0", "esn0": "Es/N0", "prob": "prob"}
RANGES = {"snr": (-50.0, 100.0), "esn0": (-50.0, 100.0), "prob": (0.0, 1.0)}
MAX_LEVELS = 1000
_DECIMALS = 12  # a level seeds the noise, so 3 + 3 × 0.1 must be 3.3
_DEFAULT_STEP = {"snr": 0.5, "esn0": 0.5}


class Level(float):
    """The number that was asked for, with its unit. Entries are compared at equal numbers.

    `other_db` is the same level in the other of Eb/N0 and Es/N0, which depends on the entry.
    """

    unit: str
    ebn0_db: float | None
    esn0_db: float | None
    prob: float | None

    def __new__(cls, value: float, unit: str = "snr", other_db: float | None = None) -> Level:
        level = super().__new__(cls, value)
        level.unit = unit
        level.ebn0_db = float(value) if unit == "snr" else other_db
        level.esn0_db = float(value) if unit == "esn0" else other_db
        level.prob = float(value) if unit == "prob" else None
        return level

    def for_entry(self, n: int, k: int, bits_per_symbol: int) -> Level:
        """With both Eb/N0 and Es/N0, if it is in decibels."""
        if self.unit == "prob":
            return self
        offset = esn0_offset_db(n, k, bits_per_symbol)
        other = self + offset if self.unit == "snr" else self - offset
        return Level(self, self.unit, _rounded(other))

    def in_unit(self, unit: str) -> float | None:
        return {"snr": self.ebn0_db, "esn0": self.esn0_db, "prob": self.prob}[unit]

    @property
    def for_channel(self) -> float:
        """What `Channel.transmit` takes: Eb/N0, or a probability."""
        level = self.ebn0_db if self.prob is None else self.prob
        assert level is not None, "an Es/N0 needs `for_entry` first"
        return level

    @property
    def offset_db(self) -> float:
        """What turns an Eb/N0 into this unit."""
        return self - self.for_channel

    @property
    def payload_bits_per_symbol(self) -> float | None:
        esn0 = self.esn0_db
        return None if esn0 is None else float(f"{10 ** ((esn0 - self.for_channel) / 10):.10g}")

    @property
    def quality(self) -> float:
        """Rises as the channel gets better."""
        return -self if self.unit == "prob" else +self

    @property
    def text(self) -> str:
        return f"{self:g}" + ("" if self.unit == "prob" else " dB")


def esn0_offset_db(n: int, k: int, bits_per_symbol: int) -> float:
    """Es/N0 less Eb/N0."""
    return 10 * math.log10(k * bits_per_symbol / n)


def _rounded(level: float) -> float:
    return round(level, _DECIMALS) + 0.0


def units_among(arguments: Mapping[str, object]) -> list[str]:
    """Those in which a user's arguments, by name, give levels."""
    return [unit for unit in UNIT_NAMES if arguments.get(unit) is not None]


def noisiest_first(levels: Iterable[Level]) -> tuple[Level, ...]:
    """Each level once."""
    return tuple(sorted(set(levels), key=lambda level: level.quality))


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


def parse_levels(unit: str, given: Levels) -> tuple[Level, ...]:
    """The distinct levels, in the order given."""
    items: list[object]
    if isinstance(given, str):
        items = [level for part in given.split(",") for level in expand_range(unit, part.strip())]
    else:
        items = list(given) if isinstance(given, Iterable) else [given]
    (low, high), least_prob = RANGES[unit], 10.0**-_DECIMALS
    levels = []
    for item in items:
        if isinstance(item, bool) or not isinstance(item, numbers.Real):
            raise InputError(f"{unit} takes numbers, not {item!r}")
        if not low <= float(item) <= high:
            raise InputError(f"{unit} {item} is out of range: give {low:g} to {high:g}")
        if unit == "prob" and 0 < float(item) < least_prob:
            raise InputError(f"prob {item} would be rounded: give 0, or at least {least_prob:g}")
        levels.append(Level(_rounded(float(item)), unit))
    if not 1 <= len(set(levels)) <= MAX_LEVELS:
        raise InputError(f"{unit} needs 1 to {MAX_LEVELS} points, not {len(levels)}")
    return tuple(dict.fromkeys(levels))
