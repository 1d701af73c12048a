"""What earlier formats did not store, worked out from what their releases are known to have had."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

from polarbench.results import format_2
from polarbench.results.records import Point, Run


def entries_of(points: Sequence[Point]) -> dict[str, dict[str, Any]]:
    """The request's entries, as far as the points show them."""
    entries: dict[str, dict[str, Any]] = {}
    for point in points:
        entry = entries.setdefault(point.label, {"decoder": None, "code": None, "levels": []})
        entry["levels"].append(point.level)
    return entries


def _is_built_in(channel: str, point: Point) -> bool:
    """Whether a channel was one of polarbench's own, and no plugin of the same name."""
    return f"{channel}=polarbench" in point.provenance.sources.split()


def was_awgn(run: Run) -> bool:
    """Those releases had two channels that are binary-input AWGN."""
    name, _, options = run.channel.partition(":")
    is_qpsk = name == "qam" and {"order=4", "fading=none"} <= {*options.split(",")}
    is_built_in = all(_is_built_in(name, point) for point in run.points[:1])
    return is_built_in and (is_qpsk or run.channel == "awgn")


def _from_format_1(point: Point, channel: str) -> Point:
    """It counted ML errors on any channel. They are known to hold on the built-in ones alone."""
    if _is_built_in(channel, point):
        return point
    return point.with_streams(
        dataclasses.replace(each, counts=dataclasses.replace(each.counts, ml_errors=None))
        for each in point.streams
    )


def _with_esn0(point: Point, channel: str) -> Point:
    """Before Es/N0 was stored, the built-in channels were all BPSK."""
    if point.esn0_db is None and _is_built_in(channel, point):
        return dataclasses.replace(point, level=point.level.for_entry(point.n, point.k, 1))
    return point


def migrated(run: Run, version: int) -> Run:
    run = run.with_points(_with_esn0(point, run.channel) for point in run.points)
    if version == 1:
        return run.with_points(_from_format_1(point, run.channel) for point in run.points)
    return run.with_curves(format_2.with_estimates) if version == 2 else run
