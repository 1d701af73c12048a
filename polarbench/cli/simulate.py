"""The commands that simulate, and their flags. Each flag has the name of a keyword in `api`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from polarbench.cli.output import AllowUnequal, Json, Length, Payload, Plugins, RunNumber, Snr
from polarbench.cli.running import simulate


def _count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    if text.isdecimal():
        return int(text)
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


def _count_option(help: str) -> typer.models.OptionInfo:
    return typer.Option(parser=lambda value: _count(str(value)), metavar="COUNT", help=help)


Esn0 = Annotated[
    str | None,
    typer.Option(
        metavar="DB", help="Es/N0, in place of --snr: Eb/N0 times the payload bits of a symbol."
    ),
]
Prob = Annotated[
    str | None,
    typer.Option(metavar="P", help="In place of --snr, for a channel such as bsc or bec."),
]
ChannelSpec = Annotated[str, typer.Option(metavar="SPEC", help="The channel. An MCS has its own.")]
Codes = Annotated[
    list[str] | None, typer.Option(metavar="SPEC", help="A family's default code; may repeat.")
]
Precision = Annotated[
    str | None, typer.Option(metavar="f32|i16|i8", help="The default for all entries.")
]
Over = Annotated[
    list[str] | None,
    typer.Option(
        metavar="OPTION[=VALUES]",
        help="Tune over this alone, as in crc, L=8,32 or scale=0.6:0.02:0.9; may repeat. "
        "Write code.NAME or decoder.NAME where both have the option.",
    ),
]
Seed = Annotated[int, typer.Option(help="Selects the payloads and the noise.")]
Errors = Annotated[
    int | None,
    _count_option("Stop a count at this many frame errors, and an estimate when it is as precise."),
]
MaxFrames = Annotated[int | None, _count_option("Stop a count at this many frames.")]
MaxTime = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        help="Stop a count or an estimate after this long; inf for never. "
        "Unless it is given, a point whose verdict is open gets up to 60 s, and the lowest "
        "estimate at a level 300 s. Compiling, timing and the search for advice come on top.",
    ),
]
EstimateMode = Annotated[
    str | None,
    typer.Option(
        metavar="auto|never|always",
        help="Estimate rare errors; auto does where time ran out with under 20 errors. "
        "On a channel that allows no estimate, auto goes on, and always refuses.",
    ),
]
EstimatorSpec = Annotated[
    str | None, typer.Option(metavar="SPEC", help="The method of estimating.  [default: smc]")
]
WorkerCount = Annotated[
    int | None, typer.Option(help="Local workers.  [default: the usable cores]")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster.")
]
Output = Annotated[
    Path | None,
    typer.Option(
        "-o", "--output", help="HDF5 file to add the run to.  [default: new, in results/]"
    ),
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw the curves.")]


def compare(
    context: typer.Context,
    entries: Annotated[list[str], typer.Argument(metavar="DECODER[@CODE]...", show_default=False)],
    snr: Snr = None,
    esn0: Esn0 = None,
    prob: Prob = None,
    channel: ChannelSpec = "awgn",
    n: Length = None,
    k: Payload = None,
    code: Codes = None,
    allow_unequal: AllowUnequal = False,
    precision: Precision = None,
    errors: Errors = 100,
    max_frames: MaxFrames = None,
    max_time: MaxTime = 5.0,
    estimate: EstimateMode = "auto",
    estimator: EstimatorSpec = None,
    target_fer: Annotated[
        float | None,
        typer.Option(metavar="FER", help="Report the level for this FER; without levels, search."),
    ] = None,
    tune: Annotated[
        bool, typer.Option("--tune", help="First find each entry's best settings, as tune does.")
    ] = False,
    over: Over = None,
    seed: Seed = 0,
    workers: WorkerCount = None,
    client: Scheduler = None,
    plugins: Plugins = None,
    output: Output = None,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Measure error rates and speed, on equal codes and the same noise.

    Example: polarbench compare ldpc ssc-list:L=8 --snr 3.5:4.5
    """
    simulate("compare", locals())


def tune(
    context: typer.Context,
    entry: Annotated[str, typer.Argument(metavar="DECODER[@CODE]", show_default=False)],
    snr: Snr = None,
    esn0: Esn0 = None,
    prob: Prob = None,
    target_fer: Annotated[
        float | None, typer.Option(metavar="FER", help="Tune where the best reaches this FER.")
    ] = None,
    over: Over = None,
    n: Length = None,
    k: Payload = None,
    channel: ChannelSpec = "awgn",
    code: Codes = None,
    precision: Precision = None,
    errors: Errors = 100,
    max_frames: MaxFrames = None,
    max_time: MaxTime = 5.0,
    estimate: EstimateMode = "auto",
    estimator: EstimatorSpec = None,
    seed: Seed = 0,
    workers: WorkerCount = None,
    client: Scheduler = None,
    plugins: Plugins = None,
    output: Output = None,
    as_json: Json = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw the FER against each option.")
    ] = None,
) -> None:
    """Find an entry's best settings, such as its CRC, design SNR or scale.

    The limits are those of the winner's last run, on fresh frames. The race before it takes up
    to four times the errors and five times the time, and longer if it needs estimates.

    With several levels, the race is at the middle one. Candidates that give the same code and
    decoder race once, and one that is refused or fails is skipped and listed.

    Example: polarbench tune ssc-list -n 128 -k 64 --snr 3
    """
    simulate("tune", locals())


def run(
    context: typer.Context,
    suite: Annotated[
        str | None,
        typer.Argument(metavar="SUITE", help="A name or a TOML file; none lists the names."),
    ] = None,
    quick: Annotated[
        bool,
        typer.Option(
            "--quick", help="At most four levels a curve and 30 errors a point, in about a minute."
        ),
    ] = False,
    errors: Errors = None,
    max_frames: MaxFrames = None,
    max_time: MaxTime = None,
    estimate: EstimateMode = None,
    estimator: EstimatorSpec = None,
    seed: Annotated[int | None, typer.Option(help="In place of the suite's own.")] = None,
    workers: WorkerCount = None,
    client: Scheduler = None,
    plugins: Plugins = None,
    output: Output = None,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Run a suite: a comparison written down in TOML."""
    if suite is not None:
        simulate("run_suite", locals())
        return
    from polarbench.studies.suite_files import read_toml, shipped

    for name, path in shipped().items():
        print(f"{name:20}{read_toml(path).values['title']}")


def resume(
    context: typer.Context,
    path: Annotated[Path, typer.Argument(metavar="FILE")],
    run: RunNumber = None,
    add: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DECODER[@CODE]", help="One more entry, on the same frames; may repeat."
        ),
    ] = None,
    snr: Snr = None,
    esn0: Esn0 = None,
    prob: Prob = None,
    allow_unequal: AllowUnequal = False,
    errors: Errors = None,
    max_frames: MaxFrames = None,
    max_time: MaxTime = None,
    estimate: EstimateMode = None,
    estimator: EstimatorSpec = None,
    workers: WorkerCount = None,
    client: Scheduler = None,
    plugins: Plugins = None,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Go on with a stored run, deepen it, or add entries and levels.

    It takes the last unfinished run, or else the last. A limit that is given replaces the stored
    one. New levels must be in the run's unit, and lift a suite's fer-floor. On another machine, or
    with other versions, all entries are timed anew.

    An added entry gets the run's levels and the size of its first entry. Unless it names its own,
    it takes the code and the precision that the others have, apart from those whose label names
    one. An MCS counts wherever it is named.
    """
    simulate("resume", locals())
