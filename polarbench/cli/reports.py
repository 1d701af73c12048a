"""The commands that read result files."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import polarbench
from polarbench.cli.output import (
    AllowUnequal,
    Json,
    Plugins,
    RunNumber,
    complain,
    print_results,
    stdout_reserved,
)
from polarbench.errors import InputError

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", show_default=False)]
TargetFer = Annotated[
    float | None, typer.Option(metavar="FER", help="Report the level that this FER needs.")
]
Select = Annotated[
    list[str] | None,
    typer.Option(metavar="PATTERN", help="Keep only these labels, as in 'ldpc*'. Repeatable."),
]
Rename = Annotated[
    list[str] | None, typer.Option(metavar="OLD::NEW", help="Relabel an entry. Repeatable.")
]


def show(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    run: RunNumber = None,
    target_fer: TargetFer = None,
    as_json: Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the points as CSV.")] = False,
    as_markdown: Annotated[bool, typer.Option("--markdown", help="Print Markdown.")] = False,
    as_latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX tables.")] = False,
    required: Annotated[bool, typer.Option("--required", help="Print targets as CSV.")] = False,
    select: Select = None,
    rename: Rename = None,
) -> None:
    """Print the runs in a result file.

    In CSV, each key of an estimate is a column, and a label that a spreadsheet would run as a
    formula gains a leading apostrophe. The LaTeX needs no package, and sets $...$ in a label as
    mathematics. With --select, the verdicts are those of a run with only these entries. --required
    has a row for each entry, with the level that the target FER needs, and its code's options.
    """
    from polarbench.reporting import export, latex, markup
    from polarbench.reporting.choices import Choices, parse_names
    from polarbench.reporting.summary import with_target
    from polarbench.results import store

    if as_json + (as_csv or required) + as_markdown + as_latex > 1:
        raise InputError("choose one of --json, --csv, --markdown and --latex")
    runs = with_target(store.load(file, run), target_fer)
    if select or rename:
        runs = Choices(select, parse_names(rename or [])).shown_runs(runs)
    if as_csv or required:
        print(export.as_csv(export.required_rows(runs) if required else export.flat_rows(runs)))
    elif as_markdown or as_latex:
        print(markup.markdown(runs) if as_markdown else latex.latex(runs))
    else:
        print_results(polarbench.Results(runs, file), as_json)


def plot(
    files: Files,
    output: Annotated[Path, typer.Option("-o", "--output", help="A .png, .svg or .pdf file.")],
    kind: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="Of fer, ber, speed, tradeoff, ml, size, link, harq, a detail or an option.  "
            "[default: fer,ber]",
        ),
    ] = None,
    target_fer: TargetFer = None,
    width: Annotated[float, typer.Option(metavar="INCHES", help="The figure's width.")] = 3.5,
    select: Select = None,
    rename: Rename = None,
    axis: Annotated[str | None, typer.Option(metavar="ebn0|esn0", help="The level across.")] = None,
    xlim: Annotated[str | None, typer.Option(metavar="LOW:HIGH", help="The axis across.")] = None,
    ylim: Annotated[str | None, typer.Option(metavar="LOW:HIGH", help="The axis up.")] = None,
    intervals: Annotated[bool, typer.Option(help="Draw the 95% intervals.")] = True,
    bounds: Annotated[
        bool, typer.Option("--bounds", help="Draw the bounds of binary-input AWGN.")
    ] = False,
) -> None:
    """Draw result files, AFF3CT traces and CSV curves.

    The kind ml adds to the FER the errors that maximum-likelihood decoding would make too. The kind
    tradeoff sets speed against the level that a target FER needs. The kind size sets that level
    against k, for entries of one rate whose labels differ only in words like n=96 k=32. Without a
    target, they take the run's own, or the lowest power of ten that most curves cross.

    The kind speed, or throughput, is the decoder's. The kind link sets the link's throughput
    against Es/N0, beside the capacity of AWGN, and harq is the FER after each round. Those are the
    default for an MCS. A label may hold mathematics, as in '$L=8$'.

    A kind may also be a cost or a detail of the decoders, such as operations, memory-bits,
    time-steps or iterations, which is set against that level too. Or it may be an option that is
    swept, such as llr-bits or L, against which the level is drawn. If each line has an entry
    without that option, such as one in floating point, the panel shows the loss in dB against it.

    Limits hold for the first panel and for those with the same quantity, and an end may be left
    out. From a width of 6 inches, panels stand two abreast.
    """
    from polarbench.reporting import plots
    from polarbench.reporting.choices import Choices, parse_limits, parse_names

    limits = parse_limits("xlim", xlim), parse_limits("ylim", ylim)
    choices = Choices(select, parse_names(rename or []), *limits, intervals, bounds, axis)
    plots.plot(files, output, kind, target_fer, width, choices)


def report(
    files: Files,
    output: Annotated[Path, typer.Option("-o", "--output", help="The HTML file.")],
    target_fer: TargetFer = None,
) -> None:
    """Write one self-contained HTML page."""
    from polarbench.reporting.report import write_report

    write_report(files, output, target_fer)


def merge(
    files: Files,
    output: Annotated[Path, typer.Option("-o", "--output", help="HDF5 file to add the sum to.")],
    allow_unequal: AllowUnequal = False,
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Join runs: add up their seeds, and gather their entries.

    Of two points with one seed, only the longer counts. Timings are never pooled: they come from
    the machine of the run that has the most.
    """
    with stdout_reserved():
        merged = polarbench.merge(files, output, allow_unequal=allow_unequal, plugins=plugins or ())
    print_results(merged, as_json)
    complain(f"Saved in {output}")
