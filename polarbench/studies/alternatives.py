"""Advice from a run's own frames: where fixed point or a tunable default has cost it errors.

Other settings of a decoder first meet the frames that it got wrong, which is cheap. One that mends
many may fail elsewhere, so it is then counted. Another code fails on other frames, and is counted
from the start.
"""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from polarbench.components.entries import Entry
from polarbench.components.options import LLR_BITS, PRECISION, choices_of, text_of, value_of
from polarbench.components.recipes import DEFAULT_SIZE, Recipe
from polarbench.components.registry import registry
from polarbench.engine.workers import Tick, Workers
from polarbench.errors import InputError
from polarbench.intervals import FEW_ERRORS, TELLING_ERRORS
from polarbench.results.records import Advice, Point
from polarbench.studies.advice import Measured, Setting
from polarbench.studies.recounting import SLACK, Recount, variant

# The thresholds are by judgement. They trade the time of a run against advice that is missed, and
# benchmarks/sweep checks that what is advised does help.
_FLOAT, _MOST_LOSS_DB = "f32", 0.1
_LEAST_MENDED = 2  # wrong frames that f32 must decode, for a count to be worth its time
_LEAST_GAIN = 2  # in FER, of a value over the default
_CHANCE = 0.02  # of advice that is no better
_CHANCE_FOR_CODES = 0.002  # the best of many counts on the same frames flatters
# The most errors that are looked at: to confirm a gain, and to sift a decoder's or a code's values.
_CONFIRMING_ERRORS, _DECODER_ERRORS, _CODE_ERRORS = 100, 32, 16
_MOST_COUNTED = 3  # values that passed the sifting
_CODE_SECONDS, _SHARE_FOR_CODES = 1.5, 0.1  # the longer of the two
_LONGEST_CODE = 8192  # a longer one may take minutes to build

_Found = tuple[str, str]  # a value, and the reason


class _Unsettled(Exception):
    """There were too few errors, or too little time, to judge a setting."""


@dataclasses.dataclass(frozen=True)
class Tunable:
    """An option that the user left alone."""

    kind: str
    name: str
    default: str
    others: Sequence[str]
    advised: str | None


def _is_default_set_up(entry: Entry, kind: str) -> bool:
    """Whether a built-in code or decoder runs as published, which is to stay as it is."""
    if (entry.n, entry.k) != DEFAULT_SIZE or entry.channel.component.name != "awgn":
        return False
    is_plain = entry.decoder.chosen.keys() <= {PRECISION} and entry.code.component.standard
    return (kind == "code" or is_plain) and registry().is_built_in(entry.recipes[kind].component)


def tunables(
    entry: Entry,
    studied: Collection[Setting],
    settled: Mapping[str, Mapping[str, Any]],
    standing: Mapping[Setting, Advice],
) -> list[Tunable]:
    """`settled` has the values that the code and the decoder chose for themselves."""
    found = []
    for kind, option in entry.options_left():
        key, values = (kind, option.name), {**entry.recipes[kind].values, **settled[kind]}
        if not option.candidates or key in studied or _is_default_set_up(entry, kind):
            continue
        default, others = values[option.name], []
        for text in dict.fromkeys(map(text_of, option.candidates(entry.n, entry.k, values))):
            with contextlib.suppress(InputError):
                others += [text] * (value_of(option, text) != default)
        if others:
            advised = standing[key].value if key in standing else None
            found.append(Tunable(kind, option.name, text_of(default), others, advised))
    return found


def _is_fixed_point(decoder: Recipe) -> bool:
    """With widths that its user did not choose."""
    if decoder.values.get(LLR_BITS):
        return False
    options = (option for option in decoder.options if option.name == PRECISION)
    has_float = any(_FLOAT in choices_of(option) for option in options)
    return has_float and decoder.values.get(PRECISION) not in (None, _FLOAT)


def _fixed_point_loss(entry: Entry, recount: Recount) -> _Found | None:
    """Floating point must be better even on a noisier channel."""
    wrong = recount.wrong_frames(_CONFIRMING_ERRORS)
    exact = variant(entry, "decoder", PRECISION, _FLOAT, _MOST_LOSS_DB)
    (left,) = recount.still_wrong(exact, wrong, [exact.decoder], len(wrong) - _LEAST_MENDED)
    if left == math.inf:
        return None
    mended = len(wrong) - left
    paired = recount.paired(exact, wrong, 1, max(SLACK, mended / 2))  # it may yet catch up
    place, noise = recount.point.level.text, f"even with {_MOST_LOSS_DB} dB more noise"
    if paired.other < paired.own and paired.p_value < _CHANCE:
        return _FLOAT, f"at {place} it had {paired}, {noise}"
    mending = f"decodes {mended} of {len(wrong)} wrong frames"
    is_mostly_mended = mended >= max(TELLING_ERRORS, 2 * left) and paired.other <= paired.own / 2
    if paired.is_cut_short and is_mostly_mended:
        return _FLOAT, f"at {place} it {mending}, {noise}"
    is_often_mended = mended >= min(TELLING_ERRORS, len(wrong) / 3)
    is_open = paired.is_cut_short and paired.other <= paired.own + SLACK
    if paired.other < paired.own or (is_open and is_often_mended):
        fact = mending if paired.is_cut_short else f"had {paired}"
        raise _Unsettled(
            f"fixed point may lose at {place}, where f32 {fact}, {noise}. "
            "To be sure, compare it with the entry in f32"
        )
    return None


def _confirmed(entry: Entry, recount: Recount, option: Tunable, value: str) -> _Found | None:
    """Raises _Unsettled if time ends a count in which the value leads."""
    other = variant(entry, option.kind, option.name, value)
    is_code = option.kind == "code"
    errors = _CONFIRMING_ERRORS if is_code else _DECODER_ERRORS
    chance = _CHANCE_FOR_CODES if is_code else _CHANCE
    paired = recount.paired(other, recount.wrong_frames(errors), _LEAST_GAIN)
    is_ahead = _LEAST_GAIN * paired.other <= paired.own
    if is_ahead and paired.p_value < chance:
        return value, f"at {recount.point.level.text} it had {paired}"
    if is_ahead and paired.is_cut_short:
        raise _Unsettled
    return None


def _is_no_help(entry: Entry, recount: Recount, option: Tunable) -> bool:
    """Whether the advised value mends hardly any frames or adds errors, where most are right."""
    wrong = recount.wrong_frames(_DECODER_ERRORS)
    if not option.advised or len(wrong) < FEW_ERRORS or recount.point.fer_high > 0.5:
        return False
    advised = variant(entry, "decoder", option.name, option.advised)
    if recount.still_wrong(entry, wrong, [advised.decoder], 0.9 * len(wrong)) == [math.inf]:
        return True
    paired = recount.paired(advised, recount.wrong_frames(_CONFIRMING_ERRORS), 1, math.inf)
    return paired.other > paired.own >= FEW_ERRORS


def _nearest_first(option: Tunable) -> list[int]:
    """The order in which to try its values, since time may run out."""
    places = range(len(option.others))
    with contextlib.suppress(ValueError):
        return sorted(places, key=lambda i: abs(float(option.others[i]) - float(option.default)))
    return list(places)


def _better_decoder(entry: Entry, recount: Recount, option: Tunable) -> _Found | None:
    wrong, order = recount.wrong_frames(_DECODER_ERRORS), _nearest_first(option)
    decoders = [entry.decoder.with_options({option.name: option.others[i]}) for i in order]
    counts = recount.still_wrong(entry, wrong, decoders, len(wrong) / _LEAST_GAIN, is_hurried=True)
    unjudged = [place for place, count in zip(order, counts, strict=True) if math.isnan(count)]
    left = dict(zip(order, counts, strict=True)) | dict.fromkeys(unjudged, math.inf)
    # Among equals, one in the middle is the furthest from the values that fail.
    middle = np.mean([place for place in order if left[place] == min(left.values())])
    best = min(order, key=lambda place: (left[place], abs(place - middle)))
    # It may overshoot, and then one nearer to the default is the best bet.
    places = [place for place in dict.fromkeys([best, *order]) if left[place] < math.inf]
    for place in places[:_MOST_COUNTED]:
        try:
            if found := _confirmed(entry, recount, option, option.others[place]):
                return found
        except _Unsettled:
            unjudged.append(place)
    if unjudged:
        values = ", ".join(option.others[place] for place in sorted(unjudged))
        raise _Unsettled(
            f"there was too little time to judge {option.name}={values}. "
            "To search for the best value: polarbench tune"
        )
    return None


def _better_code(
    entry: Entry, recount: Recount, options: Sequence[Tunable], seconds: float
) -> Measured:
    """One option at most, since the best value of another depends on it."""
    wrong = recount.wrong_frames(_CODE_ERRORS)
    turns = itertools.zip_longest(*([(o, value) for value in o.others] for o in options))
    settings = [each for turn in turns for each in turn if each]
    others = [variant(entry, "code", option.name, value) for option, value in settings]
    counts = recount.first_errors(others, wrong[-1] + 1, len(wrong) // _LEAST_GAIN, seconds)
    for place in sorted(range(len(counts)), key=counts.__getitem__)[:_MOST_COUNTED]:
        with contextlib.suppress(_Unsettled):  # time seldom allows all codes, as the manual says
            if counts[place] < math.inf and (found := _confirmed(entry, recount, *settings[place])):
                return {("code", settings[place][0].name): found}
    return {}


def _telling_points(curve: Sequence[Point]) -> Iterator[Point]:
    """From the best level on, where settings differ the most, to the first with enough errors."""
    for point in sorted(curve, key=lambda point: -point.level.quality):
        if point.frame_errors >= TELLING_ERRORS:
            yield point
        if point.frame_errors >= FEW_ERRORS:
            return


def _point_for_codes(entry: Entry, curve: Sequence[Point], seconds: float) -> Point | None:
    """The best that can be counted again several times."""
    counted = (p for p in curve if p.frame_errors >= _CODE_ERRORS and p.fer_low < 0.9)
    cheap = [p for p in counted if p.seconds * _CODE_ERRORS / p.frame_errors < seconds / 3]
    is_able = entry.n <= _LONGEST_CODE
    return max(cheap, key=lambda point: point.level.quality, default=None) if is_able else None


def measured_advice(
    entry: Entry,
    curve: Sequence[Point],
    options: Sequence[Tunable],
    workers: Workers,
    tick: Tick,
) -> tuple[Measured, dict[Setting, str]]:
    """What was found, and a warning on each setting that is left open."""
    found: dict[Setting, _Found | None] = {}
    warnings: dict[Setting, str] = {}

    @contextlib.contextmanager
    def noting_unsettled(key: Setting) -> Iterator[None]:
        try:
            yield
        except _Unsettled as warning:
            warnings[key] = str(warning)

    for point in _telling_points(curve):
        recount = Recount(point, workers, tick)
        is_due = _is_fixed_point(entry.decoder) and ("decoder", PRECISION) not in found
        with noting_unsettled(("decoder", PRECISION)):
            if is_due and (loss := _fixed_point_loss(entry, recount)):
                found["decoder", PRECISION] = loss
        for option in (each for each in options if each.kind == "decoder"):
            key = option.kind, option.name
            if key not in found and _is_no_help(entry, recount, option):
                found[key] = None
            is_open = not found.get(key, option.advised)
            warnings.pop(key, None)  # this point has more errors to judge by
            with noting_unsettled(key):
                if is_open and (better := _better_decoder(entry, recount, option)):
                    found[key] = better

    of_code = [each for each in options if each.kind == "code"]
    seconds = max(_CODE_SECONDS, _SHARE_FOR_CODES * sum(point.seconds for point in curve))
    is_due = bool(of_code) and not any(each.advised for each in of_code)
    if is_due and (cheap := _point_for_codes(entry, curve, seconds)):
        found |= _better_code(entry, Recount(cheap, workers, tick), of_code, seconds)
    return found, {key: said for key, said in warnings.items() if not found.get(key)}
