"""Times decoders alone on one worker, in short rounds that take the entries in turn."""

from __future__ import annotations

import dataclasses
import heapq
import statistics
import time
from collections.abc import Sequence

import numpy as np

from polarbench.answers import checked_details
from polarbench.catalogue.blame import blaming
from polarbench.catalogue.entries import Entry
from polarbench.interfaces import Decoder
from polarbench.results.records import Point
from polarbench.simulation.frames import batch_of, full_batch
from polarbench.simulation.tasks import Bench, bench_for

ROUNDS = 5
_BATCH_SECONDS = 0.04
_LATENCY_SECONDS = 0.01
_SUSPECTS = 2
_REPEATS = 3
_ENOUGH_SECONDS = 2.0
KEPT_BENCHES = 16


@dataclasses.dataclass(frozen=True)
class Round:
    frames: int
    seconds: float
    latencies: list[float]
    worst: float


def _seconds(decoder: Decoder, llrs: np.ndarray) -> float:
    began = time.perf_counter()
    decoder.decode(llrs)
    return time.perf_counter() - began


def _alone(bench: Bench, frame: np.ndarray) -> float:
    return _seconds(bench.decoder, bench.private(frame))


def time_round(
    entry: Entry,
    level: float,
    seed: int,
    index: int,
    error_frames: Sequence[int],
    frame_seconds: float,
) -> Round:
    """Time fresh batches, then single frames.

    The slowest frames are too rare to meet by chance. So the worst case also takes the frames
    that cost the most by the decoder's own details, and one that it is known to get wrong.
    """
    bench = bench_for(entry, level, KEPT_BENCHES)
    with blaming(type(bench.decoder)):
        return _round(bench, seed, index, error_frames, frame_seconds)


def _round(
    bench: Bench, seed: int, index: int, error_frames: Sequence[int], frame_seconds: float
) -> Round:
    size = full_batch(bench.code.n)
    position = (index + 1) << 40  # beyond any simulation, and new in every round
    # A batch stays whole unless that takes long, since a short one leaves lanes idle.
    count = max(1, min(size, int(10 * _BATCH_SECONDS / frame_seconds)))

    llrs = bench.frames(seed, batch_of(position, bench.code.n)).llrs
    _seconds(bench.decoder, bench.private(llrs[: max(1, count // 8)]))
    frames, seconds, hardest = 0, 0.0, (0, llrs[0])
    deadline = time.perf_counter() + _BATCH_SECONDS
    while not frames or time.perf_counter() < deadline:
        position += size
        llrs = bench.frames(seed, batch_of(position, bench.code.n)).llrs
        seconds += _seconds(bench.decoder, bench.private(llrs[:count]))
        frames += count
        details = checked_details(bench.decoder, count)
        effort = sum((v for name, v in details.items() if name != "valid"), np.zeros(count, int))
        if effort.max() > hardest[0]:
            hardest = effort.max(), llrs[effort.argmax()].copy()

    latencies: list[float] = []
    deadline = time.perf_counter() + _LATENCY_SECONDS
    while not latencies or (time.perf_counter() < deadline and len(latencies) < size):
        latencies.append(_alone(bench, llrs[len(latencies)]))

    slowest = heapq.nlargest(_SUSPECTS, range(len(latencies)), latencies.__getitem__)
    suspects = [llrs[row] for row in slowest] + ([hardest[1]] if hardest[0] else [])
    for frame in error_frames:
        batch = batch_of(frame, bench.code.n)
        suspects.append(bench.frames(seed, batch).llrs[frame - batch.start])
    # The best of a few tries is the frame's own cost, without the system's interruptions.
    repeats = _REPEATS if frame_seconds < _BATCH_SECONDS else 1
    worst = max(min(_alone(bench, frame) for _ in range(repeats)) for frame in suspects)
    return Round(frames, seconds, latencies, worst)


def has_enough(rounds: list[Round]) -> bool:
    """Whether a very slow decoder may skip its remaining rounds."""
    return sum(each.seconds + sum(each.latencies) for each in rounds) > _ENOUGH_SECONDS


def timed(point: Point, rounds: list[Round]) -> Point:
    bits = point.k * sum(each.frames for each in rounds)
    latency = 1e6 * statistics.median(t for each in rounds for t in each.latencies)
    return dataclasses.replace(
        point,
        info_mbps=bits / sum(each.seconds for each in rounds) / 1e6,
        latency_us=latency,
        latency_max_us=max(latency, 1e6 * max(each.worst for each in rounds)),
    )
