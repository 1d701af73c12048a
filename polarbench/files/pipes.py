"""What Windows gets wrong about pipes."""

from __future__ import annotations

import errno
import io
import os
import stat
import sys
from typing import IO, Any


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
