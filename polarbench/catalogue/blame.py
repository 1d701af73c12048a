"""Names the component that an exception came from, in a note that travels with it."""

from __future__ import annotations

import contextlib
import traceback
from collections.abc import Iterator
from typing import Any

from polarbench.catalogue.registry import KINDS
from polarbench.interfaces import Component

_MARK = "in the "


def _title(component: Any) -> str:
    kind = next((kind for kind, base in KINDS.items() if issubclass(component, base)), "component")
    return f"{'CRC' if kind == 'crc' else kind} {getattr(component, 'name', component.__name__)}"


def culprit(error: BaseException) -> str | None:
    """As in `in the channel awgn`, if the error has been blamed."""
    notes = (note for note in getattr(error, "__notes__", ()) if note.startswith(_MARK))
    return next((note.partition(": ")[0] for note in notes), None)


@contextlib.contextmanager
def blaming(called: type[Component]) -> Iterator[None]:
    """Around a call of a component. The note ends the traceback, and says all in one line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if culprit(error) is None:
            frames = traceback.walk_tb(error.__traceback__)
            owners = (type(frame.f_locals.get("self")) for frame, _ in frames)
            raiser = [called, *(each for each in owners if issubclass(each, Component))][-1]
            caller = "" if raiser is called else f", called by the {_title(called)}"
            message = str(error).strip().partition("\n")[0]
            error.add_note(f"{_MARK}{_title(raiser)}{caller}: {type(error).__name__}: {message}")
        raise
