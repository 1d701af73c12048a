"""Takes one point's estimate to its stop rule.

A trial is a pure function of seed, level, its index, and what was learned from a fixed set of
earlier trials. Trials are added up in order. So the result does not depend on the workers.
"""

from __future__ import annotations

import collections
import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

from polarbench.catalogue.entries import Entry
from polarbench.results.estimates import Estimation, Tally
from polarbench.results.records import Rules
from polarbench.simulation.estimation import trials
from polarbench.simulation.estimation.lessons import Memory
from polarbench.simulation.sampling import Workers, wait_for

_FEWEST_TRIALS = 12  # so that precision alone does not end the search for weak spots
_POLL_SECONDS = 0.01
_POLLS_PER_REPORT = 10


def is_complete(estimation: Estimation, rules: Rules) -> bool:
    """Whether it is out of time, or as precise as `rules.errors` counted errors would be."""
    done = estimation.done
    return (
        bool(estimation.obstacle)
        or estimation.seconds >= (rules.max_time or math.inf)
        or (done >= _FEWEST_TRIALS and estimation.tally.worth >= rules.errors)
        or (not rules.max_time and done >= _FEWEST_TRIALS + rules.errors)  # it may never be
    )


def _is_overturned(before: Tally, trial: Tally) -> bool:
    """Whether a trial has found a floor that the earlier ones could not see."""
    return trial.worth >= 3 and trial.from_spots > 10 * trial.weight * before.fer > 0


def _extended(estimation: Estimation, memory: Memory, outcome: trials.Outcome) -> Estimation:
    before = estimation.tally
    if _is_overturned(before, outcome.tally):
        before = Tally(before.frames)
    return dataclasses.replace(
        estimation,
        tally=before + outcome.tally,
        done=estimation.done + 1,
        memory=memory.to_text(),
        obstacle=outcome.obstacle,
    )


def refine(
    estimation: Estimation,
    entry: Entry,
    level: float,
    seed: int,
    rules: Rules,
    workers: Workers,
    report: Callable[[Estimation], None],
) -> None:
    """Add trials to an estimation, from where it stands, until it `is_complete`.

    `report` gets each new state, and may raise to interrupt.
    """
    for future in workers.on_each(trials.warm_up, entry, level):
        if obstacle := wait_for(future, lambda: report(estimation)):
            report(dataclasses.replace(estimation, obstacle=obstacle))
            return

    origin, limit = time.perf_counter() - estimation.seconds, rules.max_time or math.inf
    memory = Memory.from_text(estimation.memory)
    pending: collections.deque[Any] = collections.deque()
    polls = 0
    try:
        while not is_complete(estimation, rules):
            # No trial waits in a queue, so each can be told how much time it has.
            idle = workers.count() - sum(not future.done() for future in pending)
            for _ in range(min(idle, 2 * workers.count() - len(pending))):
                index = estimation.done + len(pending)
                if (lesson := memory.lesson_for(index, estimation.done)) is not None:
                    task = level, seed, index, lesson, limit - estimation.seconds
                    pending.append(workers.submit(trials.run, entry, *task))

            has_news = pending[0].done()
            if not has_news:
                time.sleep(_POLL_SECONDS)
            elif (outcome := pending.popleft().result()) is None:  # it ran out of time
                origin = min(origin, time.perf_counter() - limit)
            else:
                memory = memory.after(estimation.done, outcome.lesson)
                estimation = _extended(estimation, memory, outcome)
            estimation = dataclasses.replace(estimation, seconds=time.perf_counter() - origin)
            polls += 1
            if has_news or polls % _POLLS_PER_REPORT == 0:
                report(estimation)
        report(estimation)
    finally:
        for future in pending:
            future.cancel()
