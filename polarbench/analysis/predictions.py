"""What plugins predict of an entry from the entries that a suite names as its stages."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from typing import NamedTuple

from polarbench.results.records import Point, Run


class Prediction(NamedTuple):
    point: Point
    figures: dict[str, float]
    formula: str


def predictions(run: Run) -> Iterator[Prediction]:
    """Plugins are loaded only for a run that has stages."""
    timed = {(point.label, point.level): point for point in run.points if point.info_mbps}
    for (label, level), point in timed.items():
        keys = [(stage, level) for stage in run.request.entries[label].stages]
        if keys and all(key in timed for key in keys):
            from polarbench.components.registry import predictors

            for predict in predictors():
                if figures := predict(point, [timed[key] for key in keys]):
                    yield Prediction(point, figures, (inspect.getdoc(predict) or "").split("\n")[0])
