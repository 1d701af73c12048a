"""The commands that write a simulation's frames to files."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import polarbench
from polarbench.cli.output import Length, Payload, Plugins, RunNumber, complain, stdout_reserved
from polarbench.cli.running import was_given
from polarbench.errors import InputError, unknown, whole_number

_MOST_VECTORS = 10**7


def _point(results: polarbench.Results, label: str | None, level: float | None) -> polarbench.Point:
    from polarbench.api.results import runs_of

    curves = runs_of(results)[-1].curves() if runs_of(results) else {}
    if label is None and len(curves) != 1:
        raise InputError(f"name the entry, which is one of: {', '.join(curves) or 'none'}")
    if (label := next(iter(curves)) if label is None else label) not in curves:
        raise unknown("entry", label, curves)
    if level is None:
        return max(curves[label], key=lambda point: (point.frame_errors > 0, point.level.quality))
    for point in curves[label]:
        if abs(point.level - level) < 1e-9:
            return point
    levels = ", ".join(f"{point.level:.10g}" for point in curves[label])
    raise InputError(f"{label} has no point at {level:g}: choose from {levels}")


def wrong_frames(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    entry: Annotated[str | None, typer.Argument(metavar="[LABEL]")] = None,
    level: Annotated[
        float | None, typer.Option(help="In the run's unit.  [default: the best with errors]")
    ] = None,
    right_in: Annotated[
        str | None, typer.Option(metavar="LABEL", help="Keep the frames that this entry decodes.")
    ] = None,
    limit: Annotated[int | None, typer.Option(help="The most frames.  [default: all]")] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="A .npz or .mat file for the frames.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw where the errors fall, and their kinds."),
    ] = None,
    run: RunNumber = None,
    plugins: Plugins = None,
) -> None:
    """Rebuild the frames that an entry got wrong, to save or to draw.

    It takes the file's last run, unless --run names another. The output has the arrays of
    polarbench.WrongFrames, such as payload, llrs and decoded.
    """
    from polarbench.api.wrong_frames import archive_form
    from polarbench.io.output import check_target
    from polarbench.reporting.plots import check_picture_path

    if not (output or plot):
        raise InputError("say where the frames go: add -o frames.npz, or --plot errors.png")
    if output:
        archive_form(output)
        check_target(output, [file])
    if plot:
        check_picture_path(plot)
    results = polarbench.load(file, run)
    point = _point(results, entry, level)
    with stdout_reserved():
        frames = results.wrong_frames(point, limit, right_in=right_in, plugins=plugins or ())
    complain(f"{repr(frames)[1:-1]}, out of {point.frame_errors} that were counted")
    if output:
        frames.save(output)
    if plot:
        frames.plot(plot)


def vectors(
    context: typer.Context,
    entry: Annotated[str, typer.Argument(metavar="DECODER[@CODE]")],
    output: Annotated[Path, typer.Option("-o", "--output", help="A folder for the files.")],
    snr: Annotated[str | None, typer.Option(metavar="DB", help="Eb/N0.")] = None,
    esn0: Annotated[str | None, typer.Option(metavar="DB", help="Or Es/N0.")] = None,
    prob: Annotated[str | None, typer.Option(metavar="P", help="Or a probability.")] = None,
    channel: Annotated[str, typer.Option(metavar="SPEC", help="The channel.")] = "awgn",
    n: Length = None,
    k: Payload = None,
    frames: Annotated[int, typer.Option(help="How many frames.")] = 100,
    seed: Annotated[int, typer.Option(help="The frames are those of a run with this seed.")] = 0,
    plugins: Plugins = None,
) -> None:
    """Write test vectors of a bit-true decoder, as hex that Verilog's $readmemh reads.

    The files are payload.hex, codeword.hex, llrs.hex and decoded.hex, and if the decoder reports
    them, valid.hex, iterations.hex and rounds.hex. Each has a line for a frame, and a word for each
    value. An LLR is llr-bits wide, in two's complement. vectors.vh has the sizes and the set-up.

    The files code_*.hex hold the arrays that define the code, as a result file does, in signed
    words of 32 bits. The LLRs are the channel's, so a test bench must undo any rate matching first,
    with the sums that polarbench.FixedPoint describes.

    A polar code whose n is no power of two lacks its last bits, or with fit=puncture its first. A
    code such as 5G's has the arrays sent, shortened and fillers of polarbench.WrappedCode, and the
    files code_inner_* describe the code within it, which may again be one of those. Iterations are
    then the sum over a frame's blocks.
    """
    from polarbench.components.entries import resolve_entries
    from polarbench.components.recipes import Recipe
    from polarbench.components.registry import plugins_loaded
    from polarbench.results.request import checked_seed
    from polarbench.studies.requests import levels_among
    from polarbench.studies.vectors import write_vectors

    count, seed = whole_number("frames", frames, 1, _MOST_VECTORS), checked_seed(seed)
    with stdout_reserved(), plugins_loaded(plugins or ()):
        medium = Recipe.parse("channel", channel) if was_given(context, "channel") else None
        (chosen,) = resolve_entries(entry, medium, n, k)
        levels = levels_among({"snr": snr, "esn0": esn0, "prob": prob}, chosen.channel)
        if len(levels) != 1:
            raise InputError(f"give one noise level, with --{chosen.channel.component.level}")
        wrong = chosen.run(write_vectors, levels[0], seed, count, output)
    complain(f"{count} frames are in {output}, and the decoder gets {wrong} of them wrong")
