"""What several commands print alike, and the options that they share."""

from __future__ import annotations

import contextlib
import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Protocol

import typer

Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Load a plugin without installing it."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the table.")]
RunNumber = Annotated[
    int | None, typer.Option("--run", help="One run of the file, counted from 1.")
]
Snr = Annotated[
    str | None,
    typer.Option(
        metavar="DB",
        help="Eb/N0: 4, or 3,3.5,4, or start:stop in steps of 0.5, or start:step:stop.",
    ),
]
AllowUnequal = Annotated[
    bool, typer.Option("--allow-unequal", help="Accept entries of different n or k.")
]
Length = Annotated[int | None, typer.Option("-n", help="Transmitted bits.  [default: 2048]")]
Payload = Annotated[int | None, typer.Option("-k", help="Payload bits.  [default: 1723]")]


class Printable(Protocol):
    """`str` gives its tables, and `to_dict` its JSON."""

    def to_dict(self) -> dict[str, Any]: ...


def complain(message: str) -> None:
    from polarbench.reporting.text import printable

    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def print_results(results: Printable, as_json: bool) -> None:
    print(json.dumps(results.to_dict(), indent=1) if as_json else results)


@contextlib.contextmanager
def stdout_reserved() -> Iterator[None]:
    """Send what plugins print to stderr, from Python, C or a worker process alike."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        # On a Windows console, sys.stdout fails once its descriptor is a file's or a pipe's.
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(original, 1)
        os.close(original)
