"""What a command does around its run: where it saves, and what it prints at the end."""

from __future__ import annotations

import datetime
import secrets
from pathlib import Path
from typing import Any

import typer

import polarbench
from polarbench.cli.output import complain, print_results, stdout_reserved
from polarbench.errors import InputError, Interrupted, RunError
from polarbench.reporting.text import quote


def _new_file() -> Path:
    return Path("results", f"run-{datetime.datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(2)}.h5")


def was_given(context: typer.Context, flag: str) -> bool:
    return getattr(context.get_parameter_source(flag), "name", "DEFAULT") != "DEFAULT"


def _keywords(context: typer.Context, flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that the user gave. The library tells them from its own defaults."""
    given = {name: value for name, value in flags.items() if was_given(context, name)}
    return ({"output": _new_file()} if "output" in flags else {}) | given | {"progress": True}


def _how_to_go_on(results: polarbench.Results, flags: dict[str, Any]) -> str:
    command = ["polarbench", "resume", str(results.path)]
    command += ["--run", str(results.to_dict()["runs"][0]["run"])]
    command += [word for plugin in flags["plugins"] or () for word in ("--plugin", str(plugin))]
    command += ["--scheduler", flags["client"]] if flags["client"] else []
    return f"To go on: {' '.join(map(quote, command))}"


def _draw(results: polarbench.Results, path: Path, **figure: Any) -> None:
    """Only the results tell whether a suite's figure can be drawn."""
    try:
        polarbench.plot(results, output=path, **figure)
    except InputError as refusal:
        polarbench.plot(results, output=path)
        complain(f"{path} shows the default figure in place of the suite's: {refusal}")


def simulate(function: str, flags: dict[str, Any]) -> None:
    """Call one of polarbench's functions with a command's flags, and present what it returns."""
    flags = dict(flags)
    context, as_json, plot = map(flags.pop, ("context", "as_json", "plot"))
    if plot:
        from polarbench.reporting.plots import check_picture_path
        from polarbench.studies.suite import figure_of

        check_picture_path(plot)
        figure = figure_of(flags["suite"]) if "suite" in flags else {}
    try:
        with stdout_reserved():
            found = getattr(polarbench, function)(**_keywords(context, flags))
    except (Interrupted, RunError) as stopped:
        if stopped.results is not None:
            print_results(stopped.results, as_json)
            complain(_how_to_go_on(stopped.results, flags))
        raise
    print_results(found, as_json)
    results = getattr(found, "results", found)  # a tuning has its own
    try:
        if plot and found is not results:
            found.plot(plot)
        elif plot and any(point.frames for point in results.points):
            _draw(results, plot, **figure)
    finally:
        complain(f"Saved in {results.path}")
    for label, trace in results.failures.items():
        complain(f"\n{label} failed:\n{trace}")
    if results.failures:
        raise typer.Exit(1)
