"""The command that compares two commits."""

from __future__ import annotations

import dataclasses
import json
import re
from pathlib import Path
from typing import Annotated

import typer

from polarbench.cli.output import Json, complain, stdout_reserved
from polarbench.errors import InputError

_EXIT_STATUS = {"ok": 0, "worse": 1, "could not tell": 3}


def _pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise InputError(f"--bench {text!r} is not a regular expression: {error}") from None


def gate(
    base: Annotated[str, typer.Argument(metavar="BASE", show_default=False)],
    head: Annotated[str, typer.Argument(metavar="[HEAD]", show_default=False)] = "HEAD",
    bench: Annotated[
        list[str] | None, typer.Option(metavar="REGEX", help="Only these benchmarks; may repeat.")
    ] = None,
    threshold: Annotated[
        float, typer.Option(metavar="PERCENT", help="The slow-down that must not pass.")
    ] = 10,
    max_pairs: Annotated[
        int, typer.Option(metavar="COUNT", help="Give up after this many pairs of processes.")
    ] = 24,
    config: Annotated[Path, typer.Option(metavar="FILE", help="asv's settings.")] = Path(
        "asv.conf.json"
    ),
    environment: Annotated[
        str | None, typer.Option(metavar="SPEC", help="One of asv's environments, if several.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Compare two commits' asv benchmarks. Exits 1 if any got worse, and 3 if it cannot tell.

    Run it beside asv.conf.json. It exits 2 if a commit cannot be built.

    Example: polarbench gate main HEAD
    """
    from polarbench.gate.builds import built
    from polarbench.gate.comparison import compare_builds
    from polarbench.gate.judging import FEWEST_PAIRS, Rules, overall
    from polarbench.gate.report import report

    if not 0 < threshold <= 1000:
        raise InputError(f"--threshold {threshold:g} is out of range: give above 0, up to 1000")
    if max_pairs < FEWEST_PAIRS:
        raise InputError(f"--max-pairs must be {FEWEST_PAIRS} or more")
    rules, patterns = Rules(threshold / 100, max_pairs), [_pattern(each) for each in bench or ()]
    with stdout_reserved(), built(config, (base, head), environment, complain) as (old, new, suite):
        findings = compare_builds(old, new, suite, rules, patterns, complain)

    verdict = overall(findings)
    if as_json:
        answer = {"base": old.label, "head": new.label, "verdict": verdict}
        print(
            json.dumps(answer | {"benchmarks": list(map(dataclasses.asdict, findings))}, indent=1)
        )
    else:
        print(f"{new.label[:8]} against {old.label[:8]}", *report(findings), sep="\n")
    raise typer.Exit(_EXIT_STATUS[verdict])
