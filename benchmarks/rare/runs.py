"""One estimate of one case, as a user gets it who gives no time limit, on one worker."""

from __future__ import annotations

import contextlib
import tempfile
import time
from pathlib import Path

from benchmarks.rare.matrices import with_folders, write_matrix
from benchmarks.rare.plugins import PLUGINS
from benchmarks.rare.records import Case
from polarbench.components.entries import resolve_entries
from polarbench.components.recipes import Recipe
from polarbench.components.registry import plugins_loaded
from polarbench.engine.estimation import Goal, refine
from polarbench.engine.pools import LocalWorkers
from polarbench.results.estimations import Estimation, PointEstimate
from polarbench.results.rules import DEFAULT_ESTIMATOR, DEFAULT_MAX_TIME, Rules


class _Enough(Exception):
    pass


def estimated(case: Case, seed: int, cap: float) -> tuple[PointEstimate | None, float]:
    """With its CPU seconds, which a busy machine does not change.

    Past the usual limit, it goes on until it has the fewest trials that can be reliable. It sees
    no count, which could only make it safer.
    """
    goal = Goal(Recipe.parse("estimator", DEFAULT_ESTIMATOR), Rules.errors)
    latest, start = goal.fresh(), time.process_time()

    def advance(estimation: Estimation) -> None:
        nonlocal latest, start
        latest, start = estimation, start if latest.seconds else time.process_time()
        is_short = not latest.trials or latest.seconds_needed
        if time.process_time() - start > (cap if is_short else min(cap, DEFAULT_MAX_TIME)):
            raise _Enough

    with (
        tempfile.TemporaryDirectory() as folder,
        plugins_loaded(PLUGINS),
        contextlib.closing(LocalWorkers(1)) as workers,
    ):
        write_matrix(case.entry, Path(folder))
        spec = with_folders(case.entry, Path(folder))
        (entry,) = resolve_entries([spec], Recipe.parse("channel", case.channel), case.n, case.k)
        with contextlib.suppress(_Enough):
            refine(latest, entry, case.level, seed, goal, workers, advance)
        return latest.reported, time.process_time() - start
