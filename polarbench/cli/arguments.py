"""The options of the commands that simulate."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer


def _count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    if text.isdecimal():
        return int(text)
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


def _count_option(help: str) -> typer.models.OptionInfo:
    return typer.Option(parser=lambda value: _count(str(value)), metavar="COUNT", help=help)


Snr = Annotated[
    str | None,
    typer.Option(metavar="DB", help="Eb/N0: 4, or 3,3.5,4, or start:stop, or start:step:stop."),
]
Esn0 = Annotated[str | None, typer.Option(metavar="DB", help="Es/N0, in place of --snr.")]
Prob = Annotated[str | None, typer.Option(metavar="P", help="For bsc and bec, in place of --snr.")]
ChannelSpec = Annotated[str, typer.Option(metavar="SPEC", help="The channel.")]
Codes = Annotated[
    list[str] | None, typer.Option(metavar="SPEC", help="A family's default code; may repeat.")
]
AllowUnequal = Annotated[
    bool, typer.Option("--allow-unequal", help="Accept entries of different n or k.")
]
Precision = Annotated[
    str | None, typer.Option(metavar="f32|i16|i8", help="The default for all entries.")
]
Over = Annotated[
    list[str] | None,
    typer.Option(
        metavar="OPTION[=VALUES]", help="Tune over this alone, as in crc or L=8,32; may repeat."
    ),
]
Seed = Annotated[int, typer.Option(help="Selects the payloads and the noise.")]
Errors = Annotated[int | None, _count_option("Stop a point at this many frame errors.")]
MaxFrames = Annotated[int | None, _count_option("Stop a point at this many frames.")]
MaxTime = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        help="Stop a count or an estimate after this long; inf for never. "
        "Unless it is given, a point whose verdict is open gets up to 300 s.",
    ),
]
EstimateMode = Annotated[
    str | None,
    typer.Option(
        metavar="auto|never|always",
        help="Estimate rare errors; auto does where time ran out with under 20 errors.",
    ),
]
EstimatorSpec = Annotated[
    str | None, typer.Option(metavar="SPEC", help="The method of estimating.  [default: smc]")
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


def if_given(context: typer.Context, *names: str) -> dict[str, Any]:
    """Those of these options that the user set. The library tells them from its own defaults."""
    sources = {name: context.get_parameter_source(name) for name in names}
    given = (name for name, source in sources.items() if source and source.name != "DEFAULT")
    return {name: context.params[name] for name in given}
