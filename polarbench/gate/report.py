"""Findings as plain text."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from polarbench.gate.judging import Finding, Verdict, overall
from polarbench.reporting.tables import Table
from polarbench.reporting.terminal import table_lines, wrapped
from polarbench.reporting.text import MISSING, figure, printable

_SCALES = {
    "seconds": (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)),
    "bytes": (("MB", 1e6), ("kB", 1e3), ("B", 1.0)),
}
_CONCLUSIONS = {
    Verdict.OK: "No regression",
    Verdict.WORSE: "Regression",
    Verdict.UNCLEAR: "Could not tell",
}


def _amount(value: float | None, unit: str) -> str:
    if value is None:
        return MISSING
    for name, size in _SCALES.get(unit, ()):
        if value >= size:
            return f"{figure(value / size)} {name}"
    return f"{value:.5g}"


def _change(finding: Finding) -> str:
    if finding.ratio is None:
        return MISSING
    if finding.ratio_low is None or finding.ratio_high is None:
        return f"{finding.ratio:.2f}"
    return f"{finding.ratio:.2f} ({finding.ratio_low:.2f} to {finding.ratio_high:.2f})"


def _remarks(finding: Finding) -> list[str]:
    first, *trace = finding.reason.split("\n")
    line = f"{finding.verdict.upper()}: {finding.name}: {first or f'ratio {_change(finding)}'}"
    # Base is expected to fail on what is new, so its last line is enough.
    shown = trace if finding.verdict == Verdict.FAILED else trace[-1:]
    return wrapped(line) + [f"    {printable(each)}" for each in shown]


def report(findings: Sequence[Finding]) -> list[str]:
    rows = [
        [
            each.name,
            _amount(each.base, each.unit),
            _amount(each.head, each.unit),
            _change(each),
            each.verdict,
        ]
        for each in findings
    ]
    lines = [*table_lines(Table(["benchmark", "base", "head", "ratio", "verdict"], rows)), ""]
    for verdict in Verdict.NOT_COMPARED, Verdict.UNCLEAR, Verdict.FAILED, Verdict.WORSE:
        lines += [line for each in findings if each.verdict == verdict for line in _remarks(each)]
    counts = Counter(each.verdict for each in findings)
    tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])
    return [*lines, f"{_CONCLUSIONS[overall(findings)]}: {tally}."]
