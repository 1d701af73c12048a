"""One trial: an unbiased estimate of the FER, under a design that earlier trials have fixed.

Annealing is one stratum, and each source of sets is another. They share each failure x as in the
balance heuristic of multiple importance sampling: stratum j takes b_j(x) / Σ b(x). Annealing has
b = 1, and a source its mixture's likelihood ratio times its last cap. The shares add up to 1 for
every x, so poor sets cost precision and add no bias.

E. Veach and L. J. Guibas, "Optimally combining sampling techniques for Monte Carlo rendering",
SIGGRAPH, 1995.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from polarbench_rare import cross_entropy, smc, tempering
from polarbench_rare.annealing import Annealing
from polarbench_rare.frames import Simulator
from polarbench_rare.mixture import Components, Mixture
from polarbench_rare.statistics import Sums

FRAMES = 4096  # of the smallest trial: fewer would leave each path too few failures
START_SHARE = 0.4  # of a stratum's frames. Too few first failures cost as much as too few moves.
_STEPS = 48  # of a path in the smallest trial, which leaves some 25 frames for each
_ABOVE_CAP = 14  # direct failures that should weigh more than the cap, to start the path
_KEPT_DIRECT = 48  # of the direct failures, since every other stratum must weigh them too
_MOST_DEVIATES = 1 << 24  # in a population: 64 MB


class Stratum(NamedTuple):
    """One sampler's settings. Result files hold them as a list, so their order is fixed."""

    share: float
    """Of the frames."""
    step_size: float
    start: float
    """The first tilt of annealing, or the first cap of a source."""
    mass: float
    """What the pilot has seen of its part."""
    source: int = -1
    """Its place in `Proposals.sources`, or -1 for annealing."""
    masses: cross_entropy.Masses = []  # noqa: RUF012
    cap_factor: float = 1.0
    """What the pilot has multiplied a source's last cap by."""
    first_frames: int = 1
    """What it has multiplied the first frames of annealing by."""


class Design(NamedTuple):
    strata: list[Stratum]
    """Annealing comes first."""
    patterns: list[Any] = []  # noqa: RUF012
    effort: int = 1
    """A trial has this many times the frames of the smallest."""

    @classmethod
    def from_json(cls, fields: Sequence[Any]) -> Design:
        return cls([Stratum(*each) for each in fields[0]], *fields[1:])

    @property
    def mass(self) -> float:
        return sum(each.mass for each in self.strata) + 1e-150

    @property
    def size(self) -> float:
        """A trial's frames, over those of the smallest trial."""
        annealing = self.strata[0]
        return self.effort * (1 + annealing.share * START_SHARE * (annealing.first_frames - 1))


@dataclasses.dataclass
class StratumResult:
    """What one stratum found."""

    sample: smc.Sample
    step_size: float
    start: float
    """The FER under the first tilt, or a better first cap."""
    unshared_fer: float
    """Its FER before the others took their shares."""
    mixture: Mixture | None = None
    last_cap: float = 0.0
    beyond_cap: float = 0.0
    """What a last cap ten times as high would take from annealing."""

    def balance_terms(self, simulator: Simulator, other: StratumResult) -> np.ndarray:
        """This stratum's b, for each of another's failures."""
        if self.mixture is None:
            return np.ones(len(other.sample.frames))
        if other is self:
            return other.sample.scores * self.last_cap
        return self.mixture.ratios(simulator, other.sample.frames) * self.last_cap


def _size(simulator: Simulator, frames: float, steps: int) -> int:
    most = _MOST_DEVIATES // math.prod(simulator.link.noise_shape)
    return max(min(round(frames * (1 - START_SHARE) / steps), most), 4)


def _annealed(simulator: Simulator, stratum: Stratum, frames: float, steps: int) -> StratumResult:
    path, size = Annealing(simulator, stratum.start, steps), _size(simulator, frames, steps)
    first = path.first_failures(
        round(frames * stratum.first_frames * (START_SHARE if stratum.start else 1))
    )
    sample, step_size = smc.follow(simulator, path, first, size, stratum.step_size)
    return StratumResult(sample, step_size, first.mass, sample.mass)


def _tempered(
    simulator: Simulator,
    source: Components,
    stratum: Stratum,
    frames: float,
    steps: int,
    fer: float,
) -> StratumResult:
    mixture = cross_entropy.mixture_of(source, stratum.masses)
    drawn = math.ceil(frames * START_SHARE)
    low, high = tempering.caps(stratum.start, fer, stratum.cap_factor)
    failures, norms, _ = mixture.failures(simulator, drawn)
    ratios = mixture.ratios(simulator, failures)
    weights = norms / ratios * tempering.below_cap(ratios, low) / drawn
    direct = smc.Sample(failures, weights, ratios, np.arange(len(failures)))
    path = tempering.Tempering(simulator, mixture, (low, high), steps * (high > low))
    first, size = direct.times(tempering.above_cap(ratios, low)), _size(simulator, frames, steps)
    rest, step_size = smc.follow(simulator, path, first, size, stratum.step_size)
    # Together they have the density p·(below_cap(low) + above_cap(low)·below_cap(high)).
    sample = direct.thinned(_KEPT_DIRECT, simulator.rng).joined(rest)
    under_low, under_high = (tempering.below_cap(sample.scores, cap) for cap in (low, high))
    sample = sample.times(under_high / (under_low + (1 - under_low) * under_high))
    heaviest = np.sort(1 / ratios)[-round(_ABOVE_CAP * steps / _STEPS) :]
    cap = float(heaviest[0]) if len(heaviest) else stratum.start
    return StratumResult(sample, step_size, cap, sample.mass, mixture, high)


def run(simulator: Simulator, sources: Sequence[Components], design: Design) -> list[StratumResult]:
    steps, parts = round(_STEPS * math.sqrt(design.effort)), []
    for stratum in design.strata:
        work = stratum, stratum.share * design.effort * FRAMES, steps
        if stratum.source < 0:
            parts.append(_annealed(simulator, *work))
        else:
            parts.append(_tempered(simulator, sources[stratum.source], *work, design.mass))
    for part in parts:
        own = part.balance_terms(simulator, part)
        others = sum((p.balance_terms(simulator, part) for p in parts if p is not part), 0 * own)
        part.sample = part.sample.times((own + bool(part.mixture)) / (own + others))
        if part.mixture:
            part.beyond_cap = float(part.sample.weights @ (9 / (10 * own + others)))
    return parts


def sums(simulator: Simulator, design: Design, parts: Sequence[StratumResult]) -> list[Sums]:
    """Of each stratum's wrong frames."""
    found = []
    for stratum, part in zip(design.strata, parts, strict=True):
        sample = part.sample
        if simulator.counts_first_stage_failures:
            frames = stratum.share * design.effort * FRAMES
            sample = smc.frame_errors_among(simulator, sample, frames, stratum.step_size)
        ber = float(sample.weights @ sample.frames.bit_errors) / simulator.link.code.k
        found.append(Sums.of_trial(np.bincount(sample.lineages, sample.weights), ber))
    return found
