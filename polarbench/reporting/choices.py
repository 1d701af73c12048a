"""What a user may choose about a figure, checked at the door."""

from __future__ import annotations

import dataclasses
import fnmatch
import math
import numbers
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from polarbench.errors import InputError, unknown
from polarbench.reporting.series import Series, without_size
from polarbench.results.records import Run

Limits: TypeAlias = tuple[float | None, float | None]


def _is_end(end: object) -> bool:
    return end is None or (isinstance(end, numbers.Real) and abs(float(end)) < 1e100)


def _check_limits(name: str, limits: Limits | None) -> None:
    if limits is None:
        return
    if not (isinstance(limits, tuple | list) and len(limits) == 2 and all(map(_is_end, limits))):
        raise InputError(f"{name} takes a low and a high number, or None for one, not {limits!r}")
    low, high = limits
    if (-math.inf if low is None else low) >= (math.inf if high is None else high):
        raise InputError(f"{name} must rise: give the lower end first")


def parse_limits(name: str, text: str | None) -> Limits | None:
    if text is None:
        return None
    try:
        low, high = (float(end) if end.strip() else None for end in text.split(":"))
    except ValueError:
        raise InputError(f"{name} {text!r} is not valid: write LOW:HIGH, LOW: or :HIGH") from None
    return low, high


def parse_names(texts: Sequence[str]) -> dict[str, str]:
    """Labels hold `=` and `:`, so a double colon parts the old one from the new."""
    names = {}
    for text in texts:
        old, _, new = text.partition("::")
        if not (old and new):
            raise InputError(f"rename {text!r} is not valid: write OLD::NEW")
        names[old] = new
    return names


@dataclasses.dataclass(frozen=True)
class Choices:
    select: str | Sequence[str] | None = None
    rename: Mapping[str, str] | None = None
    xlim: Limits | None = None
    ylim: Limits | None = None
    intervals: bool = True
    bounds: bool = False
    axis: str | None = None

    def __post_init__(self) -> None:
        _check_limits("xlim", self.xlim)
        _check_limits("ylim", self.ylim)
        if self.axis not in (None, "ebn0", "esn0"):
            raise unknown("axis", str(self.axis), ("ebn0", "esn0"))
        if not isinstance(self.select or "", Sequence) or not _are_texts(*self._patterns):
            raise InputError(f"select takes labels or patterns, not {self.select!r}")
        names = self.rename or {}
        if not isinstance(names, Mapping) or not _are_texts(*names, *names.values()):
            raise InputError(f"rename takes a mapping from labels to new ones, not {names!r}")

    @property
    def _patterns(self) -> Sequence[str]:
        return [self.select] if isinstance(self.select, str) else self.select or []

    def shown(self, curves: list[Series]) -> list[Series]:
        """The selected curves, in the order of the patterns, under their new names."""
        rows = [row for pattern in self._patterns for row in _matching(curves, pattern)]
        names = self.rename or {}
        known = [name for curve in curves for name in (curve.label, curve.family) if name]
        for old in names:
            if old not in known:
                raise unknown("curve", old, known)
        kept = [curves[row] for row in dict.fromkeys(rows)] or curves
        return [_renamed(curve, names) for curve in kept]

    def shown_runs(self, runs: list[Run]) -> list[Run]:
        """The same for tables. A run without a selected entry is left out."""
        labels = dict.fromkeys(label for run in runs for label in run.curves())
        curves = [Series(each, "", origin=("", each), family=without_size(each)) for each in labels]
        names = {curve.origin[1]: curve.label for curve in self.shown(curves) if curve.origin}
        return [run.relabelled(names) for run in runs if names.keys() & run.curves()]


def _are_texts(*values: object) -> bool:
    return all(isinstance(value, str) for value in values)


def _matching(curves: list[Series], pattern: str) -> list[int]:
    """A label that is spelt out wins, whatever `*`, `?` or `[` it holds."""
    labels = [curve.label for curve in curves]
    rows = [row for row, label in enumerate(labels) if label == pattern]
    rows = rows or [row for row, label in enumerate(labels) if fnmatch.fnmatchcase(label, pattern)]
    if not rows:
        raise unknown("curve", pattern, labels)
    return rows


def _renamed(curve: Series, names: Mapping[str, str]) -> Series:
    if curve.label in names:
        label = names[curve.label]
        return dataclasses.replace(curve, label=label, family=without_size(label))
    if curve.family in names:
        family = names[curve.family]
        label = curve.label.replace(curve.family, family, 1)
        return dataclasses.replace(curve, label=label, family=family)
    return curve
