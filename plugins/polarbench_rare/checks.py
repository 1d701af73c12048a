"""What could hide from the estimator. Only the opening and the pilot ask."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from polarbench_rare import annealing, smc
from polarbench_rare.catalogue import SHORT, Catalogue
from polarbench_rare.frames import Frames, Simulator
from polarbench_rare.trials import Design, Part

TRAPPING_SETS = "the decoder may have trapping sets, and the code names no weak spots"
_SHUFFLES = 8  # of each failure, since the population has only a dozen
_LEAST_EXPLAINED = 0.2  # of the failures. Belief propagation in its floor stays below a tenth.
_VISIBLE = 0.02  # annealing meets a kind of failure that has this much of its share at the start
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


def unreached_luck(simulator: Simulator) -> float:
    """The FER from wrong words that pass the decoder's check too seldom to be met."""
    by_luck = simulator.link.decoder.fer_by_luck(simulator.table.bhattacharyya)
    return 0.0 if simulator.takes_near_misses else float(by_luck)


def missing(
    simulator: Simulator,
    catalogue: Catalogue,
    design: Design,
    parts: Sequence[Part],
    examples: smc.Sample,
) -> float:
    """What sets that no source lists would add, unless annealing meets them by itself."""
    fer = max(examples.mass, design.mass)
    boost = max(annealing.log_boost(simulator, design.strata[0].start), 1e-9)
    visible = min(math.log(_VISIBLE * max(parts[0].start / fer, 1)) / boost, simulator.n + 1)
    # A failure is as sure as the surest component that claims it.
    surest = np.full(len(examples.frames), np.inf)
    for mixture, cap in ((part.mixture, part.last_cap) for part in parts if part.mixture):
        own = mixture.components
        coverages = np.broadcast_to(own.source.coverage, own.source.count)[own.families]
        odds = 1 / np.clip(coverages, _LEAST_COVERAGE, 1) - 1
        odds *= (own.marks(simulator.n, simulator.rng).sum(axis=1) < visible) | (own.strengths < 0)
        claims = own.ratios(simulator, examples.frames) * mixture.shares[:, None] * cap
        surest = np.minimum(surest, np.where(claims > 1, odds[:, None], np.inf).min(axis=0))
    return float(examples.weights @ np.nan_to_num(surest, posinf=0)) + catalogue.unvouched(visible)
