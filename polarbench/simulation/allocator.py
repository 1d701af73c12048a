"""Keeps the C allocator from handing each batch's memory back to the system."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_LARGEST_POOLED = 32 << 20


@functools.cache
def reuse_freed_memory() -> None:
    """Raise glibc's thresholds to the highest that it would reach by itself.

    Dask's nanny pins them so low that page faults take two thirds of a fast simulation.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):  # another C library
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, _LARGEST_POOLED)
            mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_POOLED)
