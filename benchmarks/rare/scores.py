"""How the runs of some cases stand against their truths."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from benchmarks.rare.records import Case
from polarbench import Estimate

_COLUMNS = "case", "true FER", "reliable", "hold it", "estimate / truth", "high / low", "s"


class Run(NamedTuple):
    case: Case
    estimate: Estimate | None
    seconds: float


def _reliable(runs: Sequence[Run]) -> list[tuple[Estimate, float]]:
    """Each with its truth."""
    return [(own, case.truth.fer) for case, own, _ in runs if own and own.reliable]


def _holding(runs: Sequence[Run]) -> int:
    """The truth counts as exact, although its own error can only lower this figure."""
    return sum(own.fer_low <= truth <= own.fer_high for own, truth in _reliable(runs))


def _row(case: Case, runs: Sequence[Run]) -> list[str]:
    reliable = _reliable(runs)
    cells = [case.name, f"{case.truth.fer:.2e} ± {case.truth.error:.0%}"]
    cells += [f"{len(reliable)}/{len(runs)}", str(_holding(runs)), "-", "-"]
    if ratios := [own.fer / truth for own, truth in reliable]:
        cells[-2] = f"{statistics.mean(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        cells[-1] = f"{statistics.median(own.fer_high / own.fer_low for own, _ in reliable):.2f}"
    return [*cells, f"{statistics.median(run.seconds for run in runs):.1f}"]


def _summary(runs: Sequence[Run]) -> str:
    ratios = [own.fer / truth for own, truth in _reliable(runs)]
    said = f"Reliable: {len(ratios)} of {len(runs)} runs ({len(ratios) / len(runs):.1%})."
    if ratios:
        said += (
            f" Of those, {_holding(runs) / len(ratios):.1%} hold the truth, the mean of estimate "
            f"over truth is {statistics.mean(ratios):.3f}, and the worst is off by a factor of "
            f"{max(max(ratios), 1 / min(ratios)):.2f}."
        )
    made = [(own, case.truth) for case, own, _ in runs if own]
    too_high = sum(own.fer_low > truth.fer for own, truth in made if not own.reliable)
    broken = sum(own.fer_at_least > truth.fer * (1 + truth.error) for own, truth in made)
    return (
        f"{said} The lower end of an unreliable run is above the truth {too_high} times, and "
        f"`fer_at_least` is {broken} times."
    )


def report(runs: Sequence[Run]) -> str:
    """A Markdown table with a row for each case, and what they add up to."""
    cases = dict.fromkeys(run.case for run in runs)
    rows = [_row(case, [run for run in runs if run.case == case]) for case in cases]
    lines = [f"| {' | '.join(row)} |" for row in (_COLUMNS, ["---"] * len(_COLUMNS), *rows)]
    return "\n".join([*lines, "", _summary(runs)])
