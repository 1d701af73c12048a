"""A run under way, and its checkpoints. Everyone else sees only snapshots of it."""

from __future__ import annotations

import contextlib
import dataclasses
import time
from collections.abc import Iterable
from pathlib import Path

from polarbench.errors import InputError
from polarbench.io.windows import InUseError, beside, discard
from polarbench.results import store
from polarbench.results.locking import GaveUp, Waiter
from polarbench.results.records import Advice, Point, Run, Structures
from polarbench.results.vetting import vetted

CHECKPOINT_SECONDS = 2.0  # the most work that a crash loses
WORK_PER_CHECKPOINT = 20  # so that saving a very large file cannot eat the run


class SaveFailed(BaseException):
    """Not an Exception, so that it cannot be blamed on the entry that happens to be running."""


class LiveRun:
    def __init__(self, run: Run, path: Path | None, waiter: Waiter) -> None:
        self.path = path  # where the last checkpoint is
        self._output = path
        self._spare: Run | None = None  # as saved beside the output, while that is in use
        self._waiter = waiter
        self._next_checkpoint = 0.0
        self.run = run

    @property
    def run(self) -> Run:
        return self._run.with_points(self._points.values())

    @run.setter
    def run(self, run: Run) -> None:
        self._run, self._points = run, {(point.label, point.level): point for point in run.points}

    def latest(self, point: Point) -> Point:
        return self._points[point.label, point.level]

    def update(self, point: Point) -> None:
        self._points[point.label, point.level] = point

    def insert(self, point: Point, codes: Structures) -> None:
        """Add a point to its entry's curve, in the order of the levels."""
        points = list(self._points.values())
        curve = [i for i, other in enumerate(points) if other.label == point.label]
        points.insert(curve[0] + sum(points[i].level < point.level for i in curve), point)
        codes = {**self._run.codes, **codes}
        self.run = dataclasses.replace(self._run, points=tuple(points), codes=codes)

    def drop(self, points: Iterable[Point]) -> None:
        for point in points:
            del self._points[point.label, point.level]

    def advise(self, label: str, advice: Iterable[Advice] | None, warnings: list[str]) -> None:
        """In place of the entry's own. With None, its advice stands."""
        run = dataclasses.replace(self._run, warnings={**self._run.warnings, label: warnings})
        others = (each for each in run.advice if each.label != label)
        self._run = run if advice is None else dataclasses.replace(run, advice=(*others, *advice))

    def fail(self, label: str, trace: str) -> None:
        self._run = dataclasses.replace(self._run, failures={**self._run.failures, label: trace})

    def has_failed(self, label: str) -> bool:
        return label in self._run.failures

    @property
    def is_save_due(self) -> bool:
        return time.monotonic() >= self._next_checkpoint

    def save(self) -> None:
        if self._output is None:
            return
        began = time.monotonic()
        try:
            self._save_in_or_beside(self._output)
        except GaveUp:
            self._output = beside(self._output)
            self._waiter.tell(f"the lock is still held, so the run is saved in {self._output}")
            self.save()
        except (OSError, InputError) as error:
            cause = getattr(error, "strerror", None) or error
            raise SaveFailed(
                f"cannot save {self.path}: {cause}. It is as it was at its last checkpoint"
            ) from None
        ended = time.monotonic()
        pause = max(CHECKPOINT_SECONDS, WORK_PER_CHECKPOINT * (ended - began))
        self._next_checkpoint = ended + pause

    def _save_in_or_beside(self, output: Path) -> None:
        run = vetted(self.run)
        try:
            self._run = store.save(output, run, self._waiter)
        except InUseError:
            # The revision stays that of the output, to tell if another process continues it.
            self._run = dataclasses.replace(run, number=self._save_spare(output, run).number)
        else:
            self._leave_spare()
            self.path = output

    def _save_spare(self, output: Path, run: Run) -> Run:
        if self._spare and self.path:
            later = dataclasses.replace(run, id=self._spare.id, revision=self._spare.revision)
            with contextlib.suppress(InUseError):
                self._spare = store.save(self.path, later, self._waiter)
                return self._spare
        path = beside(output)
        self._spare, self.path = store.save(path, run, self._waiter), path
        self._waiter.tell(
            f"while another program has {output.name} open, the run is saved in {path}"
        )
        return self._spare

    def _leave_spare(self) -> None:
        """Delete the spare file, unless another process has saved in it too."""
        spare, self._spare = self._spare, None
        if spare and self.path:
            with contextlib.suppress(InputError):
                if [each.revision for each in store.load(self.path)] == [spare.revision]:
                    discard(self.path)
