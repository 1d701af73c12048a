"""Gathers what a picture or a page shows: results, and curves from elsewhere."""

from __future__ import annotations

import collections
import dataclasses
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from polarbench.analysis.evidence import rests_on_estimate
from polarbench.analysis.plausibility import doubts
from polarbench.errors import InputError
from polarbench.files.input_file import InputFile
from polarbench.files.output import HDF5_MARK
from polarbench.files.text import open_input
from polarbench.reporting.text import printable
from polarbench.results.curves import Curve, Rate, read_curves
from polarbench.results.records import Point, Run
from polarbench.results.store import load


@dataclasses.dataclass(frozen=True)
class Loaded:
    """Runs that are in memory already, and the file that holds them, if one does."""

    runs: list[Run]
    path: Path | None


Source: TypeAlias = Loaded | str | os.PathLike[str]


def _curve(run: Run, label: str, points: list[Point]) -> Curve:
    curve = Curve(label, "snr" if points[0].prob is None else "prob")
    curve.awgn_size = (points[0].n, points[0].k) if run.is_awgn else None
    for point in points:
        if point.fer is not None and point.ber is not None:
            curve.fer[point.level] = Rate(point.fer, point.fer_low, point.fer_high)
            curve.ber[point.level] = Rate(point.ber, point.ber_low, point.ber_high)
        if estimate := point.estimate:
            kept = curve.estimates if estimate.reliable else curve.unreliable
            fer = Rate(estimate.fer, estimate.fer_low, estimate.fer_high)
            for kind, rate in {"fer": fer, "ber": Rate(estimate.ber)}.items():
                kept.setdefault(kind, {})[point.level] = rate
        if rests_on_estimate(point):
            curve.estimated_levels.add(point.level)
        if point.info_mbps:
            curve.mbps[point.level] = point.info_mbps
    return curve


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


def gather(sources: Iterable[Source]) -> tuple[list[Run], list[Curve]]:
    """The runs, and every curve. A label that comes twice gains its origin."""
    found: list[tuple[Curve, str]] = []
    contents = [(source, _read(source)) for source in sources]
    runs = [run for _, each in contents if isinstance(each, Loaded) for run in each.runs]
    sizes = {(p.n, p.k) for run in runs for p in run.points if p.prob is None}
    rates = {k / n for n, k in sizes}
    rate = rates.pop() if len(rates) == 1 else None
    for position, (source, content) in enumerate(contents, 1):
        name = next((path.stem for path in paths_of([source])), str(position))
        if not isinstance(content, Loaded):
            for curve in read_curves(content, rate):
                curve.notes += doubts(curve, sizes)
                found.append((curve, name))
            continue
        for run in content.runs:
            origin = f"{name}, run {run.number}" if len(content.runs) > 1 else name
            found += [(_curve(run, *each), origin) for each in run.curves().items()]
    uses = collections.Counter(curve.label for curve, _ in found)
    for curve, origin in found:
        curve.label += f" ({origin})" * (uses[curve.label] > 1)
    curves = [curve for curve, _ in found if curve.fer or curve.ber]
    for note in notes_of(curves):
        # No line of code is at fault, and the command line shows the same text.
        warnings.warn_explicit(note, UserWarning, "<polarbench>", 0)
    return runs, curves


def notes_of(curves: list[Curve]) -> list[str]:
    return list(dict.fromkeys(printable(note) for curve in curves for note in curve.notes))
