"""The estimates of format 2, which held sums and left the figures to the reader.

These formulas are those of the release that wrote the sums, so they must never change.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

from polarbench.intervals import TAIL, binomial_interval, gamma_quantile
from polarbench.results.counts import Counts
from polarbench.results.estimations import EARLIER, FAILED, Estimation, PointEstimate, as_text
from polarbench.results.records import Point

_CHECK_TAIL = 0.001
_NO_ERROR = "its trials ended before any met an error: give it more time"


class _Tally:
    """The sums of some streams. `lineages` and `annealed` are (total, squares, largest)."""

    def __init__(self, tallies: Sequence[dict[str, Any]]) -> None:
        def total(name: str) -> Any:
            return sum(each.get(name, 0) for each in tallies)  # the first files lack `by_luck`

        def events(name: str) -> tuple[float, float, float]:
            own = [each[name] for each in tallies]
            sums = sum(each["total"] for each in own), sum(each["squares"] for each in own)
            return *sums, max(each["largest"] for each in own)

        self.frames, self.trials, self.weight = total("frames"), total("trials"), total("weight")
        self.lineages, self.annealed = events("lineages"), events("annealed")
        self.bit_errors, self.from_spots = total("bit_errors"), total("from_spots")
        self.unsure, self.by_luck = total("unsure"), total("by_luck")
        self.total, self.rate_squares = self.lineages[0], total("rate_squares")
        self.fer = self.total / self.weight if self.weight else 0.0
        self.elsewhere = max(self.total - self.from_spots, 0.0)

    def unfound(self) -> float:
        met, spots = max(self.annealed[0] - self.annealed[2] - self.elsewhere, 0.0), self.from_spots
        blindness = max(1 - met / (0.5 * spots), 0.0) if met * spots else 1.0
        return max(blindness * self.unsure + self.by_luck - self.elsewhere, 0.0)

    def ends(self, events: Sequence[float], variance: float, tail: float) -> tuple[float, float]:
        scale = events[0]
        spread, unseen = variance / scale / scale, events[2] / scale
        low = gamma_quantile(1, spread + unseen**2, tail)
        high = gamma_quantile(1 + unseen, spread + unseen**2, 1 - tail)
        return low * scale / self.weight, high * scale / self.weight

    def interval(self, tail: float) -> tuple[float, float]:
        spread = max(self.rate_squares - self.fer * self.total, 0.0) * self.weight
        low, high = self.ends(
            self.lineages, (spread + 4 * self.lineages[1]) / (self.trials + 3), tail
        )
        seen = max(self.annealed[0] - self.elsewhere, self.from_spots / 10)
        excess = max(self.from_spots / seen - 1, 0.0) if seen else 0.0
        overlooked = min(self.elsewhere * excess, 2 * self.from_spots)
        return min(low, 1.0), min(high + (overlooked + self.unfound()) / self.weight, 1.0)

    def contradicts(self, counts: Counts) -> bool:
        low, high = self.interval(_CHECK_TAIL)
        fewest, most = binomial_interval(counts.frame_errors, counts.frames, _CHECK_TAIL)
        return fewest > high or most < low

    def note(self, counts: Counts, is_by_annealing: bool) -> str:
        (low, high), annealed = self.interval(TAIL), self.annealed
        if self.contradicts(counts):
            errors = f"{counts.frame_errors} errors in {counts.frames} frames"
            return f"it contradicts the count of {errors}"
        if self.unfound() > 0.5 * self.total:
            if self.by_luck > self.unsure:
                return "wrong words that pass the decoder's check by luck are out of its reach"
            return "the code has weak spots that were not reached, so it may be far too low"
        if (
            annealed[1]
            and self.ends(annealed, annealed[1], TAIL)[0] > self.interval(_CHECK_TAIL)[1]
        ):
            return "the two methods disagree: annealing alone finds more errors"
        if self.trials < (6 if is_by_annealing and self.fer < 1e-6 else 3) or high > 5 * low:
            return "it rests on a few failures, and may be far too low: give it more time"
        return ""

    def estimate(self, counts: Counts) -> PointEstimate | None:
        if not (self.fer**2) or not math.isfinite(self.fer):
            return None
        is_by_annealing, fer = self.from_spots < 0.05 * self.total, min(self.fer, 1.0)
        method = "annealing" if is_by_annealing else "weak spots and annealing"
        note, ber = self.note(counts, is_by_annealing), min(self.bit_errors / self.weight, fer)
        figures = fer, *self.interval(TAIL), ber, method, self.frames, not note, note
        return PointEstimate(*figures, 0.0, *EARLIER)


def estimation_from(fields: dict[str, Any]) -> Estimation:
    """All its fields become the state, so that a run that is written anew loses none."""
    tally = _Tally([fields["tally"]])
    sums = tally.weight, *tally.lineages, *tally.annealed, tally.rate_squares
    others = tally.bit_errors, tally.from_spots, tally.unsure, tally.by_luck
    is_sound = all(map(math.isfinite, sums + others)) and min(sums) >= 0
    if not is_sound or (tally.total and not (tally.weight and tally.lineages[2])):
        raise ValueError("impossible figures in an estimate")
    if type(tally.trials) is not int or not 0 <= tally.trials <= fields["done"]:
        raise ValueError("impossible figures in an estimate")
    reported = tally.estimate(Counts())
    return Estimation(
        *EARLIER,
        state=as_text(fields),
        trials=fields["done"],
        frames=tally.frames,
        seconds=fields["seconds"],
        reported=reported,
        note="" if reported else _NO_ERROR,
        obstacle=fields["obstacle"],
    )


def _objection(point: Point, estimate: PointEstimate, curve: Sequence[Point]) -> str:
    for other in curve:
        if other.level.quality > point.level.quality and other.fer_low > estimate.fer_high:
            return f"it lies below the rate counted on a better channel, at {other.level.text}"
    return ""


def with_estimates(curve: Sequence[Point]) -> list[Point]:
    """One entry's points, with the figures that the earlier release showed for them."""
    tallies = {
        point.level: _Tally([each.loaded_state()["tally"] for each in point.estimations])
        for point in curve
        if point.estimations
    }
    own = {p.level: tallies[p.level].estimate(p.counts) for p in curve if p.level in tallies}
    refuted = [p for p in curve if own.get(p.level) and tallies[p.level].contradicts(p.counts)]

    def shown(point: Point) -> Point:
        obstacles = [each.obstacle for each in point.estimations if each.obstacle]
        if not (estimate := own.get(point.level)):
            is_over = point.estimations and not point.is_estimating
            return dataclasses.replace(
                point, estimate_note=[*obstacles, _NO_ERROR][0] * bool(is_over)
            )
        objection = _objection(point, estimate, curve)
        if refuted:
            objection = (
                f"this curve's estimate at {refuted[0].level.text} contradicts the count there"
            )
        fault = next((each for each in obstacles if each.startswith(FAILED)), "")
        note = fault or estimate.note or objection
        estimate = dataclasses.replace(estimate, reliable=not note, note=note)
        return dataclasses.replace(point, estimate=estimate, estimate_note=note)

    return [shown(point) for point in curve]
