"""`Results`, and how to open and draw them. Only `wrong_frames` waits for Numba."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from polarbench.reporting import export, markup, plots, terminal
from polarbench.reporting.choices import Choices, Limits
from polarbench.reporting.sources import Loaded
from polarbench.results import store
from polarbench.results.records import Point, Run

if TYPE_CHECKING:
    import numpy as np
    import pandas
    from matplotlib.figure import Figure

    from polarbench.api.wrong_frames import WrongFrames
    from polarbench.components.entries import Entry


class Results:
    """One run, or all the runs of a file. It prints as the tables that the commands show."""

    def __init__(self, runs: list[Run], path: Path | None = None) -> None:
        self._runs = runs
        self.path = path
        """The result file that holds them, or None."""
        self._entries: Mapping[str, Entry] = {}  # those that have just run, by label

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_entries": {}}

    @property
    def points(self) -> list[Point]:
        """One for each run, entry and noise level."""
        return [point for run in self._runs for point in run.points]

    @property
    def failures(self) -> dict[str, str]:
        """The traceback of each entry that failed, by label."""
        return {label: text for run in self._runs for label, text in run.failures.items()}

    def structure(self, point: Point) -> dict[str, np.ndarray]:
        """The arrays that define a point's code: its frozen set, or H."""
        return next(run.codes[point.code_id] for run in self._runs if point.code_id in run.codes)

    def wrong_frames(
        self,
        point: Point,
        limit: int | None = None,
        *,
        right_in: Point | str | None = None,
        plugins: Any = (),
        entries: Mapping[str, Any] | None = None,
    ) -> WrongFrames:
        """The frames that a point counted as wrong, rebuilt from its seed and decoded again.

        A file lists the first 10,000 of each seed. If the decoder no longer answers them as it did,
        a UserWarning says so.

        Args:
            point: One of `points`.
            limit: The most frames to return, from the first on.
            right_in: Another entry of the run, by its label or its point at this level. Only the
                frames that it decodes correctly are kept. It must have the same size, and then has
                the same payloads and noise.
            plugins: As for `compare`, for results from a file.
            entries: For results from a file, the entries that were Python objects, by label.
        """
        from polarbench.api.wrong_frames import wrong_frames

        return wrong_frames(self._runs, self._entries, point, limit, right_in, plugins, entries)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Add the runs to a result file, unless it has them already. It becomes their `path`."""
        self._runs, self.path = store.append_missing(Path(path), self._runs), Path(path)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return export.as_dict(self._runs, self.path)

    def to_dataframe(self) -> pandas.DataFrame:
        """One row for each point. Needs pandas."""
        import pandas

        return pandas.DataFrame(export.flat_rows(self._runs))

    def __str__(self) -> str:
        return terminal.plain_text(self._runs)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return markup.html_fragment(self._runs)


def runs_of(results: Results) -> list[Run]:
    return results._runs  # noqa: SLF001, RUF100


def with_entries(results: Results, entries: Iterable[Entry]) -> Results:
    vars(results)["_entries"] = {each.label: each for each in entries}
    return results


def load(path: str | os.PathLike[str], run: int | None = None) -> Results:
    """The runs of a result file, oldest first, or the one with this number (from 1)."""
    return Results(store.load(Path(path), run), Path(path))


def plot(
    *sources: Results | str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    kind: str | None = None,
    target_fer: float | None = None,
    width: float = plots.COLUMN_INCHES,
    select: str | Sequence[str] | None = None,
    rename: Mapping[str, str] | None = None,
    xlim: Limits | None = None,
    ylim: Limits | None = None,
    intervals: bool = True,
    bounds: bool = False,
    axis: str | None = None,
) -> Figure:
    """Draw results, result files, AFF3CT traces and CSV curves together.

    `kind` lists panels, as in `fer,speed`; by default FER and BER. `polarbench plot`
    describes them, and those that take a `target_fer`. `width` is in inches. `select` keeps the
    curves whose labels match these patterns, such as `ldpc*`, in that order, and `rename` maps
    labels to new ones. `xlim` and `ylim` are (low, high), with None for an open end. `bounds` draws
    the finite-length bounds of binary-input AWGN. `axis` is `ebn0` or `esn0`.
    """
    opened = [
        Loaded(runs_of(each), each.path) if isinstance(each, Results) else each for each in sources
    ]
    path = None if output is None else Path(output)
    choices = Choices(select, rename, xlim, ylim, intervals, bounds, axis)
    return plots.plot(opened, path, kind, target_fer, width, choices)
