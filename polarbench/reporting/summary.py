"""What there is to say about a run, as plain text and tables, before any output format."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

from polarbench.analysis.link import THROUGHPUT, link_rates
from polarbench.analysis.plausibility import suspects
from polarbench.analysis.predictions import predictions
from polarbench.reporting import advice, conclusion, rate_table, text
from polarbench.reporting.columns import COLUMNS, Column
from polarbench.reporting.tables import Section, Table
from polarbench.reporting.text import MISSING
from polarbench.results.counts import COSTS
from polarbench.results.levels import UNIT_NAMES
from polarbench.results.records import Run
from polarbench.results.rules import checked_rate

SET_UP = "Set-up"
_FALSE_ALARMS = "rate: the share of frames of noise alone that pass the decoder's check."
_LINK = [
    "bits: payload that arrives right, for each symbol that was sent.",
    "rounds: the mean number. FER 1: after the first round of HARQ, and so on.",
]


def heading(run: Run) -> str:
    return f"Run {run.number}" + (f": {run.request.title}" if run.request.title else "")


def _by_point(run: Run, columns: Sequence[str], rows: list[list[str]]) -> Table:
    return Table(["entry", UNIT_NAMES[run.unit], *columns], rows, keys=2)


def _set_up(run: Run) -> Section:
    rules, machine = run.rules, run.machine
    limits = [rule.words.format(end) for rule, end in rules.limits.items()]
    extra_time = (
        f", and has up to {rules.time_cap:g} s while its verdict is open" if rules.time_cap else ""
    )
    seeds = run.seeds
    merged = f"merged from {len(seeds)} seed" + "s" * (len(seeds) != 1)
    origin = merged if run.request.seed is None else f"seed {run.request.seed}"
    is_mixed = len(run.channels) > 1
    channel = "several channels" if is_mixed else f"channel {run.channels[0]}"
    lines = [
        f"{run.created}, {channel}, {origin}; a point stops at {' or '.join(limits)}" + extra_time,
        f"{machine.get('cpu')} ({machine.get('target')}), polarbench {machine.get('polarbench')}",
    ]
    for label, (first, *_) in run.curves().items():
        line = f"{label} = {first.decoder} on ({first.n}, {first.k}) {first.code}"
        lines.append(line + f" over {first.channel}" * is_mixed)
    for label, trace in run.failures.items():
        lines.append(f"{label} FAILED: {trace.strip().splitlines()[-1]}")
    lines += [f"note: {note}" for note in run.notes]
    return Section(SET_UP, lines=lines)


def _error_rates(run: Run) -> Section:
    rows = [row for point in run.points for row in rate_table.rows(point)]
    table = _by_point(run, rate_table.COLUMNS, rows)
    if any(point.counts_false_alarms for point in run.points):
        header = [{"errors": "alarms", "FER": "rate"}.get(name, name) for name in table.header]
        table = dataclasses.replace(table, header=header)
        return Section("False alarms and speed", table, [_FALSE_ALARMS, *rate_table.notes(run)])
    return Section("Error rates and speed", table, rate_table.notes(run))


def _link(run: Run) -> Section:
    cells = []
    for point in run.points:
        bits = (rates := link_rates(point)).pop(THROUGHPUT, None)
        if bits and (rates or run.has_own_size(point.label)):  # or it only repeats the FER
            own = {"bits": f"{bits.value:.3f}", "95% interval": f"{bits.low:.3f}..{bits.high:.3f}"}
            own |= {"rounds": f"{point.statistics['rounds']:.3f}"} if rates else {}
            own |= {f"FER {i}": rate_table.cell(rate) for i, rate in enumerate(rates.values(), 1)}
            cells.append(([point.label, f"{point.level:g}"], own))
    names = list(dict.fromkeys(name for _, own in cells for name in own))
    rows = [place + [own.get(name, MISSING) for name in names] for place, own in cells]
    return Section("Link throughput", _by_point(run, names, rows), _LINK[: 1 + ("rounds" in names)])


def _mean_column(name: str) -> Column:
    heading = f"mean {name.replace('_', ' ')}"
    return Column(heading, lambda _, point: point.statistics.get(name), "{:.3g}".format)


def _details(run: Run) -> Section:
    """Columns that are unknown throughout are left out."""
    points = [point for point in run.points if point.frames]
    names = dict.fromkeys(name for each in points for name in each.statistics)
    means = (_mean_column(name) for name in names if name not in COSTS)
    shown = [c for c in (*COLUMNS, *means) if any(c.value(run, p) is not None for p in points)]
    rows = [
        [point.label, f"{point.level:g}", *(_known(c.value(run, point), c.written) for c in shown)]
        for point in (points if shown else ())
    ]
    notes = [f"{column.heading}: {column.note}." for column in shown if column.note]
    return Section("Details", _by_point(run, [column.heading for column in shown], rows), notes)


def _costs(run: Run) -> Section:
    """An entry whose cost does not depend on the level has one row."""
    rows = []
    for label, curve in run.curves().items():
        known = [point for point in curve if point.statistics.keys() & {*COSTS}]
        cells = [[_known(p.statistics.get(name), text.amount) for name in COSTS] for p in known]
        if len(cells) == len(curve) > 1 and all(each == cells[0] for each in cells):
            rows.append([label, "all", *cells[0]])
        else:
            rows += ([label, f"{p.level:g}", *each] for p, each in zip(known, cells, strict=True))
    header = [name.replace("_", " ") for name in COSTS]
    return Section("Mean cost of a frame on any machine", _by_point(run, header, rows))


def _known(value: Any, written: Callable[[Any], str]) -> str:
    return MISSING if value is None else written(value)


def _advice(run: Run) -> Section:
    broken = [
        f"{point.label} has a BER of {point.ber:.2f} at {point.level.text}, where others decode: "
        "it may be broken. Test it with `polarbench check`"
        for point in suspects(run)
    ]
    return Section("Advice", lines=advice.sentences(run.advice) + advice.warnings_on(run) + broken)


def _predicted(run: Run) -> Section:
    found = list(predictions(run))
    names = list(dict.fromkeys(name for each in found for name in each.figures))
    rows = [
        [point.label, f"{point.level:g}"]
        + [_known(figures.get(n), text.rate if n.endswith("_fer") else text.figure) for n in names]
        for point, figures, _ in found
    ]
    header = [
        name.removesuffix("_mbps").replace("_fer", " FER").replace("_", " ") for name in names
    ]
    formulas = list(dict.fromkeys(each.formula for each in found))
    return Section("Decoder speed by formula", _by_point(run, header, rows), formulas)


def with_target(runs: list[Run], target_fer: float | None) -> list[Run]:
    """The runs, as if they had asked for this target FER, if one is given."""
    if (target := checked_rate("target-fer", target_fer)) is None:
        return runs
    return [dataclasses.replace(r, request=r.request.with_rules(target_fer=target)) for r in runs]


def _with_content(*parts: Section) -> list[Section]:
    return [part for part in parts if (part.table.rows if part.table else part.lines)]


def conclusions(run: Run) -> list[Section]:
    """With many entries, a ranking comes first: by the target FER's level, or else by FER."""
    verdict, target = conclusion.verdict(run), conclusion.target(run)
    if not conclusion.has_many_entries(run):
        return _with_content(verdict, target, _advice(run))
    by_fer = [] if conclusion.meets_target(run) else [conclusion.ranking(run)]
    failed = Section("Failed", lines=[text.listed(list(run.failures))] * bool(run.failures))
    return _with_content(*by_fer, target, failed, verdict, _advice(run))


def _sorted(run: Run) -> Run:
    if not conclusion.has_many_entries(run):
        return run
    curves = run.curves()
    points = (point for label in conclusion.labels_by_rank(run) for point in curves[label])
    return dataclasses.replace(run, points=tuple(points))


def evidence(run: Run) -> list[Section]:
    """All but the conclusions. The set-up and the error rates come first."""
    run = _sorted(run)
    return _with_content(
        _set_up(run), _error_rates(run), _link(run), _predicted(run), _details(run), _costs(run)
    )


def sections(run: Run) -> list[Section]:
    """Sections with nothing to say are left out."""
    parts = evidence(run)
    lead = 0 if conclusion.has_many_entries(run) else 2
    return [*parts[:lead], *conclusions(run), *parts[lead:]]
