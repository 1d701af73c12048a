"""Names the component that an exception came from, in a note that travels with it."""

from __future__ import annotations

import traceback
from types import TracebackType
from typing import Any

from polarbench.components.interfaces import Component
from polarbench.components.registry import KINDS

_MARK = "in the "


def _title(component: Any) -> str:
    kind = next((kind for kind, base in KINDS.items() if issubclass(component, base)), "component")
    return f"{'CRC' if kind == 'crc' else kind} {getattr(component, 'name', component.__name__)}"


def culprit(error: BaseException) -> str | None:
    """As in `in the channel awgn`, if the error has been blamed."""
    notes = (note for note in getattr(error, "__notes__", ()) if note.startswith(_MARK))
    return next((note.partition(": ")[0] for note in notes), None)


class blaming:
    """Around a call of a component. The note ends the traceback, and says all in one line.

    It is a class because it surrounds every batch, and a generator would cost several times more.
    """

    def __init__(self, called: type[Component]) -> None:
        self._called = called

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, trace: TracebackType | None) -> None:
        if error is None or not isinstance(error, Exception | SystemExit) or culprit(error):
            return
        owners = (type(frame.f_locals.get("self")) for frame, _ in traceback.walk_tb(trace))
        raiser = [self._called, *(each for each in owners if issubclass(each, Component))][-1]
        title, called = _title(raiser), _title(self._called)
        caller = "" if title == called else f", called by the {called}"
        message = str(error).strip().partition("\n")[0]
        error.add_note(f"{_MARK}{title}{caller}: {type(error).__name__}: {message}")
