"""Advice in words: what to type, why, and the whole entry to paste."""

from __future__ import annotations

import re
from collections.abc import Iterable

from polarbench.components.interfaces import Code, Decoder
from polarbench.components.options import PRECISION
from polarbench.intervals import TELLING_ERRORS
from polarbench.reporting.text import listed, printable, quote
from polarbench.results.records import Advice, Point, Run

_TUNE = "To search for the best settings: polarbench tune ENTRY, or compare --tune"
_FIXED_POINT = re.compile(rf"(?<=[:,.]){PRECISION}=i\d+(?=,|$)")


def _by_label(advice: Iterable[Advice]) -> dict[str, list[Advice]]:
    grouped: dict[str, list[Advice]] = {}
    for each in advice:
        grouped.setdefault(each.label, []).append(each)
    return grouped


def sentences(advice: Iterable[Advice]) -> list[str]:
    """What is to be pasted has a line of its own, so that it is rarely broken."""
    lines, grouped = [], _by_label(advice)
    for label, items in grouped.items():
        lines += [f"{label}: set {each.setting} ({each.reason.rstrip('.')})" for each in items]
        words = ("--channel " * (e.component == "channel") + quote(e.spec) for e in items)
        lines += [f"Try: {each}" for each in dict.fromkeys(words)]
    others = (each for items in grouped.values() for each in items if each.option != PRECISION)
    is_tunable = any(each.component != "channel" for each in others)
    return lines + [_TUNE] * is_tunable


def _unchecked(run: Run) -> list[str]:
    """The rates in fixed point that too few counted errors stand behind to compare with f32."""
    told = {each.label for each in run.advice if each.option == PRECISION}
    shown = {(point.decoder, point.code, point.level) for point in run.points}

    def is_unchecked(point: Point) -> bool:
        # A point that is not in fixed point stays as it is, and so finds itself.
        in_float = _FIXED_POINT.sub(f"{PRECISION}=f32", point.decoder)
        has_rate = bool(point.frame_errors or point.estimate)
        # Merged runs were each compared alone.
        errors = max((stream.counts.frame_errors for stream in point.streams), default=0)
        is_weak = has_rate and errors < TELLING_ERRORS
        return is_weak and (in_float, point.code, point.level) not in shown

    labels = [
        k for k, curve in run.curves().items() if k not in told and any(map(is_unchecked, curve))
    ]
    said = (
        f"{listed(labels)}: rates with under {TELLING_ERRORS} errors in one count were not "
        "compared with f32, and may show a floor of fixed point. To see, add the entry in f32"
    )
    return [said] * bool(labels)


def warnings_on(run: Run) -> list[str]:
    """Where the lack of advice shows nothing."""
    stored = [f"{label}: {each}" for label, own in run.warnings.items() for each in own]
    return stored + _unchecked(run)


def _fault(items: Iterable[Advice]) -> str:
    is_precision = any(each.option == PRECISION for each in items)
    return "loses in fixed point" if is_precision else "has a poor default"


def marks(runs: Iterable[Run]) -> list[str]:
    """One short line for each entry with advice, to go on a figure."""
    lines = (
        f"† {label} {_fault(items)} here: try {','.join(each.setting for each in items)}"
        for run in runs
        for label, items in _by_label(run.advice).items()
    )
    return list(dict.fromkeys(map(printable, lines)))


def advice_lines(code: Code, decoder: Decoder | None = None) -> list[str]:
    """What is left to say about a built code and its decoder, outside a run."""
    from polarbench.studies.advice import remaining

    if decoder is None:
        return sentences(remaining(code.name, {"code": code}))
    return sentences(remaining(decoder.name, {"code": code, "decoder": decoder}))
