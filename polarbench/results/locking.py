"""Makes the writers of one file take turns."""

from __future__ import annotations

import contextlib
import dataclasses
import errno
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import filelock

from polarbench.io.windows import discard

_POLL_SECONDS = 0.1  # soon enough for Ctrl-C
_PATIENT_SECONDS = 1.0  # far longer than another writer's usual turn
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)


class GaveUp(Exception):
    """The lock was still held when the waiter had to stop."""


@dataclasses.dataclass(frozen=True)
class Waiter:
    """Who hears of a long wait, and may end it."""

    tell: Callable[[str], None] = lambda message: None
    must_stop: Callable[[], bool] = lambda: False


def _acquire(lock: filelock.BaseFileLock, waiter: Waiter, message: str) -> None:
    patience, has_told = time.monotonic() + _PATIENT_SECONDS, False
    while True:
        with contextlib.suppress(filelock.Timeout):
            lock.acquire(timeout=_POLL_SECONDS)
            return
        if time.monotonic() >= patience:
            if not has_told:
                waiter.tell(message)
            has_told = True
            if waiter.must_stop():
                raise GaveUp


@contextlib.contextmanager
def locked(path: Path, waiter: Waiter) -> Iterator[Path]:
    """Keep other writers out, and lend a name for the draft."""

    def hidden(ending: str) -> Path:
        return path.with_name(f".{path.name}.{ending}")

    waiting = f"waiting to write {path.name}: another process holds"
    lock: filelock.BaseFileLock
    try:
        lock, draft = filelock.FileLock(hidden("lock")), hidden("draft")
        _acquire(lock, waiter, f"{waiting} {hidden('lock')}")
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        # The draft has another name too, in case locks do work for some other writer.
        lock, draft = filelock.SoftFileLock(hidden("busy")), hidden("busy.draft")
        _acquire(lock, waiter, f"{waiting} {hidden('busy')}. If none is running, delete that")
    try:
        yield draft
    finally:
        try:
            discard(draft)
        finally:
            lock.release()
