"""The throughput to expect of a decoder that falls back on a slower one.

From G. Sarkis, P. Giard, A. Vardy, C. Thibeault and W. J. Gross, "Increasing the Speed of Polar
List Decoders", IEEE Workshop on Signal Processing Systems, 2014.
"""

from __future__ import annotations

from polarbench import Point, hookimpl


@hookimpl
def polarbench_predictions(point: Point, stages: list[Point]) -> dict[str, float]:
    """Mb/s = k / ((1 - p) t1 + p t2), for the first stage's FER p and each stage's time a frame."""
    if len(stages) != 2:
        return {}
    first, second = stages
    p = first.fer or 0.0
    shares = (1 - p, first), (p, second)
    alone = sum(share * (stage.latency_us or 0.0) for share, stage in shares)
    batched = sum(share * stage.k / (stage.info_mbps or 1.0) for share, stage in shares)
    return {
        "first_stage_fer": p,
        "from_latencies_mbps": point.k / alone,
        "from_batches_mbps": point.k / batched,
        "measured_mbps": point.info_mbps or 0.0,
    }
