"""The changing state of a run under way. Everyone else sees only snapshots of it."""

from __future__ import annotations

import dataclasses
import time
import uuid
from collections.abc import Collection, Iterable
from pathlib import Path

from polarbench.errors import InputError
from polarbench.results import store
from polarbench.results.locking import GaveUp, Waiter
from polarbench.results.records import Advice, Point, Run, Structures
from polarbench.results.vetting import vetted

CHECKPOINT_SECONDS = 2.0
WORK_PER_CHECKPOINT = 20  # so that saving a very large file cannot eat the run


class SaveFailed(BaseException):
    """Not an Exception, so that it cannot be blamed on the entry that happens to be running."""


class Ledger:
    def __init__(self, run: Run, path: Path | None, waiter: Waiter) -> None:
        self.path = path
        self._waiter = waiter
        self._run = run
        self._next_checkpoint = 0.0
        self._arrange(run.points)

    def _arrange(self, points: Iterable[Point]) -> None:
        self._points = {(point.label, point.level): point for point in points}

    @property
    def run(self) -> Run:
        return dataclasses.replace(self._run, points=tuple(self._points.values()))

    def latest(self, point: Point) -> Point:
        return self._points[point.label, point.level]

    def update(self, point: Point) -> None:
        self._points[point.label, point.level] = point

    def insert(self, point: Point, codes: Structures) -> None:
        """Add a point to its entry's curve, in the order of the levels."""
        points = list(self._points.values())
        curve = [i for i, other in enumerate(points) if other.label == point.label]
        points.insert(curve[0] + sum(points[i].level < point.level for i in curve), point)
        self._arrange(points)
        self._run = dataclasses.replace(self._run, codes={**self._run.codes, **codes})

    def drop(self, points: Iterable[Point]) -> None:
        for point in points:
            del self._points[point.label, point.level]

    def advise(self, old: Collection[Advice], new: Iterable[Advice]) -> None:
        kept = (each for each in self._run.advice if each not in old)
        known = {(a.label, a.component, a.option): a for a in (*kept, *new)}
        self._run = dataclasses.replace(self._run, advice=tuple(known.values()))

    def fail(self, label: str, trace: str) -> None:
        self._run = dataclasses.replace(self._run, failures={**self._run.failures, label: trace})

    def has_failed(self, label: str) -> bool:
        return label in self._run.failures

    @property
    def is_save_due(self) -> bool:
        return time.monotonic() >= self._next_checkpoint

    def save(self) -> None:
        if self.path is None:
            return
        began = time.monotonic()
        try:
            self._run = store.save(self.path, vetted(self.run), self._waiter)
        except GaveUp:
            self.path = self.path.with_stem(f"{self.path.stem}-{uuid.uuid4().hex[:6]}")
            self._waiter.tell(f"the lock is still held, so the run is saved in {self.path}")
            self.save()
        except (OSError, InputError) as error:
            cause = getattr(error, "strerror", None) or error
            raise SaveFailed(
                f"cannot save {self.path}: {cause}. It is as it was at its last checkpoint"
            ) from None
        ended = time.monotonic()
        pause = max(CHECKPOINT_SECONDS, WORK_PER_CHECKPOINT * (ended - began))
        self._next_checkpoint = ended + pause
