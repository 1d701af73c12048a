"""The errors that reach users."""

from __future__ import annotations

import difflib
import numbers
import signal
import traceback
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any


class InputError(ValueError):
    """Bad usage or input. The message names the cause and the fix."""


class RunError(RuntimeError):
    """A run could not go on. `results` holds the `Results` so far, if it had begun."""

    def __init__(self, message: str, results: Any = None) -> None:
        super().__init__(message)
        self.results = results


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM ended a run. `results` holds the `Results` so far, which are saved."""

    def __init__(self, results: Any) -> None:
        super().__init__()
        self.results = results


def unknown(what: str, given: str, known: Iterable[str], meant: Sequence[str] = ()) -> InputError:
    """The error for a name that does not exist, with what is `meant`, or else the nearest name."""
    names = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(given.lower(), names, n=1, cutoff=0.5)
    meant = meant or [names[each] for each in nearest]
    hint = f" Did you mean {' or '.join(map(repr, meant))}?" if meant else ""
    choices = f"Choose from: {', '.join(names.values())}." if names else "There are none."
    return InputError(f"unknown {what} {given!r}.{hint} {choices}")


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    whole = isinstance(value, numbers.Real) and low <= value <= high and value % 1 == 0  # type: ignore[operator]
    if not whole or isinstance(value, bool):
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def describe(error: BaseException) -> str:
    """A plugin's exception in one line, with the last place outside the core."""
    frames, core = traceback.extract_tb(error.__traceback__), Path(__file__).parent
    paths = [(Path(frame.filename), frame.lineno) for frame in frames]
    outside = [
        (p, line) for p, line in paths if core not in p.parents and "importlib" not in str(p)
    ]
    place = f" ({outside[-1][0].name}, line {outside[-1][1]})" if outside else ""
    return f"{type(error).__name__}: {error}{place}"


# On Windows nothing can catch a SIGTERM from outside, and programs send Ctrl-Break instead.
STOP_SIGNALS = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)
)
