"""What a race has shown: the order of the candidates, and how far to trust it."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from polarbench.analysis.evidence import best_known, is_measured, rests_on_unreliable_estimate
from polarbench.results.records import Point
from polarbench.tuning.candidates import Candidate, SearchSpace, Skipped

BEST, TIE, UNSURE, WORSE = "best", "tie", "unsure", "worse"
_FAR = 2  # an upper end so many times above another's cannot lead


def ranking_rate(point: Point) -> float:
    """The FER where that is measured, and else its upper end: ignorance must not win a race."""
    if is_measured(point):
        return best_known(point).value
    if point.estimate and rests_on_unreliable_estimate(point):
        return point.estimate.fer_high
    return point.fer_high


def ranked(points: Sequence[Point]) -> list[Point]:
    """The best first. Those that nothing tells apart keep their order, with the defaults first."""
    if any(point.estimate for point in points):
        return sorted(points, key=ranking_rate)
    # A slow candidate may be without errors only for lack of frames.
    ceiling = _FAR * min((point.fer_high for point in points if point.frame_errors), default=1)
    return sorted(points, key=lambda point: (point.fer_high > ceiling, point.fer or 0.0))


@dataclasses.dataclass(frozen=True)
class Standing:
    """A tie is not told from the best, though both are measured. If either is not, it is unsure."""

    candidate: Candidate
    point: Point
    status: str


@dataclasses.dataclass(frozen=True)
class Ranking:
    space: SearchSpace
    standings: Sequence[Standing]  # one for each distinct candidate, the best first
    failed: Sequence[Skipped]  # while they raced
    seed: int

    @property
    def best(self) -> Standing:
        return self.standings[0]

    @property
    def skipped(self) -> list[Skipped]:
        return [*self.space.skipped, *self.failed]

    def count(self, status: str) -> int:
        return sum(each.status == status for each in self.standings)

    @property
    def warning(self) -> str:
        """Why the best may not be the best, beyond the ties. Empty if there is no such reason."""
        point, unsure = self.best.point, self.count(UNSURE)
        if not (unsure or self.count(TIE)):
            return ""
        if rests_on_unreliable_estimate(point):
            return "the best is ranked on an unreliable estimate"
        if not is_measured(point):
            return "there were too few errors to tell which is best"
        return f"{unsure} of {len(self.standings)} candidates could not be judged" * bool(unsure)
