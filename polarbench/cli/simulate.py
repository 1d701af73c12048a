"""The commands that simulate."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import polarbench
from polarbench.cli.arguments import (
    AllowUnequal,
    ChannelSpec,
    Codes,
    Errors,
    Esn0,
    EstimateMode,
    EstimatorSpec,
    MaxFrames,
    MaxTime,
    Output,
    Over,
    Plot,
    Precision,
    Prob,
    Scheduler,
    Seed,
    Snr,
    WorkerCount,
    if_given,
)
from polarbench.cli.output import (
    Json,
    Length,
    Payload,
    Plugins,
    RunNumber,
)
from polarbench.cli.running import new_file, present, running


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
        typer.Option(metavar="FER", help="Report the Eb/N0 for this FER; without --snr, search."),
    ] = None,
    tune: Annotated[
        bool, typer.Option("--tune", help="First find each entry's best settings.")
    ] = False,
    over: Over = None,
    seed: Seed = 0,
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
    with running(as_json, plugins, scheduler, plot):
        results = polarbench.compare(
            entries,
            snr,
            esn0=esn0,
            prob=prob,
            channel=channel,
            n=n,
            k=k,
            code=code or (),
            precision=precision,
            allow_unequal=allow_unequal,
            errors=errors,
            max_frames=max_frames,
            estimate=estimate,
            **if_given(context, "max_time", "estimator"),
            target_fer=target_fer,
            tune=tune,
            over=over,
            seed=seed,
            workers=workers,
            output=output or new_file(),
            client=scheduler,
            plugins=plugins or (),
            progress=True,
        )
    present(results, as_json, plot)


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
    estimator: EstimatorSpec = None,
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
        from polarbench.studies.suite_files import read_toml, shipped

        for name, path in shipped().items():
            print(f"{name:20}{read_toml(path).values['title']}")
        return
    with running(as_json, plugins, scheduler, plot):
        results = polarbench.run_suite(
            suite,
            quick=quick,
            errors=errors,
            max_frames=max_frames,
            max_time=max_time,
            estimate=estimate,
            estimator=estimator,
            seed=seed,
            workers=workers,
            output=output or new_file(),
            client=scheduler,
            plugins=plugins or (),
            progress=True,
        )
    present(results, as_json, plot)


def resume(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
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
    scheduler: Scheduler = None,
    plugins: Plugins = None,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Go on with a stored run, deepen it, or add entries and levels."""
    with running(as_json, plugins, scheduler, plot):
        results = polarbench.resume(
            file,
            run=run,
            add=add or (),
            snr=snr,
            esn0=esn0,
            prob=prob,
            allow_unequal=allow_unequal,
            errors=errors,
            max_frames=max_frames,
            max_time=max_time,
            estimate=estimate,
            estimator=estimator,
            workers=workers,
            client=scheduler,
            plugins=plugins or (),
            progress=True,
        )
    present(results, as_json, plot)
