"""The commands about components."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import polarbench
from polarbench.cli.output import Length, Payload, Plugins, stdout_reserved


def list_components(plugins: Plugins = None) -> None:
    """Show every component, with its options and origin."""
    from polarbench.catalogue.registry import plugins_loaded, registry
    from polarbench.reporting.catalogue import catalogue

    with stdout_reserved(), plugins_loaded(plugins or (), strict=False):
        listing = catalogue(registry())
    print(listing)


def check(
    entry: Annotated[str, typer.Argument(metavar="DECODER[@CODE]")],
    n: Annotated[int | None, typer.Option("-n", help="Transmitted bits.  [default: 128]")] = None,
    k: Annotated[int | None, typer.Option("-k", help="Payload bits.  [default: 64]")] = None,
    plugins: Plugins = None,
) -> None:
    """Test that a decoder behaves as it must."""
    from polarbench.campaigns.conformance import findings
    from polarbench.catalogue.registry import plugins_loaded
    from polarbench.reporting.terminal import wrapped

    with stdout_reserved(), plugins_loaded(plugins or ()):
        found = list(findings(entry, n, k))
    for each in found:
        line = f"FAIL  {each.name}: {each.fault}" if each.fault else f"ok    {each.name}"
        print(*wrapped(line), sep="\n")
    if any(each.fault for each in found):
        raise typer.Exit(1)


def export(
    code: Annotated[str, typer.Argument(metavar="CODE")],
    n: Length = None,
    k: Payload = None,
    output: Annotated[Path | None, typer.Option("-o", "--output", help="[default: stdout]")] = None,
    plugins: Plugins = None,
) -> None:
    """Write a code as an alist, or as its frozen set."""
    from polarbench.catalogue.registry import plugins_loaded
    from polarbench.files.output import replacing

    with stdout_reserved(), plugins_loaded(plugins or ()):
        text = polarbench.make_code(code, n, k).export()
    if output is None:
        print(text, end="")
        return
    with replacing(output) as stream:
        stream.write(text.encode())
