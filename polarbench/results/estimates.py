"""Estimates of rates too low to count: what the trials add up to, and how far to trust that.

Each trial is an unbiased estimate, and a sum over lineages: frames that descend from one first
failure. Lineages are nearly independent, so they play the part that errors play in a count.
"""

from __future__ import annotations

import dataclasses
import json
import math

from polarbench.results.counts import Counts
from polarbench.results.statistics import TAIL, binomial_interval, gamma_quantile

FEWEST_TRIALS = 3
# Far down, the mean of annealing's first few trials is mostly too low.
_FEWEST_DEEP_TRIALS = 6
_DEEP_FER = 1e-6
_WIDEST = 5.0  # of a reliable estimate's upper end over its lower end
_MOST_UNSURE = 0.5
_MOST_OVERLOOKED = 10.0
_SHARP_EYED = 0.5
_CHECK_TAIL = 0.001
_PRIOR_TRIALS = 4


@dataclasses.dataclass(frozen=True)
class Events:
    """A sum of independent terms, each multiplied by its trial's weight."""

    total: float = 0.0
    squares: float = 0.0
    largest: float = 0.0

    def __add__(self, other: Events) -> Events:
        largest = max(self.largest, other.largest)
        return Events(self.total + other.total, self.squares + other.squares, largest)


@dataclasses.dataclass(frozen=True)
class Tally:
    """What some trials yield. Tallies add up, whatever their seeds."""

    frames: int = 0
    """Decoded, including those spent on learning."""
    trials: int = 0
    weight: float = 0.0
    lineages: Events = Events()
    rate_squares: float = 0.0
    """The sum of each trial's weight times the square of its FER."""
    annealed: Events = Events()
    """The FER by annealing alone, as a check."""
    # Like `lineages.total`: the BER, and the part of the FER at weak spots.
    bit_errors: float = 0.0
    from_spots: float = 0.0
    unsure: float = 0.0
    """What weak spots that were never found would add, going by those like them."""
    by_luck: float = 0.0
    """What the decoder expects of failures that no noise can be aimed at."""

    def __add__(self, other: Tally) -> Tally:
        return Tally(*(mine + vars(other)[name] for name, mine in vars(self).items()))

    @property
    def fer(self) -> float:
        return self.lineages.total / self.weight if self.weight else 0.0

    @property
    def variance(self) -> float:
        """Of `lineages.total`. The spread between trials takes over as they become many."""
        spread = max(self.rate_squares - self.fer * self.lineages.total, 0.0) * self.weight
        return (spread + _PRIOR_TRIALS * self.lineages.squares) / (self.trials - 1 + _PRIOR_TRIALS)

    @property
    def elsewhere(self) -> float:
        """The part that annealing answers for."""
        return max(self.lineages.total - self.from_spots, 0.0)

    @property
    def is_by_annealing(self) -> bool:
        """Whether the weak spots add next to nothing."""
        return self.from_spots < 0.05 * self.lineages.total

    @property
    def unfound(self) -> float:
        """What is `unsure` or comes `by_luck`, and was not met by annealing either.

        Annealing that keeps meeting the known weak spots by itself will meet the others too.
        """
        met = max(self.annealed.total - self.annealed.largest - self.elsewhere, 0.0)
        blindness = (
            max(1 - met / (_SHARP_EYED * self.from_spots), 0.0) if met * self.from_spots else 1.0
        )
        return max(blindness * self.unsure + self.by_luck - self.elsewhere, 0.0)

    @property
    def overlooked(self) -> float:
        """What annealing may have missed, if it misses elsewhere as it does at the weak spots."""
        elsewhere = self.elsewhere
        seen = max(self.annealed.total - elsewhere, self.from_spots / _MOST_OVERLOOKED)
        excess = max(self.from_spots / seen - 1, 0.0) if seen else 0.0
        return min(elsewhere * excess, 2 * self.from_spots)

    @property
    def worth(self) -> float:
        """How many counted errors would be as precise."""
        total, risks = self.lineages.total, self.lineages.largest**2 + self.overlooked**2
        return total**2 / (self.variance + risks) if total**2 else 0.0


@dataclasses.dataclass(frozen=True)
class Estimation:
    """Where the trials of one seed at one point stand."""

    tally: Tally = Tally()
    done: int = 0
    """Trials 0 to `done` - 1 are in the tally."""
    seconds: float = 0.0
    memory: str = ""
    """What the next trials need of the earlier ones. Only the estimator reads it."""
    obstacle: str = ""
    """Why this point cannot be estimated, if it cannot."""
    witness: tuple[float, ...] = ()
    """Its `state` after the first trial that met an error, to check a new source against."""

    @property
    def state(self) -> tuple[float, ...]:
        """Figures that any other decision in any trial would change."""
        return self.done, self.tally.fer, self.tally.bit_errors

    def to_json(self) -> str:
        return json.dumps(dataclasses.asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Estimation:
        fields = json.loads(text)
        sums = fields.pop("tally")
        events = {name: Events(**sums[name]) for name in ("lineages", "annealed")}
        witness = tuple(fields.pop("witness", ()))
        return cls(Tally(**sums | events), **fields, witness=witness)


@dataclasses.dataclass(frozen=True)
class Estimate:
    """An estimated FER with a 95% interval. Unless it is `reliable`, `note` says why not."""

    fer: float
    fer_low: float
    fer_high: float
    ber: float
    method: str
    frames: int
    reliable: bool
    note: str


def _interval(events: Events, variance: float, weight: float, tail: float) -> tuple[float, float]:
    """Fay and Feuer's gamma interval. Its upper end allows for one more of the largest events."""
    scale = events.total  # rates may be too small to square
    spread, unseen = variance / scale / scale, events.largest / scale
    low = gamma_quantile(1, spread + unseen**2, tail)
    high = gamma_quantile(1 + unseen, spread + unseen**2, 1 - tail)
    return low * scale / weight, high * scale / weight


def interval(tally: Tally, tail: float = TAIL) -> tuple[float, float]:
    """For a tally with a FER above 0. `tail` is the chance at each end."""
    low, high = _interval(tally.lineages, tally.variance, tally.weight, tail)
    return min(low, 1.0), min(high + (tally.overlooked + tally.unfound) / tally.weight, 1.0)


def _doubt(tally: Tally, counts: Counts) -> str:
    low, high = interval(tally)
    floor, ceiling = interval(tally, _CHECK_TAIL)
    fewest, most = binomial_interval(counts.frame_errors, counts.frames, _CHECK_TAIL)
    if fewest > ceiling or most < floor:
        return f"it contradicts the count of {counts.frame_errors} errors in {counts.frames} frames"
    if tally.unfound > _MOST_UNSURE * tally.lineages.total:
        if tally.by_luck > tally.unsure:
            return "wrong words that pass the decoder's check by luck are out of its reach"
        return "the code has weak spots that were not reached, so it may be far too low"
    annealed = tally.annealed
    if annealed.squares and _interval(annealed, annealed.squares, tally.weight, TAIL)[0] > ceiling:
        return "the two methods disagree: annealing alone finds more errors"
    is_deep = tally.is_by_annealing and tally.fer < _DEEP_FER
    if tally.trials < (_FEWEST_DEEP_TRIALS if is_deep else FEWEST_TRIALS) or high > _WIDEST * low:
        return "it rests on a few failures, and may be far too low: give it more time"
    return ""


def estimate_of(tally: Tally, counts: Counts) -> Estimate | None:
    """The estimate, checked against the point's counts. None before any trial has met an error."""
    if not (tally.fer**2) or not math.isfinite(tally.fer):
        return None
    method = "annealing" if tally.is_by_annealing else "weak spots and annealing"
    note, ber = _doubt(tally, counts), tally.bit_errors / tally.weight
    fer = min(tally.fer, 1.0)
    return Estimate(fer, *interval(tally), min(ber, fer), method, tally.frames, not note, note)
