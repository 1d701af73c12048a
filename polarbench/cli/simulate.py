"""The commands that simulate."""

from __future__ import annotations

import contextlib
import datetime
import secrets
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import polarbench
from polarbench.cli.output import (
    Json,
    Length,
    Payload,
    Plugins,
    RunNumber,
    complain,
    print_results,
    stdout_reserved,
)
from polarbench.errors import Interrupted, RunError

if TYPE_CHECKING:
    from polarbench.api.results import Results


def _count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    if text.isdecimal():
        return int(text)
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


def _count_option(help: str) -> typer.models.OptionInfo:
    return typer.Option(parser=lambda value: _count(str(value)), metavar="COUNT", help=help)


Errors = Annotated[int | None, _count_option("Stop a point at this many frame errors.")]
MaxFrames = Annotated[int | None, _count_option("Stop a point at this many frames.")]
MaxTime = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="Stop a point after this long; inf for never."),
]
EstimateMode = Annotated[
    str | None,
    typer.Option(
        metavar="auto|never|always",
        help="Estimate rare errors; auto does where time ran out with under 20 errors.",
    ),
]
WorkerCount = Annotated[
    int | None, typer.Option(help="Local workers.  [default: the usable cores]")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster.")]
Output = Annotated[
    Path | None,
    typer.Option(
        "-o", "--output", help="HDF5 file to add the run to.  [default: new, in results/]"
    ),
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw the curves.")]


def _new_file() -> Path:
    return Path("results", f"run-{datetime.datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(2)}.h5")


@contextlib.contextmanager
def _running(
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
            complain(f"To go on: {shlex.join(command)}")
        raise


def _present(results: Results, as_json: bool, plot: Path | None) -> None:
    print_results(results, as_json)
    complain(f"Saved in {results.path}")
    for label, trace in results.failures.items():
        complain(f"\n{label} failed:\n{trace}")
    if plot and any(point.frames for point in results.points):
        polarbench.plot(results, output=plot)
    if results.failures:
        raise typer.Exit(1)


def compare(
    entries: Annotated[list[str], typer.Argument(metavar="DECODER[@CODE]...", show_default=False)],
    snr: Annotated[
        str | None,
        typer.Option(metavar="DB", help="Eb/N0: 4, or 3,3.5,4, or start:stop, or start:step:stop."),
    ] = None,
    prob: Annotated[
        str | None, typer.Option(metavar="P", help="For bsc and bec, in place of --snr.")
    ] = None,
    channel: Annotated[str, typer.Option(metavar="SPEC", help="The channel.")] = "awgn",
    n: Length = None,
    k: Payload = None,
    code: Annotated[
        list[str] | None, typer.Option(metavar="SPEC", help="A family's default code; may repeat.")
    ] = None,
    allow_unequal: Annotated[
        bool, typer.Option("--allow-unequal", help="Accept entries of different n or k.")
    ] = False,
    precision: Annotated[
        str | None, typer.Option(metavar="f32|i16|i8", help="The default for all entries.")
    ] = None,
    errors: Errors = 100,
    max_frames: MaxFrames = None,
    max_time: MaxTime = 5.0,
    estimate: EstimateMode = "auto",
    target_fer: Annotated[
        float | None,
        typer.Option(metavar="FER", help="Report the Eb/N0 for this FER; without --snr, search."),
    ] = None,
    seed: Annotated[int, typer.Option(help="Selects the payloads and the noise.")] = 0,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    plugins: Plugins = None,
    output: Output = None,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Measure error rates and speed, on equal codes and the same noise.

    Example: polarbench compare ldpc ssc-list:L=8 --snr 3.5:4.5
    """
    assert errors is not None
    assert estimate is not None
    with _running(as_json, plugins, scheduler, plot):
        results = polarbench.compare(
            entries,
            snr,
            prob=prob,
            channel=channel,
            n=n,
            k=k,
            code=code or (),
            precision=precision,
            allow_unequal=allow_unequal,
            errors=errors,
            max_frames=max_frames,
            max_time=max_time,
            estimate=estimate,
            target_fer=target_fer,
            seed=seed,
            workers=workers,
            output=output or _new_file(),
            client=scheduler,
            plugins=plugins or (),
            progress=True,
        )
    _present(results, as_json, plot)


def run(
    suite: Annotated[
        str | None,
        typer.Argument(metavar="SUITE", help="A name or a TOML file; none lists the names."),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="A coarse version, in about a minute.")
    ] = False,
    errors: Errors = None,
    max_frames: MaxFrames = None,
    max_time: MaxTime = None,
    estimate: EstimateMode = None,
    seed: Annotated[int | None, typer.Option(help="In place of the suite's own.")] = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    plugins: Plugins = None,
    output: Output = None,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Run a suite: a comparison written down in TOML."""
    if suite is None:
        from polarbench.campaigns.suite_files import read_toml, shipped

        for name, path in shipped().items():
            print(f"{name:20}{read_toml(path).values['title']}")
        return
    with _running(as_json, plugins, scheduler, plot):
        results = polarbench.run_suite(
            suite,
            quick=quick,
            errors=errors,
            max_frames=max_frames,
            max_time=max_time,
            estimate=estimate,
            seed=seed,
            workers=workers,
            output=output or _new_file(),
            client=scheduler,
            plugins=plugins or (),
            progress=True,
        )
    _present(results, as_json, plot)


def resume(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    run: RunNumber = None,
    errors: Errors = None,
    max_frames: MaxFrames = None,
    max_time: MaxTime = None,
    estimate: EstimateMode = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    plugins: Plugins = None,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Go on with a stored run, or deepen it."""
    with _running(as_json, plugins, scheduler, plot):
        results = polarbench.resume(
            file,
            run=run,
            errors=errors,
            max_frames=max_frames,
            max_time=max_time,
            estimate=estimate,
            workers=workers,
            client=scheduler,
            plugins=plugins or (),
            progress=True,
        )
    _present(results, as_json, plot)
