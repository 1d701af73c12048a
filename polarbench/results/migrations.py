"""What earlier formats did not store, worked out from what their releases are known to have had."""

from __future__ import annotations

import dataclasses
import os
import re
from collections.abc import Sequence
from typing import Any

from polarbench.components.specs import split_spec
from polarbench.io.tables import is_number
from polarbench.results import format_2
from polarbench.results.records import Point, Run


def entries_of(points: Sequence[Point]) -> dict[str, dict[str, Any]]:
    """The request's entries, as far as the points show them."""
    entries: dict[str, dict[str, Any]] = {}
    for point in points:
        entry = entries.setdefault(point.label, {"decoder": None, "code": None, "levels": []})
        entry["levels"].append(point.level)
    return entries


def likely_files(spec: str) -> list[str]:
    """The options that seem to name a file. A spec alone is all that format 1 has to go by."""

    def is_path(text: str) -> bool:
        is_figure = is_number(text) or text.lower().startswith("0x")
        return not is_figure and bool(re.search(r"[./\\]", text) or os.path.isfile(text))

    return [key for key, text in split_spec(spec)[1].items() if key == "file" or is_path(text)]


def _is_built_in(channel: str, sources: str) -> bool:
    """Whether a channel was one of polarbench's own, and no plugin of the same name."""
    return f"{channel}=polarbench" in sources.split()


def was_awgn(channel: str, sources: str) -> bool:
    """Those releases had two channels that are binary-input AWGN."""
    name, _, options = channel.partition(":")
    is_qpsk = name == "qam" and {"order=4", "fading=none"} <= {*options.split(",")}
    return _is_built_in(name, sources) and (is_qpsk or channel == "awgn")


def _from_format_1(point: Point) -> Point:
    """It counted ML errors on any channel. They are known to hold on the built-in ones alone."""
    if _is_built_in(point.channel, point.provenance.sources):
        return point
    return point.with_streams(
        dataclasses.replace(each, counts=dataclasses.replace(each.counts, ml_errors=None))
        for each in point.streams
    )


def _with_esn0(point: Point) -> Point:
    """Before Es/N0 was stored, the built-in channels were all BPSK."""
    if point.esn0_db is None and _is_built_in(point.channel, point.provenance.sources):
        return dataclasses.replace(point, level=point.level.for_entry(point.n, point.k, 1))
    return point


def _with_states_as_sources(point: Point) -> Point:
    """Format 2 kept the hash of an object from Python among those of the files."""
    files, words = dict(point.provenance.files), [point.provenance.sources]
    for kind, spec in ("decoder", point.decoder), ("code", point.code):
        if state := files.pop(f"{kind}.state", None):
            words.append(f"{split_spec(spec)[0]}={state}")
    provenance = dataclasses.replace(point.provenance, sources=" ".join(words), files=files)
    return dataclasses.replace(point, provenance=provenance)


def migrated(run: Run, version: int) -> Run:
    if version > 2:
        return run
    run = run.with_points(_with_states_as_sources(_with_esn0(p)) for p in run.points)
    if version == 1:
        return run.with_points(map(_from_format_1, run.points))
    return run.with_curves(format_2.with_estimates)
