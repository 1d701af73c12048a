"""Progress on stderr: a live bar on a terminal, and plain lines elsewhere."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from polarbench.campaigns.progress import Observer, seconds_left, share_done
from polarbench.reporting import text
from polarbench.results.records import Point, Run

if TYPE_CHECKING:
    from rich.progress import Progress

_LOG_SECONDS = 10.0


def _status(run: Run, point: Point) -> str:
    status = f"{point.label} at {point.place}: {point.frame_errors} errors"
    status += f" in {text.count(point.frames)} frames"
    if point.is_estimating:
        status = f"{point.label} at {point.place}: estimating, {point.tally.trials} trials"
    elif point.is_finished and point.estimate:
        doubt = "" if point.estimate.reliable else " (unreliable)"
        status += f", estimate ~{text.rate(point.estimate.fer, 1)}{doubt}"
    left = seconds_left(run, point)
    hedge = "up to" if run.rules.max_time else "about"
    return text.printable(status + (f", {hedge} {text.duration(left)} left" if left else ""))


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

    def phase(self, message: str) -> None:
        self._display.update(self._task, description=message)

    def warn(self, message: str) -> None:
        self._display.console.print(text.printable(message), markup=False, emoji=False)

    note = warn

    def advance(self, run: Run, point: Point) -> None:
        done = sum(other.is_finished and other is not point for other in run.points)
        self._display.update(
            self._task,
            description=_status(run, point),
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

    columns = BarColumn(16), TextColumn("{task.description}", markup=False)
    options = {"transient": True, "redirect_stdout": False}
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=4, **options) as bar:  # type: ignore[arg-type]
        yield _Bar(bar)
