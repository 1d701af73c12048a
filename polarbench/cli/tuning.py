"""The command that tunes an entry."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from polarbench.cli import arguments
from polarbench.cli.output import Json, Length, Payload, Plugins, print_results
from polarbench.cli.running import conclude, new_file, running

_Entry = Annotated[str, typer.Argument(metavar="DECODER[@CODE]", show_default=False)]
_Target = Annotated[
    float | None, typer.Option(metavar="FER", help="Tune where the best reaches this FER.")
]
_Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Also draw the FER against each option.")
]


def tune(
    context: typer.Context,
    entry: _Entry,
    snr: arguments.Snr = None,
    esn0: arguments.Esn0 = None,
    prob: arguments.Prob = None,
    target_fer: _Target = None,
    over: arguments.Over = None,
    n: Length = None,
    k: Payload = None,
    channel: arguments.ChannelSpec = "awgn",
    code: arguments.Codes = None,
    precision: arguments.Precision = None,
    errors: arguments.Errors = 100,
    max_frames: arguments.MaxFrames = None,
    max_time: arguments.MaxTime = 5.0,
    estimate: arguments.EstimateMode = "auto",
    estimator: arguments.EstimatorSpec = None,
    seed: arguments.Seed = 0,
    workers: arguments.WorkerCount = None,
    scheduler: arguments.Scheduler = None,
    plugins: Plugins = None,
    output: arguments.Output = None,
    as_json: Json = False,
    plot: _Plot = None,
) -> None:
    """Find an entry's best settings, such as its CRC, design SNR or scale.

    The limits are those of the winner's last run, on fresh frames. The race before it takes up
    to four times the errors and five times the time, and longer if it needs estimates.

    Example: polarbench tune ssc-list -n 128 -k 64 --snr 3
    """
    from polarbench.api import tuning

    assert errors is not None
    assert estimate is not None
    with running(as_json, plugins, scheduler, plot):
        found = tuning.tune(
            entry,
            snr,
            target_fer=target_fer,
            over=over,
            esn0=esn0,
            prob=prob,
            n=n,
            k=k,
            channel=channel,
            precision=precision,
            code=code or (),
            errors=errors,
            **arguments.if_given(context, "max_time", "estimator"),
            max_frames=max_frames,
            estimate=estimate,
            seed=seed,
            output=output or new_file(),
            plugins=plugins or (),
            workers=workers,
            client=scheduler,
            progress=True,
        )
    print_results(found, as_json)
    if plot:
        found.plot(plot)
    conclude(found.results)
