"""Progress on stderr: a live bar on a terminal, and plain lines elsewhere."""

from __future__ import annotations

import contextlib
import math
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from polarbench.reporting import rate_table, text
from polarbench.results.records import Point, Run
from polarbench.studies.estimating import estimation_of
from polarbench.studies.progress import Observer, share_done, time_left

if TYPE_CHECKING:
    from rich.progress import Progress

_LOG_SECONDS = 10.0  # by judgement: a sign of life, against the length of a log
_BAR_CELLS = 10
_SHORTEST_LABEL = 8


def _is_preparing(point: Point) -> bool:
    """Compiling and searching, for which no limit holds."""
    return point.is_estimating and not estimation_of(point).seconds


def _state(point: Point, is_brief: bool = False) -> str:
    if _is_preparing(point):
        return f" at {point.level.text}: preparing its estimate"
    if point.is_estimating:
        return f" at {point.level.text}: estimating, {estimation_of(point).trials} trials"
    frames = text.count(point.frames) + " frames" * (not is_brief)
    state = f" at {point.level.text}: {point.frame_errors} errors in {frames}"
    if point.is_finished and point.estimate and not is_brief:
        fer, kind, _ = rate_table.estimated_cells(point.estimate)
        state += f", estimate {fer.rstrip('?')}" + f" ({kind})" * (not point.estimate.reliable)
    return state


def _time_left(run: Run, point: Point) -> str:
    seconds, is_limit, scope = time_left(run, point)
    if not seconds or _is_preparing(point):
        return ""
    hedge, duration = "up to" if is_limit else "about", text.duration(math.ceil(seconds))
    return f", {hedge} {duration} " + (f"left {scope}" if scope else "to simulate")


def _status(run: Run, point: Point) -> str:
    return text.printable(point.label) + _state(point) + _time_left(run, point)


def _cut(line: str, room: int) -> str:
    from rich.cells import cell_len, set_cell_size

    if cell_len(line) <= room:
        return line
    # Labels of a sweep differ at their ends, so the middle goes.
    end = set_cell_size(line[::-1], max(room - 1, 0) // 2)[::-1]
    return set_cell_size(line, max(room - 1 - cell_len(end), 0)) + "…" * (room > 0) + end


def _fitted_status(run: Run, point: Point, room: int) -> str:
    """The label gives way first, then the counts, and the time left last."""
    label, left = text.printable(point.label), _time_left(run, point)
    states = _state(point), _state(point, is_brief=True), f" at {point.level.text}"
    wanted = len(label), min(len(label), _SHORTEST_LABEL), 0
    fitting = (s for s, size in zip(states, wanted, strict=True) if size + len(s + left) <= room)
    rest = next(fitting, "") + left
    return _cut(label, room - len(rest)) + rest


class _Quiet(Observer):
    def note(self, message: str) -> None:
        print(text.printable(message), file=sys.stderr, flush=True)


class _Log(_Quiet):
    def __init__(self) -> None:
        self._next_line = time.monotonic() + _LOG_SECONDS

    def phase(self, message: str) -> None:
        self.note(message)
        self._next_line = time.monotonic() + _LOG_SECONDS

    def warn(self, message: str) -> None:
        self.phase(message)

    def advance(self, run: Run, point: Point) -> None:
        if point.is_finished or (point.frames and time.monotonic() >= self._next_line):
            self.phase(_status(run, point))


class _Bar(Observer):
    def __init__(self, display: Progress) -> None:
        self._display = display
        self._task = display.add_task("", total=None)

    @property
    def _room(self) -> int:
        return self._display.console.width - _BAR_CELLS - 1

    def phase(self, message: str) -> None:
        self._display.update(self._task, description=_cut(text.printable(message), self._room))

    def warn(self, message: str) -> None:
        self._display.console.print(text.printable(message), markup=False, emoji=False)

    note = warn

    def advance(self, run: Run, point: Point) -> None:
        done = sum(other.is_finished and other is not point for other in run.points)
        self._display.update(
            self._task,
            description=_fitted_status(run, point, self._room),
            total=len(run.points),
            completed=done + share_done(point, run.rules),
        )


@contextlib.contextmanager
def watching(progress: bool) -> Iterator[Observer]:
    if not (progress and sys.stderr.isatty()):
        yield _Log() if progress else _Quiet()
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = BarColumn(_BAR_CELLS), TextColumn("{task.description}", markup=False)
    options = {"transient": True, "redirect_stdout": False}
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=4, **options) as bar:  # type: ignore[arg-type]
        yield _Bar(bar)
