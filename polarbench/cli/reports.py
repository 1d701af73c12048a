"""The commands that read result files."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Annotated

import typer

import polarbench
from polarbench.cli.output import Json, print_results
from polarbench.errors import InputError

RunNumber = Annotated[
    int | None, typer.Option("--run", help="One run of the file, counted from 1.")
]
TargetFer = Annotated[
    float | None, typer.Option(metavar="FER", help="Report the Eb/N0 that this FER needs.")
]


def show(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    run: RunNumber = None,
    target_fer: TargetFer = None,
    as_json: Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the points as CSV.")] = False,
    as_markdown: Annotated[bool, typer.Option("--markdown", help="Print Markdown.")] = False,
    as_latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX tables.")] = False,
) -> None:
    """Print the runs in a result file."""
    from polarbench.reporting import export, markup
    from polarbench.results.records import checked_rate

    if as_json + as_csv + as_markdown + as_latex > 1:
        raise InputError("choose one of --json, --csv, --markdown and --latex")
    results = polarbench.load(file, run)
    if target_fer is not None:
        for each in results._runs:
            each.rules = dataclasses.replace(
                each.rules, target_fer=checked_rate("target-fer", target_fer)
            )
    if as_csv or as_markdown or as_latex:
        write = export.as_csv if as_csv else markup.markdown if as_markdown else markup.latex
        print(write(results._runs))
    else:
        print_results(results, as_json)
