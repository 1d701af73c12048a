"""Results as JSON and CSV, for programs."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterable
from dataclasses import astuple
from pathlib import Path
from typing import Any

from polarbench.analysis import targets
from polarbench.analysis.bounds.normal import limit_fer
from polarbench.analysis.link import link_rates
from polarbench.analysis.plausibility import suspects
from polarbench.analysis.predictions import predictions
from polarbench.analysis.verdicts import verdicts
from polarbench.components.specs import split_spec
from polarbench.errors import InputError
from polarbench.reporting.advice import sentences, warnings_on
from polarbench.reporting.columns import COLUMNS
from polarbench.reporting.text import printable
from polarbench.results import estimations
from polarbench.results.records import Point, Run
from polarbench.results.rules import STOP_RULES

_FIRST = dict.fromkeys(("label", "target_fer", "esn0_db", "esn0_low", "esn0_high"))
_ENDS = "", "_low", "_high"


def _point(run: Run, point: Point) -> dict[str, Any]:
    snr, rates = point.ebn0_db if point.is_awgn else None, link_rates(point).items()
    return {
        **point.to_dict(),
        "limit_fer": None if snr is None else limit_fer(point.n, point.k, snr),
        **{column.key: column.value(run, point) for column in COLUMNS if column.key},
        "run": run.number,
        "channel": point.channel,
        **{
            name + end: x
            for name, rate in rates
            for end, x in zip(_ENDS, astuple(rate), strict=True)
        },
    }


def _run(run: Run) -> dict[str, Any]:
    fields = {"created": run.created, "title": run.request.title, "seed": run.request.seed}
    fields |= {"channel": " and ".join(run.channels), "unit": run.unit}
    names = *(rule.field for rule in STOP_RULES), "estimate", "estimator", "time_cap"
    rules = {name: getattr(run.rules, name) for name in names}
    faults = {"failures": run.failures, "suspects": [point.label for point in suspects(run)]}
    return {
        "run": run.number,
        **fields,
        **rules,
        "machine": run.machine,
        **faults,
        "notes": list(run.notes),
        "warnings": warnings_on(run),
    }


def _gains(run: Run) -> list[targets.Gain]:
    groups, gains = run.comparable(), targets.gains(targets.requirements(run))
    return [each for each in gains if any(each.better in g and each.worse in g for g in groups)]


def _predictions(run: Run) -> list[dict[str, Any]]:
    return [{"label": p.label, "level": float(p.level), **own} for p, own, _ in predictions(run)]


def as_dict(runs: list[Run], path: Path | None) -> dict[str, Any]:
    def listed(items_of: Callable[[Run], Iterable[Any]]) -> list[dict[str, Any]]:
        pairs = ((item, run.number) for run in runs for item in items_of(run))
        return [{**getattr(item, "__dict__", item), "run": number} for item, number in pairs]

    return {
        "file": None if path is None else str(path),
        "runs": [_run(run) for run in runs],
        "points": [_point(run, point) for run in runs for point in run.points],
        "verdicts": listed(verdicts),
        "required": listed(targets.requirements),
        "gains": listed(_gains),
        "predictions": listed(_predictions),
        "advice": listed(lambda run: run.advice),
    }


def _advice_cell(run: Run, point: Point) -> str:
    said = ". ".join(sentences(each for each in run.advice if each.label == point.label))
    return said.replace("; ", ", ")  # a reader could take a semicolon for the delimiter


def _estimate_cells(point: Point) -> dict[str, Any]:
    cells = {
        **dict.fromkeys(estimations.KEYS),
        **(point.estimate or {}),
        "note": point.estimate_note,
    }
    return {f"estimate_{key}": cell for key, cell in cells.items()}


def flat_rows(runs: list[Run]) -> list[dict[str, Any]]:
    """The points, with `mean_NAME` for each of the decoders' statistics, and then `estimate_KEY`.

    If any entry has advice, that is the last column.
    """
    points = [(run, point) for run in runs for point in run.points]
    rows = [_point(run, point) for run, point in points]
    for row in rows:
        del row["estimate"], row["estimate_note"]
        row.update({f"mean_{name}": mean for name, mean in row.pop("statistics").items()})
    columns = dict.fromkeys(key for row in rows for key in row)
    has_advice = any(run.advice for run in runs)
    return [
        {**columns, **row, **_estimate_cells(point)}
        | ({"advice": _advice_cell(run, point)} if has_advice else {})
        for row, (run, point) in zip(rows, points, strict=True)
    ]


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    # A spreadsheet would run such text as a formula.
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)


def required_rows(runs: list[Run]) -> list[dict[str, Any]]:
    """What each entry needs for the target FER, with its code's options as `code_KEY`."""
    rows = []
    for run, need in [(each, need) for each in runs for need in targets.requirements(each)]:
        first = run.curves()[need.label][0]
        row: dict[str, Any] = {"payload_bits_per_symbol": first.level.payload_bits_per_symbol}
        row |= {key: getattr(first, key) for key in ("n", "k", "decoder", "code", "channel")}
        row |= {f"code_{key}": text for key, text in split_spec(first.code)[1].items()}
        rows.append({**_FIRST, **vars(need), **row, "run": run.number})
    if not rows:
        raise InputError("there is no target FER for a level in dB: add --target-fer, as in 0.1")
    return rows


def as_csv(rows: list[dict[str, Any]]) -> str:
    buffer = io.StringIO()
    columns = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(key)) for key in columns] for row in rows)
    return buffer.getvalue().removesuffix("\n")
