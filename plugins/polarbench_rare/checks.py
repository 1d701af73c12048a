"""What could hide from the estimator. Only the opening and the pilot ask."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polarbench_rare import annealing, smc
from polarbench_rare.catalogue import SHORT, Catalogue
from polarbench_rare.frames import Frames, Simulator
from polarbench_rare.impulses import Prober
from polarbench_rare.trials import Design, Part

TRAPPING_SETS = "the decoder may have trapping sets, and the code names no weak spots"
_SHUFFLES = 8  # of each failure, since the population has only a dozen
_LEAST_EXPLAINED = 0.2  # of the failures. Belief propagation in its floor stays below a tenth.
_VISIBLE = 0.02  # annealing meets a kind of failure that has this much of its share at the start
_ANNEALED = 0.5  # of the FER. With this much, annealing is seen to meet what it should.
_LARGEST_SHORTFALL = 50  # times what annealing found. On WiMAX's floor it is 20 to 60 times.
_LEAST_COVERAGE = 0.01  # sets of a kind that is found so seldom overlap, and do not add up


def hidden_floor(simulator: Simulator, catalogue: Catalogue, failures: Frames) -> str:
    """Why a floor could hide from every search."""
    if catalogue.named:
        return ""
    if isinstance(catalogue.search, str):
        return f"the code names no weak spots, and its words cannot be searched: {catalogue.search}"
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


def misjudged_heavy_word(prober: Prober, catalogue: Catalogue) -> str:
    """Where only a heavy word guards a bit, a decoder's fault on it can take any shape."""
    if catalogue.named:
        return ""
    aimed_at = np.concatenate([[], *(rows.ravel() for rows in catalogue.words.values())])
    is_misjudged = prober.misjudges_other_bits(catalogue.all_words, aimed_at)
    return "the decoder misjudges a heavy codeword, in ways that could hide" * is_misjudged


def unreached_luck(simulator: Simulator) -> float:
    """The FER from wrong words that pass the decoder's check too seldom to be met."""
    by_luck = simulator.link.decoder.fer_by_luck(simulator.table.bhattacharyya)
    return 0.0 if simulator.takes_near_misses else float(by_luck)


class Missing(NamedTuple):
    """What sets that no source lists would add, and what was found. Trials add up."""

    small: float = 0.0
    large: float = 0.0
    """From sets so large that annealing should meet them by itself."""
    found: float = 0.0
    annealed: float = 0.0
    """By annealing, before the sources took their shares."""
    unclaimed: float = 0.0
    """What they left of that."""

    @property
    def overlooked(self) -> float:
        """Of the FER, if annealing misses as much of its own part as of the sources' part."""
        claimed, met = self.found - self.unclaimed, self.annealed - self.unclaimed
        factor = min(_ANNEALED * claimed / max(met, 1e-150), _LARGEST_SHORTFALL)
        return self.unclaimed * max(factor - 1, 0) / (self.found + 1e-150)

    @property
    def share(self) -> float:
        """Annealing that misses the sets that are listed will miss their likes too."""
        found = self.found + 1e-150
        unmet = max(1 - self.annealed / (_ANNEALED * found), 0)
        return (self.small + self.large * unmet) / found + self.overlooked


def missing(
    simulator: Simulator,
    catalogue: Catalogue,
    design: Design,
    parts: Sequence[Part],
    examples: smc.Sample,
) -> Missing:
    fer = max(examples.mass, design.mass)
    boost = max(annealing.log_boost(simulator, design.strata[0].start), 1e-9)
    visible = min(math.log(_VISIBLE * max(parts[0].start / fer, 1)) / boost, simulator.n + 1)
    # A failure is as sure as the surest component that claims it.
    surest = np.full((2, len(examples.frames)), np.inf)
    for mixture, cap in ((part.mixture, part.last_cap) for part in parts if part.mixture):
        own = mixture.components
        coverages = np.broadcast_to(own.source.coverage, own.source.count)[own.families]
        odds = 1 / np.clip(coverages, _LEAST_COVERAGE, 1) - 1
        sizes = own.marks(simulator.n, simulator.rng).sum(axis=1)
        odds = np.stack([odds * ((sizes < visible) | (own.strengths < 0)), odds])[..., None]
        claims = own.ratios(simulator, examples.frames) * mixture.shares[:, None] * cap
        surest = np.minimum(surest, np.where(claims > 1, odds, np.inf).min(axis=1))
    small, every = (np.nan_to_num(surest, posinf=0) @ examples.weights).tolist()
    found = sum(part.sample.mass for part in parts), parts[0].whole, parts[0].sample.mass
    return Missing(small + catalogue.unvouched(visible), every - small, *found)
