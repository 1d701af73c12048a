"""The throughput to expect of a decoder that falls back on a slower one.

T = k / ((1 - p)·t₁ + p·t₂), where p is the FER of the first stage. From G. Sarkis et al.,
"Increasing the Speed of Polar List Decoders", 2014.
"""

from __future__ import annotations

import dataclasses

from polarbench.results.records import Run


@dataclasses.dataclass(frozen=True)
class Prediction:
    label: str
    level: float
    first_stage_fer: float
    from_latencies_mbps: float
    from_batches_mbps: float
    measured_mbps: float


def predictions(run: Run) -> list[Prediction]:
    timed = {(point.label, point.level): point for point in run.points if point.info_mbps}
    found = []
    for (label, level), point in timed.items():
        stages = [timed.get((each, level)) for each in run.stages.get(label, ())]
        if len(stages) != 2 or not (stages[0] and stages[1]):
            continue
        p = stages[0].fer or 0.0
        shares = ((1 - p, stages[0]), (p, stages[1]))
        alone = sum(share * (stage.latency_us or 0.0) for share, stage in shares)
        batched = sum(share * stage.k / (stage.info_mbps or 1.0) for share, stage in shares)
        rates = point.k / alone, point.k / batched, point.info_mbps or 0.0
        found.append(Prediction(label, level, p, *rates))
    return found
