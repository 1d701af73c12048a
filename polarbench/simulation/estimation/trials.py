"""What a worker does for an estimate: one trial.

Tempering measures the part of the FER that the weak spots cover, and annealing the rest. Each
failure is split between the two by the same rule, so their sum is unbiased.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math
import weakref

import numpy as np

from polarbench.catalogue.blame import blaming
from polarbench.catalogue.entries import Entry
from polarbench.results.estimates import Events, Tally
from polarbench.simulation.estimation import learning
from polarbench.simulation.estimation.annealing import START_FER, Annealer, BitAnnealer
from polarbench.simulation.estimation.catalogue import Catalogue
from polarbench.simulation.estimation.hunting import hunt
from polarbench.simulation.estimation.law import EVEN_RUNG, Law
from polarbench.simulation.estimation.lessons import LEARNING_TRIALS, Lesson
from polarbench.simulation.estimation.mixture import Mixture
from polarbench.simulation.estimation.population import Population
from polarbench.simulation.estimation.rig import OutOfTime, Rig
from polarbench.simulation.estimation.symbol_law import SymbolLaw, any_law_of
from polarbench.simulation.estimation.symbol_rig import SymbolAnnealer, SymbolRig
from polarbench.simulation.estimation.tempering import covered, temper
from polarbench.simulation.frames import trial_generator
from polarbench.simulation.tasks import Bench, bench_for

_COMMON_FER = 1e-3  # from here up, annealing needs no help
_SEARCH_EVERY = 8
_EDGE = 10.0
_NEGLIGIBLE = 0.003
_MOST_VALUES = 3 << 26  # in a trial's frames, of which it keeps up to a tenth
_NEVER_FAILS = "no noise of this channel made the decoder fail often enough"


@dataclasses.dataclass(frozen=True)
class Outcome:
    tally: Tally
    lesson: Lesson
    obstacle: str = ""


@dataclasses.dataclass(frozen=True)
class _Tools:
    level: float
    law: Law | SymbolLaw
    annealer: Annealer
    catalogue: Catalogue
    fer_by_luck: float

    def rig(self, bench: Bench, rng: np.random.Generator, seconds: float) -> Rig:
        if isinstance(self.law, SymbolLaw):
            return SymbolRig(bench, self.law, rng, seconds)
        return Rig(bench, self.law, rng, seconds)


_tools: weakref.WeakKeyDictionary[Bench, _Tools] = weakref.WeakKeyDictionary()


def _tools_for(bench: Bench, level: float) -> _Tools | str:
    if bench not in _tools or _tools[bench].level != level:
        code = bench.code
        with blaming(type(bench.channel)):
            law = any_law_of(bench.channel, level, code.k / code.n, code.n)
        if isinstance(law, str):
            return law
        annealer: Annealer
        if isinstance(law, SymbolLaw):
            doubt, qam, annealer = law.bits.doubt, law.channel, SymbolAnnealer(law, code.n)
        else:
            doubt, qam, annealer = law.doubt, None, BitAnnealer(law, code.n)
        with blaming(type(code)):
            catalogue = Catalogue(code.weak_spots(doubt), code.n, qam)
        with blaming(type(bench.decoder)):
            by_luck = float(bench.decoder.fer_by_luck(doubt))
        _tools[bench] = _Tools(level, law, annealer, catalogue, by_luck)
    return _tools[bench]


def warm_up(entry: Entry, level: float) -> str:
    """Build and compile all that trials need. Returns why there can be none, if that is so."""
    bench = bench_for(entry, level)
    if isinstance(tools := _tools_for(bench, level), str):
        return tools
    rig = tools.rig(bench, np.random.default_rng(0), math.inf)
    tools.annealer.compile()
    pushed = rig.aimed(np.array([EVEN_RUNG]), lambda: np.ones((1, rig.n), bool))
    rig.failures(pushed.noise, pushed.words)
    learning.compile_aims(rig, tools.catalogue)
    return ""


@dataclasses.dataclass(frozen=True)
class _Effort:
    """Frames to decode, and how long a walk takes. Later trials are larger and more patient."""

    frames: int
    weight: int

    @classmethod
    def of(cls, index: int, n: int) -> _Effort:
        frames, most = min(max((3072 << 11) // n, 3072), 6144), _MOST_VALUES // n
        weight = min(1 << sum(index >= start for start in (5, 10, 18)), max(most // frames, 1))
        return cls(min(weight * frames, max(most, 512)), weight)

    @property
    def patience(self) -> float:
        return math.sqrt(max(self.weight / 2, 1))


def _largest_population(n: int) -> int:
    return max((1 << 21) // n, 16)


def _anneal(
    rig: Rig, annealer: Annealer, tilt: float, fer: float, frames: float, patience: float
) -> tuple[Population | None, float]:
    """The failures, and a better tilt to start from."""
    tilts = annealer.schedule(tilt, 0.06 / patience, max(int(frames / 16), 2))
    tries = 1 / max(START_FER, fer)  # for each first failure
    size = min(max(int(frames / (len(tilts) + tries)), 8), _largest_population(rig.n))
    population, first_fer = annealer.run(rig, tilts, round(size * tries), size)
    return population, tilt * (START_FER / max(first_fer, START_FER / 4)) ** 0.06


def _events(terms: np.ndarray, weight: float) -> Events:
    terms = terms * weight
    return Events(float(terms.sum()), float((terms**2).sum()), float(terms.max(initial=0)))


@dataclasses.dataclass(frozen=True)
class _Part:
    """A method's failures, and the share of each that it answers for."""

    population: Population
    shares: np.ndarray | float = 1.0

    def total(self, factors: np.ndarray | float = 1.0) -> float:
        return float((self.population.weights * self.shares * factors).sum())


def _unsure(rig: Rig, mixture: Mixture, unseen: np.ndarray, part: _Part, cap: float) -> float:
    """What the weak spots that were never found would add, going by those like them."""
    # Much that lies just within the cap tells of as much beyond it.
    beyond = part.total(1 - covered(part.population.scores, cap / _EDGE))
    if not unseen.any():
        return beyond
    ratios = mixture.aims.ratios(rig, part.population.members)
    # A failure counts as sure as the surest aim that covers it.
    is_covering = covered(ratios * mixture.shares[:, None], cap) > 0.5
    surest = np.where(is_covering, unseen[:, None], np.inf).min(axis=0)
    return beyond + part.total(np.where(np.isfinite(surest), surest, unseen[ratios.argmax(axis=0)]))


def _measure(rig: Rig, tools: _Tools, index: int, lesson: Lesson, k: int) -> Outcome:
    effort = _Effort.of(index, rig.n)
    is_due = index % 4 == 2 or bool(lesson.finds)  # even spots that seem not to matter are tried
    is_aiming = lesson.fer < _COMMON_FER and (lesson.spot_share > _NEGLIGIBLE or is_due)
    advised = tools.catalogue.mixture(lesson) if is_aiming else None
    aimed = effort.frames * min(max(lesson.spot_share, 0.1), 0.6) if advised else 0
    assert lesson.tilt is not None
    rest = effort.frames - aimed
    annealed, tilt = _anneal(rig, tools.annealer, lesson.tilt, lesson.fer, rest, effort.patience)

    parts = [_Part(annealed)] if annealed else []
    from_spots = unsure = 0.0
    if advised:
        mixture, unseen = advised
        steps = round(64 * effort.patience)
        size = min(max(round(0.65 * aimed / steps), 4), _largest_population(rig.n))
        tempered, cap = temper(rig, mixture, round(0.35 * aimed), size, steps, lesson.fer)
        if annealed:
            ratios = mixture.ratios(rig, annealed.members)
            parts = [_Part(annealed, 1 - covered(ratios, cap))]
        if tempered:
            parts.append(_Part(tempered))
            from_spots, unsure = parts[-1].total(), _unsure(rig, mixture, unseen, parts[-1], cap)

    terms = np.concatenate([[0.0], *(part.population.by_lineage(part.shares) for part in parts)])
    fer, weight = float(terms.sum()), effort.weight
    learned = Lesson(tilt, fer, from_spots / fer if fer else 0.0)
    if index < LEARNING_TRIALS and fer < _COMMON_FER:
        samples = [(p.population.members, p.population.weights * p.shares) for p in parts]
        learned = _learn(rig, tools, index, lesson, learned, samples, annealed)
    tally = Tally(
        frames=rig.frames,
        trials=1,
        weight=weight,
        lineages=_events(terms, weight),
        rate_squares=weight * fer**2,
        annealed=_events(annealed.by_lineage(), weight) if annealed else Events(),
        bit_errors=weight * sum(p.total(p.population.members.bursts) for p in parts) / k,
        from_spots=weight * from_spots,
        unsure=weight * unsure,
        by_luck=weight * tools.fer_by_luck,
    )
    return Outcome(tally, learned)


def _learn(
    rig: Rig,
    tools: _Tools,
    index: int,
    lesson: Lesson,
    learned: Lesson,
    samples: list[learning.Sample],
    annealed: Population | None,
) -> Lesson:
    guess = max(lesson.fer, learned.fer)
    aims = learning.explained(rig, tools.catalogue, samples, guess)
    if index % _SEARCH_EVERY == 1:
        frames = _Effort.of(index, rig.n).frames // 4
        surveyed = learning.survey(rig, tools.catalogue, frames, guess)
        aims = {aim: (aims.get(aim, 0) + surveyed.get(aim, 0)) / 2 for aim in aims | surveyed}
    turn, phase = divmod(index, _SEARCH_EVERY)
    finds = () if phase else hunt(rig, learning.founders(annealed), turn, guess)
    return dataclasses.replace(learned, aims=aims, finds=finds)


def _scout(rig: Rig, tools: _Tools) -> Outcome:
    """The first trial finds where annealing starts, and hunts."""
    if (tilt := tools.annealer.first_tilt(rig)) is None:
        return Outcome(Tally(rig.frames), Lesson(), _NEVER_FAILS)
    frames = _Effort.of(0, rig.n).frames / 3
    annealed, tilt = _anneal(rig, tools.annealer, tilt, 0.0 if tilt else 1.0, frames, 1.0)
    fer = float(annealed.weights.sum()) if annealed else 0.0
    finds = hunt(rig, learning.founders(annealed), 0, fer) if fer < _COMMON_FER else ()
    return Outcome(Tally(rig.frames), Lesson(tilt, fer, 0.0, finds=finds))


def _survey(rig: Rig, tools: _Tools) -> Outcome:
    """The second tries all of the code's weak spots."""
    aims = learning.survey(rig, tools.catalogue, _Effort.of(1, rig.n).frames * 4 // 3, 0.0)
    return Outcome(Tally(rig.frames), Lesson(None, sum(aims.values()), 1.0, aims))


def run(
    entry: Entry, level: float, seed: int, index: int, lesson: Lesson, seconds: float
) -> Outcome | None:
    """One trial, or None if it would take longer than `seconds`."""
    bench = bench_for(entry, level)
    tools = _tools_for(bench, level)
    assert not isinstance(tools, str)
    rig = tools.rig(bench, trial_generator(seed, level, index), seconds)
    with contextlib.suppress(OutOfTime), np.errstate(under="ignore"):
        if index < 2:
            return (_scout, _survey)[index](rig, tools)
        return _measure(rig, tools, index, lesson, bench.code.k)
    return None
