"""What to say when a Numba release has changed a private name."""

from __future__ import annotations

import functools
import warnings

import numba


@functools.cache
def going_on_without(what: str) -> None:
    """Once for each process."""
    note = (
        f"Numba {numba.__version__} is not as polarbench expects, so it goes on without {what}. "
        "Upgrade polarbench, or install an older Numba"
    )
    warnings.warn_explicit(note, UserWarning, "<polarbench>", 0)
