"""The estimator: four set-up tasks, a pilot in rounds, and then the trials that count.

Effective errors are the number of counted errors that would be as precise as an estimate.
"""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from polarbench import Estimate, Estimator, Link
from polarbench_rare import pilot, trials
from polarbench_rare.diagnostics import MissingMass
from polarbench_rare.frames import Simulator
from polarbench_rare.proposals import Proposals
from polarbench_rare.statistics import Sums
from polarbench_rare.table import ROUNDING, NoiseTable
from polarbench_rare.tilts import GallagerTilt
from polarbench_rare.trials import Design

# The trials of each round, which share a design. The first designs are poor, and change soonest.
_ROUNDS = 2, 2, 4, 4, 4, 4, 4, 4, 8, 8, 16
_PILOT_ERRORS = 12  # effective errors, for a variance that is right within a factor of two
_AMPLE_PILOT_ERRORS = 60  # with so many, two rounds are enough
_LEAST_ERRORS = 30  # with fewer, the tail of the weights decides, and intervals fall short
_MARGIN = 2  # on the errors asked for, since a pilot underrates the variance, and allowances add
_FEWEST_TRIALS = 8  # for the spread between trials to mean something
_ERRORS_A_TRIAL = 1 / 8, 2.0  # the fewest that are paid for, and a guess before the pilot
_MOST_MISSING = 0.25  # of the FER. Up to there it widens the interval.
# Of the FER, on the upper end. Against the known rates of benchmarks/rare, this much has lain in
# kinds of failure that a run never met.
_BIAS_ALLOWANCE = 0.2
_LONGEST = 1 << 20  # beyond it, a first trial takes gigabytes and many minutes
# From this FER up, annealing starts so near the channel that nothing can hide.
_CHECKS_WAIVED_ABOVE = 1e-4
_NEVER_WAIVED_BELOW = 1e-12  # by judgement: more rounds would only sharpen a lower bound


@dataclasses.dataclass
class State:
    """Result files hold it as JSON, so its names and the order within its tuples are fixed."""

    outcomes: list[pilot.Outcome] = dataclasses.field(default_factory=list)
    """Of the set-up, or of the round under way."""
    design: Any = None
    rounds: int = 0
    pilot: Any = dataclasses.field(default_factory=Sums)
    """Of the rounds since a last cap, or the number of first frames, was raised."""
    missing: Any = dataclasses.field(default_factory=MissingMass)
    """In those rounds."""
    fer_at_least: float = 0.0
    """The lower bound for every decoder."""
    by_luck: float = 0.0
    """The FER from wrong words that pass the decoder's CRC too seldom to be sampled."""
    warning: str = ""
    """Why the estimate can be no more than a lower bound."""
    is_frozen: bool = False
    """Whether the pilot has ended, and with it every change to the design."""
    measured: Any = dataclasses.field(default_factory=Sums)
    """Of the trials since then."""

    def __post_init__(self) -> None:
        self.pilot, self.measured = Sums(*self.pilot), Sums(*self.measured)
        self.missing = MissingMass(*self.missing)
        self.design = self.design and Design.from_json(self.design)

    @property
    def missing_share(self) -> float:
        return self.missing.share + self.by_luck / (self.pilot.mean + 1e-150)

    @property
    def provisional(self) -> Sums:
        """Of all trials so far, for a figure until those that count are enough."""
        if not self.design:
            return Sums()
        under_way = (each["sums"] for each in self.outcomes)
        return Sums.total([self.pilot, self.measured.times(self.design.effort), *under_way])

    @property
    def provisional_note(self) -> str:
        """Why the provisional figure is not reliable."""
        if self.is_frozen and self.warning:
            return self.warning
        if self.is_frozen and self.pilot.effective_errors < _PILOT_ERRORS:
            return "a few failures outweigh all the others, so it may be far too low"
        return "it has too few trials, and may be far too low"

    def trials_for(self, errors: float) -> int:
        """At the pilot's variance."""
        rate = _ERRORS_A_TRIAL[1]
        if self.pilot.trials:
            rate = self.pilot.effective_errors / self.pilot.trials * self.design.effort
        return math.ceil(errors / max(rate, _ERRORS_A_TRIAL[0]))

    def trials_to_measure(self, errors: int) -> int:
        if self.is_frozen and (self.warning or self.pilot.effective_errors < _PILOT_ERRORS):
            return 0  # none would make it reliable
        return max(self.trials_for(max(errors * _MARGIN, _LEAST_ERRORS)), _FEWEST_TRIALS)

    def end_set_up(self) -> None:
        annealed, self.fer_at_least = self.outcomes[0], self.outcomes[-1]["fer_at_least"]
        if not annealed:
            self.warning, self.is_frozen = "no noise made the decoder fail often enough", True
            return
        self.design, self.warning = pilot.first_design(self.outcomes)
        self.by_luck = annealed["by_luck"]

    def end_round(self) -> None:
        own, self.rounds = Sums.total([each["sums"] for each in self.outcomes]), self.rounds + 1
        missing = np.sum([each["missing"] for each in self.outcomes], axis=0)
        self.pilot = Sums.total([self.pilot, own])
        self.missing = MissingMass(*missing + self.missing)
        seen = self.pilot, self.rounds, self.missing.annealing_bias
        design, is_raised = pilot.next_design(self.design, self.outcomes, *seen)
        wanted = (math.inf, _AMPLE_PILOT_ERRORS, _PILOT_ERRORS)[min(self.rounds, 3) - 1]
        is_settled = not is_raised and self.pilot.effective_errors >= wanted
        is_hopeless = self.warning and self.rounds > 1 and self.pilot.mean < _NEVER_WAIVED_BELOW
        if not (is_settled or is_hopeless) and self.rounds < len(_ROUNDS):
            self.design = design
            if is_raised:
                self.pilot, self.missing = own, MissingMass(*missing)
            return
        self.is_frozen = True
        if self.pilot.mean > _CHECKS_WAIVED_ABOVE:
            self.warning, self.by_luck = "", 0.0
        if not self.warning and self.by_luck > _MOST_MISSING / 2 * self.pilot.mean:
            self.warning = "wrong words that pass the decoder's check by luck are out of reach"
        if not self.warning and (is_raised or self.missing_share > _MOST_MISSING):
            self.warning = "the code has weak spots that the search could not list or reach"


class Smc(Estimator):
    """Sequential Monte Carlo, with importance sampling at light words and weak spots.

    It estimates a frame error rate (FER, or BLER) that is too low to count. It draws noise under
    which failures are common, and weighs each failure back by how much likelier it was made. The
    decoder is a black box, so any decoder and precision will do. The channel must have no memory,
    and must give `llr_quantiles` or a `noise_model`, as the built-in ones do.

    Two kinds of sampler share the failures. Annealed importance sampling finds those from noise all
    over the frame. Mixture importance sampling finds those from a few bad bits, which make an error
    floor. Its sets of bits are low-weight codewords, which it searches for in any linear code, the
    code's own `weak_spots` such as trapping sets, and patterns found by error impulses.

    A pilot fixes the samplers, the number of trials and whether the estimate will be reliable. The
    estimate is the plain mean of fresh trials, with a 95% interval for the FER and none for the
    BER. A reliable one takes at least 16 trials of about 4,000 frames each. Where the pilot finds
    that some kind of failure could hide, the result is only a lower bound. So it is for a code that
    names no weak spots and is not linear. Frames of over 2^20 bits are not estimated.

    An estimate errs low more often than high. It cannot see failures that do not depend on the
    noise, a bug that only rare payloads set off, or a floor from trapping sets that nobody names.

    References:
        - R. M. Neal, "Annealed importance sampling", Statistics and Computing 11(2), 2001.
        - P. Del Moral, A. Doucet and A. Jasra, "Sequential Monte Carlo samplers", Journal of the
          Royal Statistical Society B 68(3), 2006.
        - T. Richardson, "Error floors of LDPC codes", Allerton Conference, 2003.
    """

    name = "smc"
    version = "1"
    thread_safe = True

    def __init__(self, link: Link) -> None:
        import scipy.sparse  # noqa: F401  (like the kernels below, before the clock starts)

        super().__init__(link)
        if link.code.n > _LONGEST:
            return
        self._table = NoiseTable(link.noise)
        self._proposals = Proposals(link.code, self._table)
        simulator = Simulator(link, self._table, np.random.default_rng(0))
        tilt, words = GallagerTilt(self._table, 0), np.zeros(4, int)
        frames = simulator.decoded(tilt.draw(simulator.labels[words], simulator.rng), words)
        tilt.moved(simulator, frames, np.ones(len(words)), 0)
        for source in self._proposals.sources([([0], 0.5, True)]):
            source[:1].ratios(simulator, frames)

    @classmethod
    def trials_left(cls, state: Any, errors: int) -> int:
        now = State(**state or {})
        if now.is_frozen:
            return now.trials_to_measure(errors) - int(now.measured.trials)
        begun = _ROUNDS[now.rounds] if now.design else len(pilot.SET_UP_TASKS) + _ROUNDS[0]
        piloting = max(
            now.trials_for(_PILOT_ERRORS - now.pilot.effective_errors), sum(_ROUNDS[now.rounds : 3])
        )
        return max(begun, piloting) - len(now.outcomes) + now.trials_to_measure(errors)

    @classmethod
    def trial_size(cls, state: Any) -> float:
        design = State(**state or {}).design
        return design.size if design else 1.0

    @classmethod
    def task(cls, state: Any, ahead: int) -> Any:
        now = State(**state or {})
        if now.is_frozen:
            return "measure", now.design
        tasks = ["pilot"] * _ROUNDS[now.rounds] if now.design else pilot.SET_UP_TASKS
        place = len(now.outcomes) + ahead
        return (tasks[place], now.design) if place < len(tasks) else None

    def trial(self, task: Any, rng: np.random.Generator) -> pilot.Outcome:
        if self.link.code.n > _LONGEST:
            return {"obstacle": f"frames of over {_LONGEST} bits are too long to estimate"}
        (kind, design), simulator = task, Simulator(self.link, self._table, rng)
        with np.errstate(under="ignore"):
            if kind in pilot.SET_UP_TASKS:
                return pilot.set_up(kind, simulator, self._proposals)
            if kind == "pilot":
                return pilot.trial(simulator, self._proposals, design)
            parts = trials.run(simulator, self._proposals.sources(design.patterns), design)
            return {"sums": Sums.of_strata(trials.sums(simulator, design, parts))}

    @classmethod
    def updated(cls, state: Any, outcome: pilot.Outcome) -> dict[str, Any]:
        if "obstacle" in outcome:
            return vars(State(warning=outcome["obstacle"], is_frozen=True))
        now = State(**state or {})
        if now.is_frozen:
            now.measured = Sums.total([now.measured, outcome["sums"]])
            return vars(now)
        now.outcomes = [*now.outcomes, outcome]
        if len(now.outcomes) == (_ROUNDS[now.rounds] if now.design else len(pilot.SET_UP_TASKS)):
            now.end_round() if now.design else now.end_set_up()
            now.outcomes = []
        return vars(now)

    @classmethod
    def report(cls, state: Any) -> Estimate | str:
        now = State(**state or {})
        is_enough = now.is_frozen and now.measured.trials >= now.trials_to_measure(1) > 0
        sums, least = now.measured if is_enough else now.provisional, now.fer_at_least
        note = "" if is_enough else now.provisional_note
        if not (sums.fer**2):
            note = now.warning or "no trial has met an error"
            bound = Estimate(least, least, 1, 0, "light words", 0, False, note, least)
            return bound if least else note

        (low, high), ber = sums.interval(), sums.ber / sums.trials
        if not is_enough and sums.largest < 0.99 * sums.fer:
            # A heavy lineage widens the interval, yet is no reason to think the rest smaller.
            low = max(low, sums.trimmed().interval()[0])
        low *= 1 - ROUNDING
        high *= 1 + _BIAS_ALLOWANCE + min(now.missing_share, _MOST_MISSING)
        if not note and high < least:
            note = f"it came out at {sums.mean:.2g}, below what any decoder can reach"
        fer, low = max(sums.mean, least), max(low, least)
        if (now.is_frozen and now.warning) or high < least:
            fer, high = low, 1.0
        method = "weak spots and annealing" if len(now.design.strata) > 1 else "annealing"
        fer, low, high, ber = (min(each, 1.0) for each in (fer, low, high, ber * fer / sums.mean))
        return Estimate(fer, low, high, ber, method, 0, not note, note, least) if fer else note
