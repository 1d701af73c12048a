"""The command that prints bounds."""

from __future__ import annotations

import json
import math
from typing import Annotated

import typer

from polarbench.cli.output import Json, Snr, complain
from polarbench.errors import InputError


def bound(
    kinds: Annotated[list[str] | None, typer.Argument(metavar="[KIND]...")] = None,
    n: Annotated[int, typer.Option("-n", help="Transmitted bits.")] = 2048,
    k: Annotated[int, typer.Option("-k", help="Payload bits.")] = 1723,
    snr: Snr = None,
    as_json: Json = False,
) -> None:
    """Print bounds on any code's FER over AWGN: rcu, meta-converse, normal, or all three.

    Example: polarbench bound -n 128 -k 64 --snr 1:4
    """
    from polarbench.analysis.bounds import BOUNDS, bound_fer, why_none
    from polarbench.api.library import check_request
    from polarbench.reporting import terminal, text
    from polarbench.reporting.tables import Table
    from polarbench.results.levels import parse_levels

    chosen = list(dict.fromkeys(kinds or BOUNDS))
    for kind in chosen:
        check_request(kind, n, k)
        if reason := why_none(kind, n, k):
            if kinds:
                raise InputError(reason)
            complain(f"note: {reason}")
    if snr is None:
        raise InputError("give the Eb/N0 in dB, as in --snr 1:4")
    levels = parse_levels("snr", snr)
    fers = {(kind, level): bound_fer(kind, n, k, level) for kind in chosen for level in levels}

    if as_json:
        points = [
            {"kind": kind, "ebn0_db": level, "fer": None if math.isnan(fer) else fer}
            for (kind, level), fer in fers.items()
        ]
        print(json.dumps({"n": n, "k": k, "points": points}, indent=1))
        return
    cells = {key: text.MISSING if math.isnan(fer) else text.rate(fer) for key, fer in fers.items()}
    rows = [[f"{level:g}", *(cells[kind, level] for kind in chosen)] for level in levels]
    print(f"FER of ({n}, {k}) codes on binary-input AWGN")
    print(*terminal.table_lines(Table(["Eb/N0", *chosen], rows)), sep="\n")
