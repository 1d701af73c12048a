"""A tuning in words and as JSON: the race's ranking, and then the winner on fresh frames."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from polarbench.analysis.evidence import rests_on_estimate, rests_on_unreliable_estimate
from polarbench.analysis.targets import requirements
from polarbench.reporting import conclusion, rate_table, text
from polarbench.reporting.tables import Section, Table
from polarbench.reporting.text import quote
from polarbench.results.records import Point, Run
from polarbench.studies.estimating import estimation_of
from polarbench.tuning.ranking import BEST, TIE, UNSURE, WORSE, Ranking, Standing

_MOST_ROWS = 8
_MOST_REASONS = 3
_FEWEST_FOR_AN_EDGE = 3  # of two values, each is at an end
_RACE_KEYS = (
    *("frames", "frame_errors", "fer", "fer_low", "fer_high"),
    *("estimate", "estimate_note", "seconds", "code_id"),
)


def settings_text(settings: Mapping[str, str]) -> str:
    return ",".join(f"{name}={value}" for name, value in settings.items()) or "the defaults"


def as_number(value: str) -> float | None:
    try:
        return float(value)
    except ValueError:
        return None


def shows_estimate(point: Point) -> bool:
    return rests_on_estimate(point) or rests_on_unreliable_estimate(point)


def along(ranking: Ranking, name: str) -> dict[str, Standing]:
    """For each value of one option, the best with it and with the winner's earlier options."""
    names = _names(ranking)
    earlier, winner = names[: names.index(name)], ranking.best.candidate.settings
    places = {each.candidate.label: place for place, each in enumerate(ranking.standings)}
    found: dict[str, list[int]] = {}
    for each in ranking.space.candidates:
        is_in_line = all(each.settings.get(other) == winner.get(other) for other in earlier)
        if is_in_line and name in each.settings and each.raced_as in places:
            found.setdefault(each.settings[name], []).append(places[each.raced_as])
    return {value: ranking.standings[min(among)] for value, among in found.items()}


def _names(ranking: Ranking) -> list[str]:
    used = {name for each in ranking.space.candidates for name in each.settings}
    return [axis.name for axis in ranking.space.axes if axis.name in used]


def _row(ranking: Ranking, standing: Standing) -> list[str]:
    point, is_untuned = standing.point, standing.candidate.label == ranking.space.untuned
    values = [standing.candidate.settings.get(name, text.MISSING) for name in _names(ranking)]
    if point.estimate and shows_estimate(point):
        cells = ["", *rate_table.estimated_cells(point.estimate)[:2]]
    else:
        cells = [text.count(point.frame_errors), *rate_table.counted_cells(point)[:2]]
    return [*values, *cells, "* " * is_untuned + standing.status]


def _tally(ranking: Ranking) -> str:
    space, raced = ranking.space, len(ranking.standings)
    counts = (f"{n} {status}" for status in (TIE, UNSURE, WORSE) if (n := ranking.count(status)))
    said = f"{raced} raced on the same noise: " + ", ".join([f"1 {BEST}", *counts])
    twins = len(space.candidates) - len(space.distinct)
    return said + f". {twins} more gave the same code as another" * bool(twins)


def _skips(ranking: Ranking) -> list[str]:
    by_reason: dict[str, list[Mapping[str, str]]] = {}
    for each in ranking.skipped:
        by_reason.setdefault(each.reason, []).append(each.settings)
    lines = []
    for reason, (first, *rest) in list(by_reason.items())[:_MOST_REASONS]:
        more = f" and {len(rest)} more" * bool(rest)
        lines.append(f"Skipped {settings_text(first)}{more}: {reason}")
    others = sum(map(len, list(by_reason.values())[_MOST_REASONS:]))
    return lines + [f"Skipped {others} more; --json has the reasons"] * bool(others)


def _edges(ranking: Ranking) -> list[str]:
    lines = []
    for name, value in ranking.best.candidate.settings.items():
        standings = along(ranking, name)
        tried = [each for each in map(as_number, standings) if each is not None]
        has_slope = len(tried) >= _FEWEST_FOR_AN_EDGE and WORSE in (
            s.status for s in standings.values()
        )
        if has_slope and as_number(value) in (min(tried), max(tried)):
            lines.append(f"{name}={value} is at the end of what was tried; --over can go further")
    return lines


def _warning(ranking: Ranking) -> str:
    best = ranking.best.point
    unsure = [each.point for each in ranking.standings if each.status == UNSURE]
    if rests_on_unreliable_estimate(best):
        remedy = best.estimate_note
    elif best.estimate and (left_out := sum(not estimation_of(point).frames for point in unsure)):
        remedy = f"estimates change one option at a time, and left out {left_out}"
    else:
        remedy = "raise the limits, or tune on a noisier channel"
    return f"Warning: {ranking.warning}: {remedy}"


def _legend(shown: list[Standing], untuned: str | None) -> list[str]:
    statuses, points = {each.status for each in shown}, [each.point for each in shown]
    keys = {
        "tie: not distinguishable from the best.": TIE in statuses,
        "unsure: too little is known to judge.": UNSURE in statuses,
        "~ estimate.": any(map(shows_estimate, points)),
        "? unreliable, and ranked by its upper end.": any(
            map(rests_on_unreliable_estimate, points)
        ),
        "* untuned.": any(each.candidate.label == untuned for each in shown),
    }
    return [line] if (line := " ".join(key for key, is_used in keys.items() if is_used)) else []


def _race(ranking: Ranking, run: Run) -> Section:
    entry, untuned, best = ranking.space.entry, ranking.space.untuned, ranking.best.point
    shown = [
        each
        for place, each in enumerate(ranking.standings)
        if place < _MOST_ROWS or each.candidate.label == untuned
    ]
    lines = [*_legend(shown, untuned), _tally(ranking), *_skips(ranking)]
    lines += [_warning(ranking)] if ranking.warning else _edges(ranking)
    place = f"at {best.level.text}, channel {best.channel}"
    title = f"Tuning {entry.label} on ({entry.n}, {entry.k}) {place}"
    header = [*_names(ranking), "errors", "FER", "95% interval", "verdict"]
    rows = [_row(ranking, each) for each in shown]
    return Section(title, Table(header, rows, keys=len(_names(ranking))), lines)


def _fresh_line(point: Point) -> str:
    counts = f"{point.frame_errors} errors in {text.count(point.frames)} frames"
    fer, interval, _ = rate_table.counted_cells(point)
    said = f"{point.level.text}: FER {fer} ({interval}), {counts}"
    if point.estimate:
        fer, interval, _ = rate_table.estimated_cells(point.estimate)
        said += f"; estimate {fer} ({interval})"
    return said + f": {point.estimate_note}" * bool(point.estimate_note)


def sections(ranking: Ranking, run: Run) -> list[Section]:
    """`run` is the winner's own."""
    lines = [_fresh_line(point) for point in run.points if point.frames]
    fresh = Section("The best on fresh frames, as a race flatters its winner", lines=lines)
    parts = _race(ranking, run), fresh, conclusion.target(run)
    return [part for part in parts if part.lines]


def to_paste(ranking: Ranking) -> str:
    return text.printable(quote(ranking.best.candidate.label))


def _candidate(ranking: Ranking, standing: Standing) -> dict[str, Any]:
    candidate, measured = standing.candidate, standing.point.to_dict()
    twins = (each for each in ranking.space.candidates if each.raced_as == candidate.label)
    return {
        "entry": candidate.label,
        "settings": dict(candidate.settings),
        "status": standing.status,
        "untuned": candidate.label == ranking.space.untuned,
        "identical": [dict(each.settings) for each in twins if each is not candidate],
        **{key: measured[key] for key in _RACE_KEYS},
    }


def as_dict(ranking: Ranking, run: Run) -> dict[str, Any]:
    """`best` has the fresh point that is nearest to the race's level."""
    winner, level = ranking.best.candidate, ranking.best.point.level
    fresh = min(run.points, key=lambda point: abs(point.level - level), default=None)
    needs = [dataclasses.asdict(need) for need in requirements(run)]
    return {
        "best": {
            "entry": winner.label,
            "settings": dict(winner.settings),
            **(fresh.to_dict() if fresh else {}),
            "required": needs[0] if needs else None,
        },
        "race": {
            "level": float(level),
            "unit": run.unit,
            "seed": ranking.seed,
            "doubt": ranking.warning,
        },
        "candidates": [_candidate(ranking, each) for each in ranking.standings],
        "skipped": [dataclasses.asdict(each) for each in ranking.skipped],
    }
