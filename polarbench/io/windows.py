"""Windows refuses to replace a file that any process has open, be it only a virus scanner."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import stat
import sys
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, TypeVar

_OPEN_FILES_BLOCK = sys.platform == "win32"
_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.3)  # seconds; by judgement, for a scan to end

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


def _is_pipe(stream: IO[Any]) -> bool:
    try:
        return stat.S_ISFIFO(os.fstat(stream.fileno()).st_mode)
    except io.UnsupportedOperation:  # it is in memory
        return False


def can_seek(stream: IO[bytes]) -> bool:
    """On Windows a pipe claims that it can, and then stays where it is."""
    return stream.seekable() and not _is_pipe(stream)


def is_closed_stdout(error: OSError) -> bool:
    """Whether the reader has gone, for which Windows has no BrokenPipeError."""
    is_unnamed = error.errno == errno.EINVAL and error.filename is None
    return is_unnamed and sys.platform == "win32" and _is_pipe(sys.stdout)
