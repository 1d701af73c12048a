"""What must hold for any draw. Each rule yields a sentence for each way in which it does not."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy import stats

import polarbench
from benchmarks.sweep import descriptions
from benchmarks.sweep.counting import CHANCE, QUALITIES, batches, failures, level_of, loses
from benchmarks.sweep.drawing import Draw, efforts, tunable_values
from polarbench.components.fixed_point import widths_of
from polarbench.components.options import LLR_BITS, PRECISION, text_of

_MOST_LOSS_DB = 0.1
_FAR_OFF = 3  # times the FER of a tunable value
_ENOUGH_ERRORS = 300
_COMPARED_FRAMES = 64
_SURE_LLR = 12


@dataclasses.dataclass
class Case:
    draw: Draw
    qualities: tuple[float, float]
    frames: int
    tally: Counter[str]
    """How often each rule was put to the test, and how it ended."""

    def __post_init__(self) -> None:
        self.channel = polarbench.make_channel(self.draw.channel.spec)
        self.own = {q: failures(self.draw, q, self.frames, _ENOUGH_ERRORS) for q in self.qualities}

    def count(self, draw: Draw, quality: float, shift: float = 0) -> np.ndarray:
        """On the frames of the draw's own count."""
        return failures(draw, quality + shift, len(self.own[quality]), 3 * _ENOUGH_ERRORS)

    def versus(self, quality: float, other: np.ndarray) -> str:
        own = self.own[quality][: len(other)]
        counts = f"{own.sum()} errors against {other.sum()} in {len(own)} frames"
        return f"at {level_of(self.channel, quality):g}, {counts}"

    @functools.cached_property
    def results(self) -> polarbench.Results:
        """What a user gets."""
        draw, levels = self.draw, [level_of(self.channel, each) for each in self.qualities]
        return polarbench.compare(
            f"{draw.decoder.spec}@{draw.code.spec}",
            **{self.channel.level: sorted(set(levels))},  # type: ignore[arg-type]
            n=draw.n,
            k=draw.k,
            channel=self.channel.spec,  # with every option, so that no code fills one in
            max_frames=2 * self.frames,
            max_time=None,
            estimate="never",
            workers=1,
        )

    @functools.cached_property
    def advice(self) -> dict[str, dict[str, str]]:
        return {each["option"]: each for each in self.results.to_dict()["advice"]}


def the_simulator_counts_alike(case: Case) -> Iterator[str]:
    points = {float(point.level): point for point in case.results.points}
    for quality, own in case.own.items():
        point = points[round(level_of(case.channel, quality), 12)]
        theirs = [point.frame_errors, point.frames - point.frame_errors]
        if stats.fisher_exact([theirs, [own.sum(), (~own).sum()]]).pvalue < CHANCE:
            expected = f"{own.sum()} in {len(own)}"
            yield f"at {point.level.text}, {theirs[0]} errors in {point.frames}, and not {expected}"


def fixed_point_is_close_or_the_user_is_told(case: Case) -> Iterator[str]:
    if case.draw.decoder.texts.get(PRECISION, "f32") == "f32" or case.draw.is_bit_true:
        return
    case.tally["draws in fixed point"] += 1
    case.tally["told of a loss in fixed point"] += PRECISION in case.advice
    exact = case.draw.with_option("decoder", PRECISION, "f32")
    for quality, own in case.own.items():
        noisier = case.count(exact, quality, -_MOST_LOSS_DB)
        if loses(own, noisier) and PRECISION not in case.advice:
            yield f"{case.versus(quality, noisier)} of f32 at {_MOST_LOSS_DB} dB less"


def bit_true_sees_steps_alone_and_wide_words_lose_nothing(case: Case) -> Iterator[str]:
    decoder, floats = case.draw.built(), case.draw.in_floats()
    if (widths := widths_of(decoder)) is None:
        return
    case.tally["bit-true draws"] += 1
    _, llrs = next(batches(decoder.code, case.channel, case.qualities[0], _COMPARED_FRAMES))
    rounded = widths.quantise(llrs) / 2.0**widths.llr_fraction
    if not np.array_equal(decoder.decode(llrs), decoder.decode(rounded)):
        yield "rounding its LLRs beforehand changes its answers"
    wide = floats.with_option("decoder", LLR_BITS, 12).with_option("decoder", "sum-bits", 16)
    wide = wide.with_option("decoder", PRECISION, "i16")
    quality = case.qualities[0]
    own, noisier = case.count(wide, quality), case.count(floats, quality, -_MOST_LOSS_DB)
    if case.channel.is_binary_awgn and loses(own, noisier):
        yield f"12 bits have {own.sum()} errors, and f32 {noisier.sum()} at {_MOST_LOSS_DB} dB less"


def soft_output_and_lists_agree_with_the_decisions(case: Case) -> Iterator[str]:
    decoder = case.draw.built()
    payloads, llrs = next(batches(decoder.code, case.channel, case.qualities[0], _COMPARED_FRAMES))
    answers = decoder.decode(llrs)
    is_right = (answers == payloads).all(axis=1)
    is_right &= np.asarray(decoder.details().get("valid", True), bool)
    with contextlib.suppress(polarbench.InputError):  # it has none
        soft = decoder.decode_soft(llrs)
        case.tally["draws with soft output"] += 1
        chances = decoder.details().get("p_correct", np.ones(len(llrs)))
        # Decided bit by bit, a payload may be right where a parity bit is probably wrong.
        margin = _SURE_LLR if decoder.spec.startswith("bcjr:rule=exact") else 0
        contradicts = (soft * (1 - 2.0 * decoder.code.encode(payloads)) < -margin).any(axis=1)
        contradicts &= "outer_corrected" not in decoder.details()  # which soft output leaves out
        if not (np.isfinite(soft).all() and ((chances >= 0) & (chances <= 1)).all()):
            yield "its soft output is not finite, or a chance is not between 0 and 1"
        if (contradicts & is_right & (chances > 0.9)).any():
            yield "an LLR contradicts a frame that is right and sure"
    with contextlib.suppress(polarbench.InputError):
        candidates = decoder.decode_list(llrs)[0]
        case.tally["draws with a list"] += 1
        if not (candidates == answers[:, None]).all(axis=2).any(axis=1).all():
            yield "an answer is not among its candidates"


def wrong_frames_come_back(case: Case) -> Iterator[str]:
    for point in case.results.points:
        frames = case.results.wrong_frames(point)
        ml_errors = None if frames.ml_error is None else frames.ml_error.sum()
        found = len(frames), (frames.payload != frames.decoded).sum(), ml_errors
        if found != (counted := (point.frame_errors, point.bit_errors, point.ml_errors)):
            yield f"at {point.level.text}, its frame, bit and ML errors are {found}, not {counted}"


def more_work_does_not_lose(case: Case) -> Iterator[str]:
    for option in () if case.draw.is_narrow_list else efforts(case.draw.decoder):
        value = int(case.draw.decoder.texts.get(option.name, option.default))
        more = value + 1 if option.default < 4 else 4 * value
        for quality, own in case.own.items():
            with contextlib.suppress(polarbench.InputError):  # beyond its limit
                other = case.count(case.draw.with_option("decoder", option.name, more), quality)
                case.tally["counts with more work"] += 1
                if loses(other, own):
                    yield f"{case.versus(quality, other)} with {option.name}={more}"


def a_better_channel_does_not_lose(case: Case) -> Iterator[str]:
    low, high = case.qualities
    for quality, shift in (
        (low, high - low),
        *((high, each) for each in (1, 4, QUALITIES[1] - high)),
    ):
        if loses(other := case.count(case.draw, quality, shift), case.own[quality]):
            yield f"{case.versus(quality, other)} at {shift:.2f} dB more"


def descriptions_agree(case: Case) -> Iterator[str]:
    decoder, quality = case.draw.built(), case.qualities[0]
    payloads, llrs = next(batches(decoder.code, case.channel, quality, _COMPARED_FRAMES))
    answers, sent = decoder.decode(llrs), decoder.code.encode(payloads)
    if not np.array_equal([decoder.decode(frame) for frame in llrs[:8]], answers[:8]):
        yield "a frame alone has another answer"
    wrong = (answers != payloads).any(axis=1)
    for name, other in descriptions.other_decoders(case.draw):
        case.tally["other descriptions"] += 1
        if (other.code.n, other.code.k) != (decoder.code.n, decoder.code.k):
            yield f"{name} has the size {other.code.n, other.code.k}"
            continue
        theirs = (other.code.encode(other.decode(llrs)) != sent).any(axis=1)
        # Other payload positions change what a decoder that gives up gets right by luck.
        # And fixed point may choose its steps by what only one description tells.
        is_float = case.draw.decoder.texts.get(PRECISION, "f32") == "f32"
        is_exact = is_float and np.array_equal(other.code.encode(payloads), sent)
        if (theirs != wrong).any() if is_exact else loses(theirs, wrong) or loses(wrong, theirs):
            yield f"{name} fails on {theirs.sum()} frames, and it on {wrong.sum()}"
    if twin := descriptions.equivalent(case.draw):
        for quality, own in case.own.items() if PRECISION not in case.advice else ():
            if loses(own, counted := case.count(twin, quality), 1.2) or loses(counted, own, 1.2):
                yield f"{case.versus(quality, counted)} of {twin.decoder.spec}"


def advice_helps(case: Case) -> Iterator[str]:
    for option, advice in case.advice.items():
        case.tally["pieces of advice"] += 1
        advised = case.draw.with_option(advice["component"], option, advice["value"])
        counts = {quality: case.count(advised, quality) for quality in case.own}
        pairs = [(case.own[quality], other) for quality, other in counts.items()]
        case.tally["pieces of advice that surely help"] += any(loses(*pair) for pair in pairs)
        # Advice is for one level, and may cost something at the other.
        if not any(other.sum() < 0.75 * own[: len(other)].sum() for own, other in pairs):
            for quality in (q for q, other in counts.items() if loses(other, case.own[q])):
                said = case.versus(quality, counts[quality])
                yield f"{said} with the advised {option}={advice['value']}"


def advice_is_given(case: Case) -> Iterator[str]:
    """One piece for each component will do, since its other options' best values depend on it."""
    for kind in "code", "decoder":
        options = tunable_values(case.draw, kind)
        for name, values in options.items():
            case.tally["tunable defaults"] += bool(values)
            for value in () if options.keys() & case.advice.keys() else values:
                if found := _far_better(case, case.draw.with_option(kind, name, text_of(value))):
                    yield f"{found} with {name}={value}"
                    break


def _far_better(case: Case, other: Draw) -> str:
    for quality, own in case.own.items():
        if loses(own, np.zeros_like(own), _FAR_OFF):  # or no value could be shown to be
            with contextlib.suppress(polarbench.InputError):
                counted = failures(other, quality, len(own), own.sum() / _FAR_OFF)
                if loses(own, counted, _FAR_OFF):
                    return case.versus(quality, counted)
    return ""


RULES = (
    the_simulator_counts_alike,
    fixed_point_is_close_or_the_user_is_told,
    bit_true_sees_steps_alone_and_wide_words_lose_nothing,
    soft_output_and_lists_agree_with_the_decisions,
    wrong_frames_come_back,
    more_work_does_not_lose,
    a_better_channel_does_not_lose,
    descriptions_agree,
    advice_helps,
    advice_is_given,
)
