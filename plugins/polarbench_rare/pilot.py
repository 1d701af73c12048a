"""The pilot learns a design, how many trials it needs, and whether it can be trusted.

All of that is frozen before the first trial that counts. Neither the stop nor `reliable` can then
favour a run that came out low. Result files hold outcomes as JSON, so their keys are fixed.

C. Stein, "A two-sample test for a linear hypothesis whose power is independent of the variance",
Annals of Mathematical Statistics 16(3), 1945.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from polarbench_rare import annealing, bound, cross_entropy, diagnostics, smc, trials
from polarbench_rare.frames import Simulator
from polarbench_rare.impulses import ErrorPattern, ImpulseSearch, with_subsets_isolated
from polarbench_rare.proposals import Proposals
from polarbench_rare.statistics import Sums
from polarbench_rare.trials import Design, Stratum

Outcome = dict[str, Any]

SET_UP_TASKS = "anneal", "screen", "probe", "bound"
_COMMON_FER = 1e-3  # from here up, annealing needs no help
# Annealing that finds less meets no floor. Where it does, parts of weak spots only add variance.
_NO_FLOOR_FER = 1e-16
# Of the smallest trial. More would need a tilt so strong that rare kinds of failure are lost.
_FIRST_FAILURES = 14
# Of the FER: a source with less is dropped. Its first figures may be a hundred times too low.
_LEAST_MASSES = 1e-5, 2e-5, 2e-3
_FIRST_ANNEALING_SHARE = 0.4  # of a trial's frames, since it only needs the order of magnitude
_FIRST_STEP_SIZE = 0.35  # about where the pilot leaves it on most codes
_FIRST_SHARES = 0.5, 0.25  # of annealing, and of each source, until their variances are known
_LEAST_SHARES = 0.3, 0.12  # of annealing and of a source, so that an empty one is still searched
_LEAST_ERRORS_A_TRIAL = 2.0  # with fewer, the variance grows faster than the cost falls
_MOST_EFFORT = 16  # a trial then takes seconds
_EXAMPLES = 20  # failures of each part, to learn shares from. Each costs a pass over every set.
_MOST_BEYOND = 0.02  # of the FER: a fifth of the standard error at 100 errors
_MOST_ANNEALING_BIAS = 0.2  # of the FER. Just under what would make the estimate a lower bound.
_LARGE_PART = 0.1  # of the FER. If annealing halves a smaller one, the interval still holds.
_MORE_FIRST_FRAMES = 16  # times the usual. On a short LDPC code, 64 did no better.
_MOST_FIRST_FRAMES = 64  # times the usual. They are quick to decode, and then take a second.


def _screened(simulator: Simulator, proposals: Proposals, patterns: list[ErrorPattern]) -> Outcome:
    masses = cross_entropy.screen(simulator, proposals.sources(patterns)[-1]) if patterns else []
    return {"patterns": patterns, "masses": masses}


def _first_annealing(simulator: Simulator, proposals: Proposals) -> Outcome:
    """Finds where annealing starts, and looks at the failures where it ends."""
    if (tilt := annealing.first_tilt(simulator)) is None:
        return {}
    design = Design([Stratum(_FIRST_ANNEALING_SHARE, _FIRST_STEP_SIZE, tilt, 0.0)])
    (part,) = trials.run(simulator, [], design)
    found = part.sample.frames[np.unique(part.sample.lineages, return_index=True)[1]]
    tilt = _next_tilt(tilt, part.start, part.unshared_fer, _FIRST_SHARES[0], 1)
    is_rare = part.unshared_fer < _COMMON_FER or simulator.counts_first_stage_failures
    causes = ImpulseSearch(simulator).causes(found) if is_rare and len(found) else []
    parts = [
        cross_entropy.screen(simulator, each, is_long=True)
        if part.unshared_fer < _NO_FLOOR_FER
        else []
        for each in proposals.subsets_of_spots
    ]
    return {
        "parts": parts,
        "is_rare": is_rare,
        "annealing": Stratum(_FIRST_SHARES[0], part.step_size, tilt, part.unshared_fer),
        "by_luck": diagnostics.unsampled_undetected_fer(simulator),
        "warning": diagnostics.floor_warning(simulator, proposals, part.sample.frames),
        **_screened(simulator, proposals, causes),
    }


def set_up(task: str, simulator: Simulator, proposals: Proposals) -> Outcome:
    """One of `SET_UP_TASKS`, which come before the pilot and do not depend on each other."""
    if task == "anneal":
        return _first_annealing(simulator, proposals)
    if task == "screen":
        return {"masses": [cross_entropy.screen(simulator, each) for each in proposals.usual]}
    if task == "probe":
        search = ImpulseSearch(simulator)
        patterns = search.patterns(proposals.words) + search.non_ml_patterns(proposals.all_words)
        screened = _screened(simulator, proposals, patterns)
        return {**screened, "warning": diagnostics.non_ml_warning(search, proposals)}
    return {"fer_at_least": bound.fer_at_least(simulator, proposals.words)}


def first_design(outcomes: Sequence[Outcome]) -> tuple[Design, str]:
    """From the outcomes of the set-up, with a warning if a floor could hide from it."""
    annealed, screened, probed, _ = outcomes
    first, offset = Stratum(*annealed["annealing"]), len(probed["patterns"])
    patterns = with_subsets_isolated(probed["patterns"] + annealed["patterns"])
    own = probed["masses"] + [(offset + i, mass) for i, mass in annealed["masses"]]
    by_source = *screened["masses"], *annealed["parts"], own
    found = [(masses, sum(dict(masses).values())) for masses in by_source]
    fer = max(first.mass, *(total for _, total in found), 1e-150)
    strata = [
        Stratum(_FIRST_SHARES[1], _FIRST_STEP_SIZE, 10 * total, total, source, masses)
        for source, (masses, total) in enumerate(found)
        if total > _LEAST_MASSES[0] * fer and annealed["is_rare"]
    ]
    # If annealing ends at the very sets that stand out among the probes, they are few.
    are_few = patterns[offset:] and all(each.is_isolated for each in patterns[offset:])
    is_cleared = are_few and annealed["warning"] == diagnostics.TRAPPING_SETS
    warning = probed["warning"] or ("" if is_cleared else annealed["warning"])
    return Design([first, *strata], patterns), warning


def trial(simulator: Simulator, proposals: Proposals, design: Design) -> Outcome:
    """One of the pilot's: what a trial measures, and what the next design needs to know."""
    sources = proposals.sources(design.patterns)
    parts = trials.run(simulator, sources, design)
    sums, strata = trials.sums(simulator, design, parts), []
    examples = [part.sample.thinned(_EXAMPLES, simulator.rng) for part in parts]
    for part, stratum, own, found in zip(parts, design.strata, examples, sums, strict=True):
        learned: Outcome = {
            "stride": part.step_size,
            "start": part.start,
            "whole": part.unshared_fer,
            "beyond": part.beyond_cap,
        }
        if part.mixture:  # it may also learn from the failures that annealing met
            source, met = sources[stratum.source], own.joined(examples[0])
            learned["masses"] = cross_entropy.explained(simulator, source, met, part.last_cap)
        strata.append({"sums": found, "mass": part.sample.mass, **learned})
    everything = functools.reduce(smc.Sample.joined, examples)
    return {
        "sums": Sums.of_strata(sums, design.effort),
        "strata": strata,
        "missing": diagnostics.missing_mass(simulator, proposals, design, parts, everything),
    }


def _next_tilt(tilt: float, first_fer: float, fer: float, share: float, effort: int) -> float:
    """One that gives enough first failures, if the log of the FER is linear in the tilt."""
    wanted = _FIRST_FAILURES / (share * math.sqrt(effort) * trials.FRAMES * trials.START_SHARE)
    if fer >= wanted:
        return 0.0
    seen = max(first_fer, wanted / 8)
    change = math.log(wanted / seen) / max(math.log(seen / (fer or 1e-6 * seen)), 1)
    return tilt * min(max(1 + change, 0.3), 1.3)


def next_design(
    design: Design, outcomes: Sequence[Outcome], pilot: Sums, rounds: int, annealing_bias: float
) -> tuple[Design, bool]:
    """After a round, and whether it raised a last cap or the number of first frames.

    `pilot` has the rounds since one was raised.
    """
    seen = list(zip(*(each["strata"] for each in outcomes), strict=True))

    def mean(index: int, name: str) -> float:
        return sum(each[name] for each in seen[index]) / len(outcomes)

    sums = [Sums.total([each["sums"] for each in own]) for own in seen]
    masses = [(old.mass + mean(i, "mass")) / 2 for i, old in enumerate(design.strata)]
    least = _LEAST_MASSES[min(rounds, 2)]
    kept = [
        i
        for i, own in enumerate(sums)
        if not i
        or masses[i] + mean(i, "beyond") > least * sum(masses)
        or own.mean > least * pilot.mean
    ]
    # Each share moves halfway to Neyman's allocation, which follows the standard deviations.
    spreads = np.sqrt([sums[i].lineage_squares * design.strata[i].share for i in kept]) + 1e-200
    floors = np.array([_LEAST_SHARES[i > 0] for i in kept])
    wanted = floors + max(1 - floors.sum(), 0.3) * spreads / spreads.sum()
    is_small = pilot.effective_errors * design.effort < _LEAST_ERRORS_A_TRIAL * pilot.trials
    effort = min(design.effort * (1 + (is_small and rounds > 1)), _MOST_EFFORT)

    strata, is_raised = [], False
    for i, share in zip(kept, wanted.tolist(), strict=True):
        old = design.strata[i]
        new = old._replace(
            share=(old.share + share) / 2, step_size=mean(i, "stride"), mass=masses[i]
        )
        if not i:
            # A milder tilt among more frames loses fewer of the failures from a few bad bits.
            first = old.first_frames * (4 if annealing_bias > _MOST_ANNEALING_BIAS else 1)
            residual = masses[0] + sum(mean(j, "beyond") for j in kept)
            if rounds > 1 and len(kept) > 1 and residual > _LARGE_PART * sum(masses):
                first = max(first, _MORE_FIRST_FRAMES)
            first = min(first, _MOST_FIRST_FRAMES // effort)
            frames, is_raised = new.share * first, first > old.first_frames
            tilt = _next_tilt(old.start, mean(0, "start"), mean(0, "whole"), frames, effort)
            strata.append(new._replace(start=tilt, first_frames=first))
            continue
        # What lies beyond a last cap is left to annealing. If it finds less, the cap must rise.
        if mean(i, "beyond") > masses[0] + _MOST_BEYOND * sum(masses):
            factor = 100 if mean(i, "beyond") > mean(i, "mass") else 10
            new, is_raised = new._replace(cap_factor=old.cap_factor * factor), True
        # Without more first frames, annealing meets its small part seldom, and then weighs it high.
        if rounds > 1 and strata[0].first_frames == 1:
            new = new._replace(cap_factor=max(new.cap_factor, 10))
        cap = math.exp(sum(math.log(each["start"]) for each in seen[i]) / len(outcomes))
        fits = [old.masses] * len(outcomes) + [each["masses"] for each in seen[i]]
        strata.append(new._replace(start=cap, masses=cross_entropy.averaged(fits)))
    return Design(strata, design.patterns, effort), is_raised
