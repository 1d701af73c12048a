"""What a command does around its job: where it saves, and what it prints at the end."""

from __future__ import annotations

import contextlib
import datetime
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import typer

import polarbench
from polarbench.cli.output import (
    complain,
    print_results,
    stdout_reserved,
)
from polarbench.errors import Interrupted, RunError
from polarbench.reporting.text import quote

if TYPE_CHECKING:
    from polarbench.api.results import Results


def new_file() -> Path:
    return Path("results", f"run-{datetime.datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(2)}.h5")


@contextlib.contextmanager
def running(
    as_json: bool, plugins: list[Path] | None, scheduler: str | None, plot: Path | None
) -> Iterator[None]:
    """Around a job: if it is cut short, print what it reached and how to go on."""
    if plot:
        from polarbench.reporting.plots import check_picture_path

        check_picture_path(plot)
    try:
        with stdout_reserved():
            yield
    except (Interrupted, RunError) as stopped:
        if stopped.results is not None:
            print_results(stopped.results, as_json)
            command = ["polarbench", "resume", str(stopped.results.path)]
            command += ["--run", str(stopped.results.to_dict()["runs"][0]["run"])]
            command += [word for plugin in plugins or () for word in ("--plugin", str(plugin))]
            command += ["--scheduler", scheduler] if scheduler else []
            complain(f"To go on: {' '.join(map(quote, command))}")
        raise


def conclude(results: Results) -> None:
    complain(f"Saved in {results.path}")
    for label, trace in results.failures.items():
        complain(f"\n{label} failed:\n{trace}")
    if results.failures:
        raise typer.Exit(1)


def present(results: Results, as_json: bool, plot: Path | None) -> None:
    print_results(results, as_json)
    try:
        if plot and any(point.frames for point in results.points):
            polarbench.plot(results, output=plot)
    except BaseException:
        complain(f"Saved in {results.path}")
        raise
    conclude(results)
