"""What the user is told about compiling."""

from __future__ import annotations

import contextlib
import functools
import multiprocessing
import sys
import warnings

import numba


@functools.cache
def say_compiling() -> None:
    """Once for each process, on a terminal. A worker process leaves it to its parent."""
    with contextlib.suppress(AttributeError, OSError, ValueError):  # no stream, or a closed one
        if sys.stderr.isatty() and not multiprocessing.parent_process():
            print("polarbench is compiling for this CPU, and keeps the result.", file=sys.stderr)


@functools.cache
def going_on_without(what: str) -> None:
    """When a Numba release has changed a private name. Once for each process."""
    note = (
        f"Numba {numba.__version__} is not as polarbench expects, so it goes on without {what}. "
        "Upgrade polarbench, or install an older Numba"
    )
    warnings.warn_explicit(note, UserWarning, "<polarbench>", 0)
