"""The pilot learns a design, how many trials it needs, and whether it can be trusted.

All of that is frozen before the first trial that counts, as in C. Stein's two-stage sampling
(1945). Neither the stop nor `reliable` can then favour a run that came out low.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from polarbench_rare import annealing, bound, checks, shares, smc, trials
from polarbench_rare.catalogue import Catalogue
from polarbench_rare.frames import Simulator
from polarbench_rare.impulses import Pattern, Prober, with_parts_alone
from polarbench_rare.statistics import Sums
from polarbench_rare.trials import Design, Stratum

Outcome = dict[str, Any]

OPENING = "scout", "survey", "probe", "bound"
_COMMON_FER = 1e-3  # from here up, annealing needs no help
# Annealing that finds less meets no floor. Where it does, parts of weak spots only add variance.
_BLIND_FER = 1e-16
_FIRST_FAILURES = 14  # of the smallest trial. More would need a tilt that buries rare kinds.
# Of the FER: a source with less is dropped. Its first figures may be a hundred times too low.
_LEAST_MASSES = 1e-5, 2e-5, 2e-3
_SCOUT_SHARE = 0.4  # of a trial's frames, for a look that only needs the order of magnitude
_FIRST_STRIDE = 0.35  # about where the pilot leaves it on most codes
_FIRST_SHARES = 0.5, 0.25  # of annealing, and of each source, until their variances are known
_LEAST_SHARES = 0.3, 0.12  # of annealing and of a source, so that an empty one is still searched
_LEAST_ERRORS_A_TRIAL = 2.0  # with fewer, the variance grows faster than the cost falls
_MOST_EFFORT = 16  # a trial then takes seconds
_EXAMPLES = 20  # failures of each part, to learn shares from. Each costs a pass over every set.
_MOST_BEYOND = 0.02  # of the FER: a fifth of the standard error at 100 errors
_MOST_OVERLOOKED = 0.2  # of the FER. Just under what would make the estimate a lower bound.
_LARGE_PART = 0.1  # of the FER. If annealing halves a smaller one, the interval still holds.
_MORE_FIRST_FRAMES = 16  # times the usual. On a short LDPC code, 64 did no better.
_MOST_FIRST_FRAMES = 64  # times the usual. They are quick to decode, and then take a second.


def _surveyed(simulator: Simulator, catalogue: Catalogue, patterns: list[Pattern]) -> Outcome:
    masses = shares.survey(simulator, catalogue.sources(patterns)[-1]) if patterns else []
    return {"patterns": patterns, "masses": masses}


def _scout(simulator: Simulator, catalogue: Catalogue) -> Outcome:
    """Finds where annealing starts, and looks at the failures where it ends."""
    if (tilt := annealing.first_tilt(simulator)) is None:
        return {}
    (part,) = trials.run(simulator, [], Design([Stratum(_SCOUT_SHARE, _FIRST_STRIDE, tilt, 0.0)]))
    found = part.sample.frames[np.unique(part.sample.lineages, return_index=True)[1]]
    tilt = _next_tilt(tilt, part.start, part.whole, _FIRST_SHARES[0], 1)
    is_rare = part.whole < _COMMON_FER or simulator.takes_near_misses
    causes = Prober(simulator).causes(found) if is_rare and len(found) else []
    parts = [
        shares.survey(simulator, each, is_long=True) if part.whole < _BLIND_FER else []
        for each in catalogue.parts_of_spots
    ]
    return {
        "parts": parts,
        "is_rare": is_rare,
        "annealing": Stratum(_FIRST_SHARES[0], part.stride, tilt, part.whole),
        "by_luck": checks.unreached_luck(simulator),
        "warning": checks.hidden_floor(simulator, catalogue, part.sample.frames),
        **_surveyed(simulator, catalogue, causes),
    }


def opening(task: str, simulator: Simulator, catalogue: Catalogue) -> Outcome:
    if task == "scout":
        return _scout(simulator, catalogue)
    if task == "survey":
        return {"masses": [shares.survey(simulator, each) for each in catalogue.usual]}
    if task == "probe":
        prober = Prober(simulator)
        patterns = prober.patterns(catalogue.words) + prober.misjudged_words(catalogue.all_words)
        surveyed = _surveyed(simulator, catalogue, patterns)
        return {**surveyed, "warning": checks.misjudged_heavy_word(prober, catalogue)}
    return {"fer_at_least": bound.fer_at_least(simulator, catalogue.words)}


def first_design(opened: Sequence[Outcome]) -> tuple[Design, str]:
    """And why a floor could hide from it."""
    scouted, surveyed, probed, _ = opened
    first, offset = Stratum(*scouted["annealing"]), len(probed["patterns"])
    patterns = with_parts_alone(probed["patterns"] + scouted["patterns"])
    own = probed["masses"] + [(offset + i, mass) for i, mass in scouted["masses"]]
    by_source = *surveyed["masses"], *scouted["parts"], own
    found = [(masses, sum(dict(masses).values())) for masses in by_source]
    fer = max(first.mass, *(total for _, total in found), 1e-150)
    strata = [
        Stratum(_FIRST_SHARES[1], _FIRST_STRIDE, 10 * total, total, source, masses)
        for source, (masses, total) in enumerate(found)
        if total > _LEAST_MASSES[0] * fer and scouted["is_rare"]
    ]
    # If annealing ends at the very sets that stand out among the probes, they are few.
    are_few = patterns[offset:] and all(each.is_alone for each in patterns[offset:])
    is_cleared = are_few and scouted["warning"] == checks.TRAPPING_SETS
    warning = probed["warning"] or ("" if is_cleared else scouted["warning"])
    return Design([first, *strata], patterns), warning


def trial(simulator: Simulator, catalogue: Catalogue, design: Design) -> Outcome:
    sources = catalogue.sources(design.patterns)
    parts = trials.run(simulator, sources, design)
    sums, strata = trials.sums(simulator, design, parts), []
    examples = [part.sample.thinned(_EXAMPLES, simulator.rng) for part in parts]
    for part, stratum, own, found in zip(parts, design.strata, examples, sums, strict=True):
        learned = {name: getattr(part, name) for name in ("stride", "start", "whole", "beyond")}
        if part.mixture:  # it may also learn from the failures that annealing met
            source, met = sources[stratum.source], own.joined(examples[0])
            learned["masses"] = shares.explained(simulator, source, met, part.last_cap)
        strata.append({"sums": found, "mass": part.sample.mass, **learned})
    everything = functools.reduce(smc.Sample.joined, examples)
    return {
        "sums": Sums.of_strata(sums, design.effort),
        "strata": strata,
        "missing": checks.missing(simulator, catalogue, design, parts, everything),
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
    design: Design, outcomes: Sequence[Outcome], pilot: Sums, rounds: int, overlooked: float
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
    # Neyman's allocation, halfway.
    spreads = np.sqrt([sums[i].lineage_squares * design.strata[i].share for i in kept]) + 1e-200
    floors = np.array([_LEAST_SHARES[i > 0] for i in kept])
    wanted = floors + max(1 - floors.sum(), 0.3) * spreads / spreads.sum()
    is_small = pilot.effective_errors * design.effort < _LEAST_ERRORS_A_TRIAL * pilot.trials
    effort = min(design.effort * (1 + (is_small and rounds > 1)), _MOST_EFFORT)

    strata, is_raised = [], False
    for i, share in zip(kept, wanted.tolist(), strict=True):
        old = design.strata[i]
        new = old._replace(share=(old.share + share) / 2, stride=mean(i, "stride"), mass=masses[i])
        if not i:
            # A milder tilt among more frames buries fewer of the failures from a few bad bits.
            first = old.first_frames * (4 if overlooked > _MOST_OVERLOOKED else 1)
            unclaimed = masses[0] + sum(mean(j, "beyond") for j in kept)
            if rounds > 1 and len(kept) > 1 and unclaimed > _LARGE_PART * sum(masses):
                first = max(first, _MORE_FIRST_FRAMES)
            first = min(first, _MOST_FIRST_FRAMES // effort)
            frames, is_raised = new.share * first, first > old.first_frames
            tilt = _next_tilt(old.start, mean(0, "start"), mean(0, "whole"), frames, effort)
            strata.append(new._replace(start=tilt, first_frames=first))
            continue
        # Annealing answers for what lies beyond a last cap. If it finds less, the cap must rise.
        if mean(i, "beyond") > masses[0] + _MOST_BEYOND * sum(masses):
            factor = 100 if mean(i, "beyond") > mean(i, "mass") else 10
            new, is_raised = new._replace(reach=old.reach * factor), True
        # Without more first frames, annealing meets its small part seldom, and then weighs it high.
        if rounds > 1 and strata[0].first_frames == 1:
            new = new._replace(reach=max(new.reach, 10))
        cap = math.exp(sum(math.log(each["start"]) for each in seen[i]) / len(outcomes))
        fits = [old.masses] * len(outcomes) + [each["masses"] for each in seen[i]]
        strata.append(new._replace(start=cap, masses=shares.averaged(fits)))
    return Design(strata, design.patterns, effort), is_raised
