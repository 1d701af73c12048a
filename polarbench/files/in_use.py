"""Windows refuses to replace a file that any process has open, be it only a virus scanner."""

from __future__ import annotations

import contextlib
import errno
import sys
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

_OPEN_FILES_BLOCK = sys.platform == "win32"
_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.3)

_Result = TypeVar("_Result")


class InUseError(PermissionError):
    """Windows gives the same error for an open file as for a forbidden one."""


def retried(action: Callable[[], _Result]) -> _Result:
    """Open or replace a file, waiting up to a second for another process to close it."""
    pauses = iter(_PAUSES)
    while True:
        try:
            return action()
        except PermissionError:
            if not _OPEN_FILES_BLOCK:
                raise
        if (pause := next(pauses, None)) is None:
            raise InUseError(errno.EACCES, "another program has it open, or permission is denied")
        time.sleep(pause)


def discard(path: Path) -> None:
    """Delete a file of our own that is no longer needed, unless someone has it open."""
    with contextlib.suppress(FileNotFoundError, InUseError):
        retried(path.unlink)


def beside(path: Path) -> Path:
    """A new name for what could not be saved under this one."""
    return path.with_stem(f"{path.stem}-{uuid.uuid4().hex[:6]}")
