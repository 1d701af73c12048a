"""What there is to say about a run, as plain text and tables, before any output format."""

from __future__ import annotations

import dataclasses

from polarbench.analysis import targets
from polarbench.analysis.evidence import ESTIMATES, best_known
from polarbench.analysis.limits import limit_snr
from polarbench.analysis.suspects import suspects
from polarbench.analysis.two_stage import predictions
from polarbench.analysis.verdicts import Verdict, points_by_level, verdicts
from polarbench.reporting import advice, rate_table, text
from polarbench.reporting.text import MISSING
from polarbench.results.records import Point, Run, checked_rate


@dataclasses.dataclass(frozen=True)
class Table:
    """The first column holds labels, and the others figures."""

    header: list[str]
    rows: list[list[str]]


@dataclasses.dataclass(frozen=True)
class Section:
    title: str
    table: Table | None = None
    lines: list[str] = dataclasses.field(default_factory=list)


def heading(run: Run) -> str:
    return f"Run {run.number}" + (f": {run.title}" if run.title else "")


def _level_header(run: Run) -> str:
    return "prob" if any(point.prob is not None for point in run.points) else "Eb/N0"


def _set_up(run: Run) -> Section:
    rules, machine = run.rules, run.machine
    limits = [f"{rules.errors} errors"]
    limits += [f"{rules.max_frames} frames"] if rules.max_frames else []
    limits += [f"{rules.max_time:g} s"] if rules.max_time else []
    seeds = sorted({stream.seed for point in run.points for stream in point.streams})
    merged = f"merged from {len(seeds)} seed" + "s" * (len(seeds) != 1)
    origin = merged if run.seed is None else f"seed {run.seed}"
    lines = [
        f"{run.created}, channel {run.channel}, {origin}; a point stops at {' or '.join(limits)}",
        f"{machine.get('cpu')} ({machine.get('target')}), polarbench {machine.get('polarbench')}",
    ]
    for label, (first, *_) in run.curves().items():
        lines.append(f"{label} = {first.decoder} on ({first.n}, {first.k}) {first.code}")
    for label, trace in run.failures.items():
        lines.append(f"{label} FAILED: {trace.strip().splitlines()[-1]}")
    return Section("Set-up", lines=lines)


def _error_rates(run: Run) -> Section:
    header = ["entry", _level_header(run), *rate_table.COLUMNS]
    rows = [row for point in run.points for row in rate_table.rows(point)]
    return Section("Error rates and speed", Table(header, rows), rate_table.notes(run))


def gap_to_limit(run: Run, point: Point) -> float | None:
    """How many dB sooner the normal approximation reaches this point's FER."""
    if not run.is_awgn or point.ebn0_db is None or not 0 < point.frame_errors < point.frames:
        return None
    limit = limit_snr(point.n, point.k, point.fer or 0.0)
    return None if limit is None else point.ebn0_db - limit


def _details(run: Run) -> Section:
    has_ml = any(point.ml_errors is not None for point in run.points)

    def row(point: Point) -> list[str]:
        gap, undetected = gap_to_limit(run, point), point.undetected_errors
        own = (f"{name.replace('_', ' ')} {mean:.3g}" for name, mean in point.statistics.items())
        return [
            point.label,
            f"{point.level:g}",
            MISSING if gap is None else f"{gap:.2f} dB",
            *[text.rate(point.ml_fer_bound, 1) if point.ml_fer_bound else MISSING] * has_ml,
            MISSING if undetected is None else text.count(undetected),
            ", ".join(own) or MISSING,
        ]

    header = ["entry", _level_header(run), "to limit", *["ML bound"] * has_ml]
    header += ["undetected", "mean per frame"]
    note = "to limit: the normal approximation at this FER."
    note += " ML bound: errors that ML would make too." * has_ml
    return Section("Details", Table(header, [row(p) for p in run.points if p.frames]), [note])


def _basis(basis: str) -> str:
    return ", by estimates" * (basis == ESTIMATES)


def _sentence(verdict: Verdict) -> str:
    if not verdict.distinguishable:
        said = f"{verdict.better} and {verdict.worse} are not distinguishable yet"
    elif verdict.ratio is None or verdict.ratio <= 1:
        factor = f", FER at least {verdict.ratio_low:.3g}× lower" * (verdict.ratio_low > 1)
        said = f"{verdict.better} beats {verdict.worse}{factor}"
    else:
        said = f"{verdict.better} beats {verdict.worse}, FER {text.figure(verdict.ratio)}× lower"
        if verdict.test == "unpaired":
            said += f" ({text.figure(verdict.ratio_low)} to {text.figure(verdict.ratio_high)})"
    if verdict.basis == ESTIMATES:
        return said + (_basis(ESTIMATES) if verdict.distinguishable else ", even with estimates")
    if verdict.shared_frames is not None and verdict.test != "unpaired":
        said += (
            f" (failed alone on {verdict.only_better_failed} and {verdict.only_worse_failed} of "
            f"{text.count(verdict.shared_frames)} shared frames, p = {verdict.p_value:.1g})"
        )
    return said


def _verdict(run: Run) -> Section:
    """At each level, the entry with the most wins against each of the others."""
    everything, lines = verdicts(run), []
    for level, points in points_by_level(run).items():
        here = [verdict for verdict in everything if verdict.level == level]
        winners = [verdict.better for verdict in here if verdict.distinguishable]
        best = min(points, key=lambda p: (-winners.count(p.label), best_known(p).value, p.fer_high))
        chosen = (verdict for verdict in here if best.label in (verdict.better, verdict.worse))
        lines += [f"{best.place}: {_sentence(verdict)}" for verdict in chosen]
    return Section("Verdict", lines=lines)


def _advice(run: Run) -> Section:
    doubts = [
        f"{point.label} has a BER of {point.ber:.2f} at {point.place}, where others decode: "
        "it may be broken. Test it with `polarbench check`"
        for point in suspects(run)
    ]
    return Section("Advice", lines=advice.sentences(run.advice) + doubts)


def _span(low: float | None, high: float | None) -> str:
    return " to ".join("open" if end is None else f"{end:.2f}" for end in (low, high))


def _target(run: Run) -> Section:
    needs, lines = targets.requirements(run), []
    for need in needs:
        span = _span(need.ebn0_low, need.ebn0_high)
        if need.ebn0_db is None:
            lines.append(f"{need.label}: not found ({span} dB{_basis(need.basis)}); {need.note}")
        else:
            gap = f", {need.ebn0_db - need.limit_db:.2f} dB from the limit" if need.limit_db else ""
            lines.append(f"{need.label}: {need.ebn0_db:.2f} dB ({span}){gap}{_basis(need.basis)}")
    gains = targets.gains(needs)
    for gain in gains:
        if gain.better == gains[0].better:
            span = _span(gain.gain_low, gain.gain_high)
            said = f"{gain.better} gains {gain.gain_db:.2f} dB ({span}) over {gain.worse}"
            lines.append(said + _basis(gain.basis))
    return Section(f"Eb/N0 for FER {run.rules.target_fer or 0:g}", lines=lines)


def _two_stage(run: Run) -> Section:
    header = ["entry", _level_header(run), "p", "from latencies", "from batches", "measured"]
    rows = []
    for each in predictions(run):
        speeds = each.from_latencies_mbps, each.from_batches_mbps, each.measured_mbps
        rows.append(
            [
                each.label,
                f"{each.level:g}",
                text.rate(each.first_stage_fer),
                *map(text.figure, speeds),
            ]
        )
    note = (
        "Mb/s = k / ((1 - p) t1 + p t2), for the first stage's FER p and each stage's time a frame."
    )
    return Section("Throughput by formula", Table(header, rows), [note])


def with_target(runs: list[Run], target_fer: float | None) -> list[Run]:
    """The runs, as if they had asked for this target FER, if one is given."""
    if (target := checked_rate("target-fer", target_fer)) is None:
        return runs
    replace = dataclasses.replace
    return [replace(run, rules=replace(run.rules, target_fer=target)) for run in runs]


def sections(run: Run) -> list[Section]:
    """Set-up first. Sections with nothing to say are left out."""
    parts = (
        _set_up(run),
        _error_rates(run),
        _verdict(run),
        _target(run),
        _advice(run),
        _two_stage(run),
        _details(run),
    )
    return [part for part in parts if (part.table.rows if part.table else part.lines)]
