"""Signs that an estimate may be too low. Only the set-up and the pilot look for them.

Importance sampling is unbiased, but a run that never meets some kind of failure looks precise all
the same. So these checks ask what the searches could have missed.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polarbench_rare import annealing, smc
from polarbench_rare.frames import Frames, Simulator
from polarbench_rare.impulses import ImpulseSearch
from polarbench_rare.proposals import SHORT, Proposals
from polarbench_rare.trials import Design, StratumResult

TRAPPING_SETS = "the decoder may have trapping sets, and the code names no weak spots"
_SHUFFLES = 8  # of each failure, since the population has only a dozen
_LEAST_EXPLAINED = 0.2  # of the failures. Belief propagation in its floor stays below a tenth.
# Annealing meets a kind of failure whose share of the first failures is at least this times its
# share of the FER.
_LEAST_DETECTION_RATIO = 0.02
_ENOUGH_ANNEALED = 0.5  # of the FER. With this much, annealing is seen to meet what it should.
_LARGEST_SHORTFALL = 50  # times what annealing found. On WiMAX's floor it is 20 to 60 times.
_LEAST_COVERAGE = 0.01  # sets of a kind that is found so seldom overlap, and do not add up


def floor_warning(simulator: Simulator, proposals: Proposals, failures: Frames) -> str:
    """Why an error floor could hide from every search, or "" if nothing suggests one."""
    if proposals.named:
        return ""
    if isinstance(proposals.search, str):
        return f"the code names no weak spots, and its words cannot be searched: {proposals.search}"
    if simulator.n <= SHORT or not len(failures):
        return ""
    # A decoder without trapping sets fails on likelier words, or on noise wherever it falls.
    llrs = simulator.llrs(failures.noise, failures.words)[:, : simulator.n]
    sent = simulator.bits[failures.words, : simulator.n]
    signed, answers = np.where(sent, -llrs, llrs), simulator.link.decode(llrs)
    is_changed = simulator.link.code.encode(answers) != sent
    is_ml_error = np.nan_to_num(signed).sum(axis=1, where=is_changed, dtype=float) <= 0
    shuffled = simulator.rng.permuted(signed.repeat(_SHUFFLES, axis=0), axis=1)
    shuffled = np.where(sent.repeat(_SHUFFLES, axis=0), -shuffled, shuffled)
    fails_anywhere = simulator.bit_errors(shuffled, failures.words.repeat(_SHUFFLES)) != 0
    return "" if is_ml_error.mean() + fails_anywhere.mean() > _LEAST_EXPLAINED else TRAPPING_SETS


def non_ml_warning(search: ImpulseSearch, proposals: Proposals) -> str:
    """A warning if the decoder falls short of ML on a heavy word that no mixture is tilted at.

    Where only a heavy word protects a bit, the decoder's fault on it can take any shape.
    """
    if proposals.named:
        return ""
    tilted_bits = np.concatenate([[], *(rows.ravel() for rows in proposals.words.values())])
    is_non_ml = search.is_non_ml_elsewhere(proposals.all_words, tilted_bits)
    return "the decoder misjudges a heavy codeword, in ways that could hide" * is_non_ml


def unsampled_undetected_fer(simulator: Simulator) -> float:
    """The FER from wrong words that pass the decoder's CRC too seldom to be sampled."""
    undetected_fer = simulator.link.decoder.fer_by_luck(simulator.table.bhattacharyya)
    return 0.0 if simulator.counts_first_stage_failures else float(undetected_fer)


class MissingMass(NamedTuple):
    """The FER from sets that no source lists, beside the FER that was found. Trials add up."""

    small: float = 0.0
    """From sets too small for annealing to meet."""
    large: float = 0.0
    """From sets so large that annealing should meet them by itself."""
    found: float = 0.0
    """By all strata together."""
    annealed: float = 0.0
    """By annealing, before the strata shared the failures."""
    residual: float = 0.0
    """Annealing's own part, after they did."""

    @property
    def annealing_bias(self) -> float:
        """As a share of the FER, if annealing misses as much of its part as of the mixtures'."""
        of_mixtures, of_annealing = self.found - self.residual, self.annealed - self.residual
        factor = min(_ENOUGH_ANNEALED * of_mixtures / max(of_annealing, 1e-150), _LARGEST_SHORTFALL)
        return self.residual * max(factor - 1, 0) / (self.found + 1e-150)

    @property
    def share(self) -> float:
        """Of the FER. Annealing that misses the listed sets will miss the unlisted ones too."""
        found = self.found + 1e-150
        shortfall = max(1 - self.annealed / (_ENOUGH_ANNEALED * found), 0)
        return (self.small + self.large * shortfall) / found + self.annealing_bias


def missing_mass(
    simulator: Simulator,
    proposals: Proposals,
    design: Design,
    parts: Sequence[StratumResult],
    examples: smc.Sample,
) -> MissingMass:
    """From one trial's failures. Where a family has the coverage c, each implies 1/c - 1 more."""
    fer = max(examples.mass, design.mass)
    log_ratio = max(annealing.log_ratio_per_bit(simulator, design.strata[0].start), 1e-9)
    log_margin = math.log(_LEAST_DETECTION_RATIO * max(parts[0].start / fer, 1))
    detectable_size = min(log_margin / log_ratio, simulator.n + 1)
    # Of the components that account for a failure, the one with the best coverage counts.
    least_odds = np.full((2, len(examples.frames)), np.inf)
    for mixture, cap in ((part.mixture, part.last_cap) for part in parts if part.mixture):
        own = mixture.components
        coverages = np.broadcast_to(own.source.coverage, own.source.count)[own.families]
        odds = 1 / np.clip(coverages, _LEAST_COVERAGE, 1) - 1
        sizes = own.marks(simulator.n, simulator.rng).sum(axis=1)
        odds = np.stack([odds * ((sizes < detectable_size) | (own.strengths < 0)), odds])[..., None]
        terms = own.ratios(simulator, examples.frames) * mixture.shares[:, None] * cap
        least_odds = np.minimum(least_odds, np.where(terms > 1, odds, np.inf).min(axis=1))
    small, every = (np.nan_to_num(least_odds, posinf=0) @ examples.weights).tolist()
    found = sum(part.sample.mass for part in parts), parts[0].unshared_fer, parts[0].sample.mass
    unlisted_words = proposals.unlisted_union_bound(detectable_size)
    return MissingMass(small + unlisted_words, every - small, *found)
