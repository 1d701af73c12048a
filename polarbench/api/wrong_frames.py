"""`WrongFrames`, and how `Results.wrong_frames` finds them."""

from __future__ import annotations

import dataclasses
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from polarbench.components.entries import Entry, resolve_entries
from polarbench.components.objects import classes_among
from polarbench.components.recipes import Recipe
from polarbench.components.registry import plugins_loaded
from polarbench.errors import InputError, unknown, whole_number
from polarbench.io.output import replacing
from polarbench.io.sample_writer import write_arrays
from polarbench.reporting import error_figure, plots
from polarbench.results.records import Point, Run
from polarbench.results.rules import MAX_COUNT
from polarbench.studies.verification import rebuilt
from polarbench.studies.wrong_frames import rebuilt_frames

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class WrongFrames:
    """Frames that a decoder got wrong, as arrays with a row for each. `len` counts them.

    The arrays can also be read by name, as in `frames["llrs"]` or `dict(frames)`.
    """

    _title: str
    _change: str
    payload: np.ndarray
    """The payloads that were sent."""
    codeword: np.ndarray
    """Their codewords."""
    llrs: np.ndarray
    """What the decoder received."""
    decoded: np.ndarray
    """The payloads that it returned."""
    seed: np.ndarray
    """The seed of each frame."""
    frame: np.ndarray
    """Its number among that seed's frames at this level."""
    valid: np.ndarray | None = None
    """Whether the error passed the decoder's check, and so went undetected. None without one."""
    ml_error: np.ndarray | None = None
    """Whether the answer is likelier than what was sent, so that ML decoding fails too.

    It may fail on other frames as well, such as ties, which are common on the BEC and the BSC. None
    where the channel's LLRs do not tell.
    """

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, name: str) -> np.ndarray:
        return {key: getattr(self, key) for key in self.keys()}[name]

    def __iter__(self) -> Any:
        raise TypeError(
            "take the arrays by name, as in frames.payload, frames.llrs, frames.decoded"
        )

    def __contains__(self, name: object) -> bool:
        return name in self.keys()

    def __repr__(self) -> str:
        return f"<{len(self)} wrong frames of {self._title}>"

    def keys(self) -> list[str]:
        """The names of the arrays that it has."""
        return [name for name, each in vars(self).items() if isinstance(each, np.ndarray)]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the arrays to a .npz file, or a .mat file for MATLAB."""
        form = archive_form(Path(path))
        with replacing(Path(path)) as stream:
            write_arrays(stream, form, dict(self))

    def plot(self, output: str | os.PathLike[str] | None = None) -> Figure:
        """Draw where the wrong bits lie, how many a frame has, and the kinds of error."""
        if self._change:
            raise InputError(
                f"the figure would not show the errors that were counted: {self._change}"
            )
        if output is not None:
            plots.check_picture_path(Path(output))
        wrong_bits = self.payload != self.decoded
        figure = error_figure.draw(self._title, wrong_bits, self.valid, self.ml_error)
        if output is not None:
            plots.save(figure, Path(output))
        return figure


def archive_form(path: Path) -> str:
    if (form := path.suffix.lower()[1:]) not in ("npz", "mat"):
        raise InputError(f"cannot tell the format of {path}: end it in .npz or .mat")
    return form


def _rival(run: Run, point: Point, given: Point | str) -> Point:
    label, curves = given.label if isinstance(given, Point) else str(given), run.curves()
    if label not in curves:
        raise unknown("entry", label, curves)
    other = next((each for each in curves[label] if each.level == point.level), None)
    if other is None or (isinstance(given, Point) and given != other):
        raise InputError(f"{label} needs a point at {point.level.text}, in the same run")
    if label == point.label:
        raise InputError(f"no frame is both wrong and right in {label}: name another entry")
    if (other.n, other.k, other.channel) != (point.n, point.k, point.channel):
        raise InputError(f"{label} has another size or channel than {point.label}, so other frames")
    return other


def wrong_frames(
    runs: Sequence[Run],
    live: Mapping[str, Entry],
    point: Point,
    limit: int | None,
    right_in: Point | str | None,
    plugins: Any,
    objects: Mapping[str, Any] | None,
) -> WrongFrames:
    """`live` are the entries that have just run, and `objects` those that the user gives again."""
    run = next((run for run in runs if any(each == point for each in run.points)), None)
    if run is None:
        raise InputError(f"give one of these results' points, not {point!r}")
    limit = None if limit is None else whole_number("limit", limit, 0, MAX_COUNT)
    other, objects = None if right_in is None else _rival(run, point, right_in), objects or {}

    def entry_of(each: Point) -> Entry:
        if each.label in objects:
            channel = Recipe.parse("channel", each.channel)
            return resolve_entries({each.label: objects[each.label]}, channel, each.n, each.k)[0]
        remedy = f": give it again, as in wrong_frames(point, entries={{{each.label!r}: entry}})"
        try:
            return live.get(each.label) or rebuilt(run, each.label, remedy)
        except InputError as error:
            hint = " If it came from a plugin, load that, as with --plugin"
            raise InputError(f"{error}{hint * str(error).startswith('unknown')}") from None

    with plugins_loaded(plugins, classes_among(objects)):
        arrays, change = rebuilt_frames(point, entry_of, limit, other)
    del arrays["bursts"]
    if change:
        change = f"the decoder of {point.label} has changed, or is random: {change}"
        warnings.warn_explicit(change, UserWarning, "<polarbench>", 0)
    title = f"{point.label} at {point.level.text}" + (f", right in {other.label}" if other else "")
    return WrongFrames(title, change, **arrays)
