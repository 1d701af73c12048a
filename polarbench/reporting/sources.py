"""Gathers what a picture or a page shows: results, and curves from elsewhere."""

from __future__ import annotations

import collections
import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

from polarbench.analysis.plausibility import warnings_on
from polarbench.errors import InputError
from polarbench.io.curves import read_curves
from polarbench.io.input_file import InputFile
from polarbench.io.output import HDF5_MARK
from polarbench.io.text import open_input
from polarbench.reporting.series import Series, series_of
from polarbench.reporting.text import printable
from polarbench.results.records import Run
from polarbench.results.store import load


@dataclass(frozen=True)
class Loaded:
    """Runs that are in memory already, and the file that holds them, if one does."""

    runs: list[Run]
    path: Path | None


Source: TypeAlias = Loaded | str | os.PathLike[str]


def _read(source: Source) -> Loaded | InputFile:
    if isinstance(source, Loaded):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected results or a file's path, not {source!r}")
    with open_input(source) as stream:
        is_results = stream.read(len(HDF5_MARK)) == HDF5_MARK
    is_results |= Path(source).suffix in (".h5", ".hdf5")
    return Loaded(load(Path(source)), Path(source)) if is_results else InputFile(source)


def paths_of(sources: Iterable[Source]) -> list[Path]:
    paths = (each.path if isinstance(each, Loaded) else Path(each) for each in sources)
    return [path for path in paths if path]


def _tell_apart(found: list[tuple[Series, str]]) -> None:
    """Labels gain their channel where those differ, and their origin if they still come twice."""
    if len({curve.channel for curve, _ in found} - {""}) > 1:
        for curve in (each for each, _ in found if each.named_channel is not None):
            curve.channel = curve.named_channel or curve.channel.partition(":")[0]
    if len({curve.channel for curve, _ in found} - {""}) > 1:
        for curve, _ in found:
            suffix = f" on {curve.channel}" * bool(curve.channel)
            curve.label, curve.family = curve.label + suffix, curve.family + suffix
    uses = collections.Counter(curve.label for curve, _ in found)
    for curve, origin in found:
        curve.label += f" ({origin})" * (uses[curve.label] > 1)


def gather(
    sources: Iterable[Source], axis: str | None = None, by_title: bool = False
) -> tuple[list[Run], list[Series]]:
    """The runs, and every curve: by default over Es/N0 if all were asked for in it, or else Eb/N0.

    `by_title` gives each of several runs a title of its own, which then also tells curves apart.
    """
    found: list[tuple[Series, str]] = []
    contents = [(source, _read(source)) for source in sources]
    runs = [run for _, each in contents if isinstance(each, Loaded) for run in each.runs]
    is_all_ours = all(isinstance(each, Loaded) for _, each in contents)
    has_mcs = any(run.has_own_size(label) for run in runs for label in run.curves())
    keeps_esn0 = (is_all_ours or has_mcs) and all(run.unit != "snr" for run in runs)
    unit = "esn0" if axis == "esn0" or (keeps_esn0 and not axis) else "snr"
    titles, named = collections.Counter(run.request.title for run in runs), []
    points = [point for run in runs for point in run.points if point.prob is None]
    sizes = {(point.n, point.k) for point in points}
    rates = {p.level.payload_bits_per_symbol or p.k / p.n for p in points}  # format 1 is BPSK
    rate = min(rates) if rates and max(rates) - min(rates) < 1e-6 else None
    for position, (source, content) in enumerate(contents, 1):
        name = next((path.stem for path in paths_of([source])), str(position))
        if not isinstance(content, Loaded):
            for foreign in read_curves(content, rate, unit):
                foreign.notes += warnings_on(foreign, sizes)
                found.append((Series(**vars(foreign)), name))
            continue
        for run in content.runs:
            origin = f"{name}, run {run.number}" if len(content.runs) > 1 else name
            if by_title and len(runs) > 1:
                title = run.request.title
                origin = f"{title} ({origin})" if title and titles[title] > 1 else title or origin
                run = replace(run, request=replace(run.request, title=origin))
            named.append(run)
            is_apart = by_title and any(map(run.has_own_size, run.curves()))  # in its own figure
            own = run.unit if is_apart or (run.unit == "prob" and not axis) else unit
            found += [(series_of(run, each, own), origin) for each in run.curves().values()]
    _tell_apart(found)
    curves = [curve for curve, _ in found if curve.fer or curve.ber]
    for note in notes_of(curves):
        # No line of code is at fault, and the command line shows the same text.
        warnings.warn_explicit(note, UserWarning, "<polarbench>", 0)
    return named, curves


def notes_of(curves: list[Series]) -> list[str]:
    return list(dict.fromkeys(printable(note) for curve in curves for note in curve.notes))
