"""What a run comes to: the ranking, the verdicts, and the level that a target FER needs."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from polarbench.analysis import targets
from polarbench.analysis.evidence import ESTIMATES, best_known, rests_on_estimate
from polarbench.analysis.targets import Gain, Requirement
from polarbench.analysis.verdicts import Verdict, points_by_level, verdicts
from polarbench.reporting import rate_table, text
from polarbench.reporting.tables import Section, Table
from polarbench.reporting.text import MISSING
from polarbench.results.counts import ROUND_ERRORS
from polarbench.results.levels import UNIT_NAMES
from polarbench.results.records import Point, Run

_MANY = 4  # entries; by judgement, from here on a ranking reads better than sentences
_APART = "Entries that differ in size or channel get no verdict."
_HARQ = "With HARQ, only the last round's FER is judged. Link throughput may rank them otherwise."
_COARSE = "read across more than 0.5 dB, so the interval allows for the curve's bend: add a level"


def has_many_entries(run: Run) -> bool:
    return len(run.curves()) >= _MANY


def _groups(run: Run) -> list[list[str]]:
    """The labels that are ranked together: those of each size, if each size has several."""
    groups, curves = list[list[str]](), run.curves()
    for comparable in run.comparable():
        sizes: dict[tuple[int, int], list[str]] = {}
        for label in comparable:
            sizes.setdefault((curves[label][0].n, curves[label][0].k), []).append(label)
        groups += sizes.values() if min(map(len, sizes.values())) > 1 else [comparable]
    return groups


def _rate_name(point: Point) -> str:
    return "false-alarm rate" if point.counts_false_alarms else "FER"


def _levels(run: Run, labels: Sequence[str]) -> list[list[Point]]:
    """The points of these entries at each level, the noisiest first."""
    levels = points_by_level(run)
    return [own for points in levels if (own := [p for p in points if p.label in labels])]


def _verdicts_on(judged: list[Verdict], point: Point) -> dict[str, Verdict]:
    """A point's verdicts, by the other entry's label."""
    return {
        verdict.worse if verdict.better == point.label else verdict.better: verdict
        for verdict in judged
        if verdict.level == point.level and point.label in (verdict.better, verdict.worse)
    }


def _outcome(verdict: Verdict, label: str) -> str:
    if not verdict.distinguishable:
        return "undecided"
    return "better" if verdict.better == label else "worse"


def _basis(basis: str) -> str:
    return ", by estimates" * (basis == ESTIMATES)


def _sentence(verdict: Verdict, rate: str) -> str:
    if not verdict.distinguishable:
        said = f"{verdict.better} and {verdict.worse} are not distinguishable yet"
    elif verdict.ratio is None or verdict.ratio <= 1:
        factor = f", {rate} at least {verdict.ratio_low:.3g}× lower" * (verdict.ratio_low > 1)
        said = f"{verdict.better} beats {verdict.worse}{factor}"
    else:
        said = f"{verdict.better} beats {verdict.worse}, {rate} {text.figure(verdict.ratio)}× lower"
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


def _summary(label: str, against: dict[str, Verdict], errorless: Sequence[str]) -> str:
    """All of an entry's verdicts at a level, in one sentence."""
    others: dict[str, list[str]] = {"worse": [], "better": [], "undecided": []}
    for other, verdict in against.items():
        others[_outcome(verdict, other)].append(other + " (no errors)" * (other in errorless))
    if len(others["undecided"]) == len(against):
        return f"the {len(against) + 1} entries are not distinguishable yet"
    wins, total = len(others["worse"]), len(against)
    said = f"{label} beats {'all' if wins == total else f'{wins} of'} {total} others"
    said += _basis(ESTIMATES) * any(v.distinguishable and _basis(v.basis) for v in against.values())
    for outcome, words in ("better", "it loses to"), ("undecided", "undecided against"):
        said += f"; {words} {text.listed(others[outcome])}" * bool(others[outcome])
    return said


def _errorless(points: Sequence[Point], judged: list[Verdict]) -> list[Point]:
    """Those with no known FER that lose to nobody. Only their numbers of frames differ."""
    beaten = {v.worse for v in judged if v.distinguishable and v.level == points[0].level}
    return [p for p in points if not (best_known(p).value or p.label in beaten)]


def _losses(judged: list[Verdict], point: Point, leaders: Sequence[Point]) -> list[Verdict]:
    found = (_verdicts_on(judged, leader).get(point.label) for leader in leaders)
    return [v for v in found if v and _outcome(v, point.label) == "worse"]


def _joint_summary(points: list[Point], leaders: list[Point], judged: list[Verdict]) -> str:
    losses = {p.label: _losses(judged, p, leaders) for p in points if p not in leaders}
    said = f"no errors for {text.listed([p.label for p in leaders])}, so they are not ranked"
    beaten = [label for label, lost in losses.items() if lost]
    by_estimates = any(all(_basis(v.basis) for v in losses[label]) for label in beaten)
    said += f"; worse than one of them{_basis(ESTIMATES) * by_estimates}: " * bool(beaten)
    undecided = [label for label in losses if label not in beaten]
    return said + text.listed(beaten) + f"; undecided: {text.listed(undecided)}" * bool(undecided)


def _level_lines(points: list[Point], judged: list[Verdict]) -> list[str]:
    """The entry with the most wins against each of the others, unless it only ran more frames."""
    labels = {point.label for point in points}
    own = [v for v in judged if v.level == points[0].level and {v.better, v.worse} <= labels]
    wins, errorless = [v.better for v in own if v.distinguishable], _errorless(points, own)
    best = min(points, key=lambda p: (-wins.count(p.label), best_known(p).value, p.fer_high))
    if wins and len(errorless) > 1 and best in errorless:
        return [_joint_summary(points, errorless, own)]
    if len(points) >= _MANY:
        return [_summary(best.label, _verdicts_on(own, best), [point.label for point in errorless])]
    return [_sentence(each, _rate_name(best)) for each in _verdicts_on(own, best).values()]


def verdict(run: Run) -> Section:
    """The best entries reach a FER floor first, so a level names those that it lacks."""
    judged, lines = verdicts(run), []
    for labels, at in ((group, at) for group in _groups(run) for at in _levels(run, group)):
        absent = [label for label in labels if label not in {point.label for point in at}]
        if (own := _level_lines(at, judged)) and absent:
            own[-1] += f"; not measured here: {text.listed(absent)}"
        lines += [f"{at[0].level.text}: {line}" for line in own]
    lines += [_HARQ] * any(f"{ROUND_ERRORS}1" in p.counts.details for p in run.points if lines)
    return Section("Verdict", lines=lines + [_APART] * (len(run.comparable()) > 1))


def _by_fer(point: Point) -> float:
    """A point without errors is no better than its upper bound shows."""
    known = best_known(point)
    return known.value or known.ends[1]


def _ranked(
    run: Run, labels: Sequence[str], judged: list[Verdict]
) -> tuple[list[Point], list[Point]]:
    """The first, and the others from the best on. Entries without errors share the first place.

    The level is the least noisy one at which the most entries have a known FER.
    """
    if not (levels := _levels(run, labels)[::-1]):
        return [], []
    known = [sum(best_known(point).value > 0 for point in points) for points in levels]
    points = levels[known.index(max(known))]
    ranked, errorless = sorted(points, key=_by_fer), _errorless(points, judged)
    surest = min(points, key=lambda point: best_known(point).ends[1])
    leaders = errorless if surest in errorless else ranked[:1]
    return leaders, [point for point in ranked if point not in leaders]


def ranking(run: Run) -> Section:
    judged, rows, lines = verdicts(run), [], []
    for labels in (group for group in _groups(run) if len(group) > 1):
        leaders, others = _ranked(run, labels, judged)
        points = leaders + others
        for point in points:
            estimate = point.estimate if rests_on_estimate(point) else None
            cells = rate_table.estimated_cells(estimate) if estimate else None
            fer, interval, _ = cells or rate_table.counted_cells(point)
            if point in leaders:
                outcome = "first" if len(leaders) == 1 else "no errors"
            elif _losses(judged, point, leaders):
                outcome = "worse"
            else:
                outcome = _outcome(_verdicts_on(judged, leaders[0])[point.label], point.label)
            speed = text.figure(point.info_mbps)
            rows.append([point.label, f"{point.level:g}", fer, interval, outcome, speed])
        if absent := [label for label in labels if label not in {p.label for p in points}]:
            lines.append(f"Not measured at this level: {text.listed(absent)}")
    rate = _rate_name(run.points[-1])
    header = ["entry", UNIT_NAMES[run.unit], rate, "95% interval", "to the first", "Mb/s"]
    lines += ["~ by an estimate."] * any(row[2].startswith("~") for row in rows)
    return Section("Ranking", Table(header, rows, keys=2), lines)


def _span(low: float | None, high: float | None) -> str:
    return " to ".join("open" if end is None else f"{end:.2f}" for end in (low, high))


def _needs(run: Run) -> list[list[Requirement]]:
    """For each group that is ranked together, the best first."""
    needs = sorted(
        targets.requirements(run), key=lambda need: math.inf if need.level is None else need.level
    )
    return [[need for need in needs if need.label in labels] for labels in _groups(run)]


def _decibels(value: float | None, basis: str) -> str:
    return MISSING if value is None else "~" * (basis == ESTIMATES) + f"{value:.2f}"


def _target_row(run: Run, need: Requirement, gain: Gain | None) -> dict[str, str]:
    has_mcs, level = run.has_own_size(need.label), run.curves()[need.label][0].level
    gap = None if need.level is None or need.limit is None else need.level - need.limit
    return {
        "entry": need.label,
        "dB": "not found" if need.level is None else _decibels(need.level, need.basis),
        "95% interval": _span(need.low, need.high),
        "Es/N0": _decibels(need.esn0_db if has_mcs and need.unit == "snr" else None, need.basis),
        "bits a symbol": f"{level.payload_bits_per_symbol:.3f}" if has_mcs else MISSING,
        "to limit": _decibels(gap, need.basis),
        "behind": _decibels(gain.gain_db, gain.basis) if gain else MISSING,
        "its interval": _span(gain.gain_low, gain.gain_high) if gain else MISSING,
    }


def _gain_sentence(gain: Gain) -> str:
    amount = f"{gain.gain_db:.2f} dB ({_span(gain.gain_low, gain.gain_high)})"
    if gain.gain_low is not None and gain.gain_low > 0:
        return f"{gain.better} gains {amount} over {gain.worse}{_basis(gain.basis)}"
    names = f"{gain.better} and {gain.worse}"
    return f"{names} are not distinguishable yet: {amount} apart{_basis(gain.basis)}"


def _is_read_coarsely(need: Requirement, curve: list[Point]) -> bool:
    levels = sorted(point.level for point in curve if best_known(point).value)
    pairs = itertools.pairwise(levels) if need.level is not None else ()
    return any(a < (need.level or 0) < b and b - a > targets.WIDEST_STEP_DB for a, b in pairs)


def target(run: Run) -> Section:
    rows = []
    lines: list[str] = []
    reasons: dict[str, list[str]] = {}
    for needs in _needs(run):
        gains = {g.worse: g for g in targets.gains(needs) if g.better == needs[0].label}
        rows += [_target_row(run, need, gains.get(need.label)) for need in needs]
        for need in needs:
            if need.level is None:
                reasons.setdefault(need.note, []).append(need.label)
            elif _is_read_coarsely(need, run.curves()[need.label]):
                reasons.setdefault(_COARSE, []).append(need.label)
        lines += [] if has_many_entries(run) else map(_gain_sentence, gains.values())
    lines += [f"{text.listed(labels)}: {reason}" for reason, labels in reasons.items()]

    header = [key for row in rows[:1] for key in row if any(r[key] != MISSING for r in rows)]
    notes = ["to limit: dB above the normal approximation."] * ("to limit" in header)
    notes += ["bits a symbol: of payload, over all rounds."] * ("bits a symbol" in header)
    first = f"the first{' of its size' * (len(_groups(run)) > 1)}"
    notes += [f"behind: dB above {first}."] * ("behind" in header)
    notes += ["~ by estimates."] * any(row["dB"].startswith("~") for row in rows)
    title = f"{UNIT_NAMES[run.unit]} for FER {run.rules.target_fer or 0:g}"
    table = Table(header, [[row[key] for key in header] for row in rows])
    return Section(title, table, lines + notes)


def meets_target(run: Run) -> bool:
    return any(need.level is not None for need in targets.requirements(run))


def labels_by_rank(run: Run) -> list[str]:
    """In the order of the first table of the conclusion."""
    if meets_target(run):
        ranked = [need.label for needs in _needs(run) for need in needs]
    else:
        judged = verdicts(run)
        groups = (group for labels in _groups(run) for group in _ranked(run, labels, judged))
        ranked = [point.label for group in groups for point in group]
    return list(dict.fromkeys([*ranked, *run.curves()]))
