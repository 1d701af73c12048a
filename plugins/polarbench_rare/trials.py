"""One trial: an unbiased estimate of the FER, under a design that earlier trials have fixed.

Annealing is one stratum, and each source of sets is another. They share every failure in proportion
to their claims: annealing claims 1, and a source its mixture's ratio times its last cap.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from polarbench_rare import shares, smc, tempering
from polarbench_rare.annealing import Annealing
from polarbench_rare.frames import Simulator
from polarbench_rare.mixture import Components, Mixture
from polarbench_rare.statistics import Sums

FRAMES = 4096  # of the smallest trial: fewer would leave each path too few failures
START_SHARE = 0.4  # of a stratum's frames. Too few first failures harm as much as too few moves.
_STEPS = 48  # of a path in the smallest trial, which leaves some 25 frames for each
_ABOVE_CAP = 14  # direct failures that should weigh more than the cap, to start the path
_KEPT_DIRECT = 48  # of the direct failures, since every other stratum must weigh them too
_MOST_DEVIATES = 1 << 24  # in a population: 64 MB


class Stratum(NamedTuple):
    share: float
    """Of the frames."""
    stride: float
    start: float
    """The first tilt of annealing, or the first cap of a source."""
    mass: float
    """What the pilot has seen of its part."""
    source: int = -1
    masses: shares.Masses = []  # noqa: RUF012
    reach: float = 1.0
    """What the pilot has multiplied a source's last cap by."""
    first_frames: int = 1
    """What it has multiplied the first frames of annealing by."""


class Design(NamedTuple):
    strata: list[Stratum]
    """Annealing comes first."""
    patterns: list[Any] = []  # noqa: RUF012
    effort: int = 1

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
class Part:
    """What one stratum found."""

    sample: smc.Sample
    stride: float
    start: float
    """The FER under the first tilt, or a better first cap."""
    whole: float
    """Its FER before the others took their shares."""
    mixture: Mixture | None = None
    last_cap: float = 0.0
    beyond: float = 0.0
    """What a last cap ten times as high would take from annealing."""

    def claims(self, simulator: Simulator, other: Part) -> np.ndarray:
        """On another's failures."""
        if self.mixture is None:
            return np.ones(len(other.sample.frames))
        if other is self:
            return other.sample.scores * self.last_cap
        return self.mixture.ratios(simulator, other.sample.frames) * self.last_cap


def _size(simulator: Simulator, frames: float, steps: int) -> int:
    most = _MOST_DEVIATES // math.prod(simulator.link.noise_shape)
    return max(min(round(frames * (1 - START_SHARE) / steps), most), 4)


def _annealed(simulator: Simulator, stratum: Stratum, frames: float, steps: int) -> Part:
    path, size = Annealing(simulator, stratum.start, steps), _size(simulator, frames, steps)
    first = path.first_failures(
        round(frames * stratum.first_frames * (START_SHARE if stratum.start else 1))
    )
    sample, stride = smc.follow(simulator, path, first, size, stratum.stride)
    return Part(sample, stride, first.mass, sample.mass)


def _tempered(
    simulator: Simulator,
    source: Components,
    stratum: Stratum,
    frames: float,
    steps: int,
    fer: float,
) -> Part:
    mixture, drawn = shares.mixture_of(source, stratum.masses), math.ceil(frames * START_SHARE)
    low, high = tempering.caps(stratum.start, fer, stratum.reach)
    failures, norms, _ = mixture.failures(simulator, drawn)
    ratios = mixture.ratios(simulator, failures)
    weights = norms / ratios * tempering.covered(ratios, low) / drawn
    direct = smc.Sample(failures, weights, ratios, np.arange(len(failures)))
    path = tempering.Tempering(simulator, mixture, (low, high), steps * (high > low))
    first, size = direct.times(tempering.uncovered(ratios, low)), _size(simulator, frames, steps)
    rest, stride = smc.follow(simulator, path, first, size, stratum.stride)
    # Together they have the density p·(covered(low) + uncovered(low)·covered(high)).
    sample = direct.thinned(_KEPT_DIRECT, simulator.rng).joined(rest)
    under_low, under_high = (tempering.covered(sample.scores, cap) for cap in (low, high))
    sample = sample.times(under_high / (under_low + (1 - under_low) * under_high))
    heaviest = np.sort(1 / ratios)[-round(_ABOVE_CAP * steps / _STEPS) :]
    cap = float(heaviest[0]) if len(heaviest) else stratum.start
    return Part(sample, stride, cap, sample.mass, mixture, high)


def run(simulator: Simulator, sources: Sequence[Components], design: Design) -> list[Part]:
    steps, parts = round(_STEPS * math.sqrt(design.effort)), []
    for stratum in design.strata:
        work = stratum, stratum.share * design.effort * FRAMES, steps
        if stratum.source < 0:
            parts.append(_annealed(simulator, *work))
        else:
            parts.append(_tempered(simulator, sources[stratum.source], *work, design.mass))
    for part in parts:
        own = part.claims(simulator, part)
        others = sum((p.claims(simulator, part) for p in parts if p is not part), 0 * own)
        part.sample = part.sample.times((own + bool(part.mixture)) / (own + others))
        part.beyond = float(part.sample.weights @ (9 / (10 * own + others))) * bool(part.mixture)
    return parts


def sums(simulator: Simulator, design: Design, parts: Sequence[Part]) -> list[Sums]:
    """Of each stratum's wrong frames."""
    found = []
    for stratum, part in zip(design.strata, parts, strict=True):
        sample = part.sample
        if simulator.takes_near_misses:
            frames = stratum.share * design.effort * FRAMES
            sample = smc.wrong_among_near_misses(simulator, sample, frames, stratum.stride)
        ber = float(sample.weights @ sample.frames.bit_errors) / simulator.link.code.k
        found.append(Sums.of_trial(np.bincount(sample.lineages, sample.weights), ber))
    return found
