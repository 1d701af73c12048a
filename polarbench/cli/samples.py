"""The commands that encode and decode a user's own samples."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import polarbench
from polarbench.cli.output import Length, Payload, Plugins, complain, stdout_reserved
from polarbench.errors import InputError, unknown

if TYPE_CHECKING:
    import numpy as np

_FORMATS = "npy|npz|mat|text|csv|f32|f64|i8|i16|u8|packed"
_PIPE = Path("-")

Source = Annotated[Path, typer.Argument(metavar="INPUT", help="A file, or - for stdin.")]
Target = Annotated[Path, typer.Option("-o", "--output", help="A file, or - for stdout.")]
InputFormat = Annotated[
    str | None, typer.Option(metavar="FORMAT", help=f"{_FORMATS}  [default: by name and content]")
]
OutputFormat = Annotated[
    str | None, typer.Option(metavar="FORMAT", help="As for the input.  [default: by name]")
]
Variable = Annotated[
    str | None, typer.Option(metavar="NAME", help="Which array of a .npz or .mat input.")
]
Flat = Annotated[bool, typer.Option("--flat", help="Ignore the input's rows: cut it into frames.")]
DropPartial = Annotated[
    bool, typer.Option("--drop-partial", help="Ignore an incomplete last frame.")
]


def print_advice(code: polarbench.Code, decoder: polarbench.Decoder | None = None) -> None:
    """Advice on error rates comes from decoders, so a code alone tells only of how it was read."""
    from polarbench.reporting.advice import advice_lines

    for line in advice_lines(code, decoder):
        complain(line)


def _formats(given: str | None, wanted: str | None, output: Path) -> tuple[str | None, str]:
    from polarbench.io.sample_formats import BY_SUFFIX, FORMATS

    for form in given, wanted:
        if form is not None and form not in FORMATS:
            raise unknown("format", form, FORMATS)
    wanted = wanted or ("text" if output == _PIPE else BY_SUFFIX.get(output.suffix.lower()))
    if wanted is None:
        raise InputError(
            f"the name {output} does not tell its format: add --output-format {_FORMATS}"
        )
    return given, wanted


def _convert(
    source: Path,
    output: Path,
    formats: tuple[str | None, str],
    change: Callable[[np.ndarray], np.ndarray],
    **reading: Any,
) -> int:
    """Stream frames from one file to another. Returns their number."""
    from polarbench.io.output import replacing
    from polarbench.io.sample_writer import write_frames
    from polarbench.io.samples import SampleReader
    from polarbench.io.text import open_input

    with contextlib.ExitStack() as stack:
        stream: Any = (
            sys.stdin.buffer if source == _PIPE else stack.enter_context(open_input(source))
        )
        target = stack.enter_context(
            _own_stdout() if output == _PIPE else replacing(output, [source])
        )
        stack.enter_context(stdout_reserved())
        reader = SampleReader(stream, "stdin" if source == _PIPE else str(source), **reading)
        return write_frames(target, formats[1], map(change, reader.frames(formats[0])))


@contextlib.contextmanager
def _own_stdout() -> Iterator[Any]:
    with os.fdopen(os.dup(1), "wb") as stream:
        yield stream


def encode(
    code: Annotated[str, typer.Argument(metavar="CODE")],
    source: Source,
    output: Target = _PIPE,
    n: Length = None,
    k: Payload = None,
    bpsk: Annotated[bool, typer.Option("--bpsk", help="Write +1 for 0 and -1 for 1.")] = False,
    input_format: InputFormat = None,
    output_format: OutputFormat = None,
    flat: Flat = False,
    drop_partial: DropPartial = False,
    variable: Variable = None,
    plugins: Plugins = None,
) -> None:
    """Encode a file of payload bits."""
    from polarbench.components.plugin_sources import Portable
    from polarbench.components.registry import plugins_loaded, registry, using
    from polarbench.io.sample_formats import BITS_ONLY

    formats = _formats(input_format, output_format, output)
    if bpsk and formats[1] in BITS_ONLY:
        raise InputError(f"{formats[1]} cannot hold -1: choose another format, or leave --bpsk out")
    with stdout_reserved(), plugins_loaded(plugins or ()):
        built = polarbench.make_code(code, n, k)
        names = registry().for_workers().with_built_ins([Portable(type(built))])
    print_advice(built)

    def change(payloads: np.ndarray) -> np.ndarray:
        codewords = built.encode(payloads)
        return 1 - 2 * codewords.astype("f4") if bpsk else codewords

    reading = {"length": built.k, "holds_bits": True, "flat": flat, "drops_partial": drop_partial}
    with using(names):
        frames = _convert(source, output, formats, change, variable=variable, **reading)
    complain(f"{frames} frames encoded with ({built.n}, {built.k}) {built.spec}")


def decode(
    entry: Annotated[str, typer.Argument(metavar="DECODER[@CODE]")],
    source: Source,
    output: Target = _PIPE,
    n: Length = None,
    k: Payload = None,
    flip_sign: Annotated[
        bool, typer.Option("--flip-sign", help="A positive input means 1.")
    ] = False,
    hard_bits: Annotated[
        bool, typer.Option("--hard-bits", help="The input holds bits, which become LLRs of ±4.")
    ] = False,
    status: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="For each frame's status.  [default: stdout, if free]"),
    ] = None,
    input_format: InputFormat = None,
    output_format: OutputFormat = None,
    flat: Flat = False,
    drop_partial: DropPartial = False,
    variable: Variable = None,
    plugins: Plugins = None,
) -> None:
    """Decode a file of LLRs, and report each frame's check.

    The status is CSV, with ok, failed or unchecked for each frame. A frame also fails if so many of
    its LLRs are 0 that several codewords fit. All formats but .mat are streamed, and the output
    file appears only once it is whole.
    """
    from polarbench.components.entries import resolve_entries
    from polarbench.components.registry import plugins_loaded
    from polarbench.io.output import replacing
    from polarbench.studies.user_frames import StreamDecoder

    formats = _formats(input_format, output_format, output)
    if status and status.resolve() == output.resolve():
        raise InputError("the status and the payloads need a file each")
    with stdout_reserved(), plugins_loaded(plugins or ()):
        (chosen,) = resolve_entries(entry, n=n, k=k)
        built = chosen.code.build(chosen.n, chosen.k)
        decoder = chosen.decoder.build(built)
    print_advice(built, decoder)

    free = contextlib.nullcontext(sys.stderr.buffer) if output == _PIPE else _own_stdout()
    with chosen.naming(), replacing(status, [source]) if status else free as report:
        stream = StreamDecoder(decoder, flip_sign, report)
        reading = {
            "length": chosen.n,
            "holds_bits": hard_bits,
            "flat": flat,
            "drops_partial": drop_partial,
            "variable": variable,
        }
        _convert(source, output, formats, stream.decode, **reading)
    with chosen.naming(), stdout_reserved():
        complain(stream.summary())
