"""Times decoders alone on one worker, in short rounds that take the entries in turn."""

from __future__ import annotations

import dataclasses
import heapq
import statistics
import time
from collections.abc import Sequence

import numpy as np

from polarbench.components.answers import checked_details
from polarbench.components.blame import blaming
from polarbench.components.entries import Entry
from polarbench.components.interfaces import Decoder
from polarbench.engine.frames import batch_of, full_batch
from polarbench.engine.tasks import Bench, bench_for
from polarbench.results.records import Point

# The times are by judgement: a round is short, so that the machine drifts little between entries.
_BATCH_SECONDS = 0.04
_CALL_SECONDS, _LONGEST_CALL_SECONDS = 0.4, 10.0  # the second where a call has a fixed cost
_FIXED_COSTS = 1000  # in a call, since hard frames may pay the fixed cost many times over
_GROWTH = 16  # a few frames say little about the pace of many
_FIRST_FRAME = 1 << 40  # beyond any simulation
_LATENCY_SECONDS = 0.01
_SUSPECTS = 2  # the slowest single frames of a round, which are timed again
_REPEATS = 3
_ENOUGH_SECONDS = 2.0  # for all the rounds of one point
KEPT_BENCHES = 16  # entries that are timed in turn, all of which must fit in memory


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


def _own_cost(bench: Bench, frame: np.ndarray, first: float | None = None) -> float:
    """The best of a few tries, without the system's interruptions. A long one hardly has any."""
    best = first or _alone(bench, frame)
    for _ in range(_REPEATS - 1 if best < _CALL_SECONDS else 0):
        best = min(best, _alone(bench, frame))
    return best


def batch_frames(entry: Entry, level: float, seed: int, frame_seconds: float) -> int:
    """A batch stays whole unless that takes long, since a short one leaves lanes idle.

    `frame_seconds` is the count's pace, which in a short count may be mostly the cost of calls.
    """
    largest = full_batch(entry.n)
    count = max(1, min(largest, int(_CALL_SECONDS / frame_seconds)))
    if count == largest:
        return count
    bench = bench_for(entry, level, KEPT_BENCHES)
    cost, llrs = bench.call_cost, bench.frames(seed, batch_of(_FIRST_FRAME, entry.n)).llrs
    longest = min(_CALL_SECONDS + _FIXED_COSTS * cost.fixed_seconds, _LONGEST_CALL_SECONDS)
    while count < cost.ample_frames:
        with blaming(type(bench.decoder)):
            seconds = _seconds(bench.decoder, bench.private(llrs[:count]))
        most = min(cost.within(longest, count, seconds), _GROWTH * count)
        if most < min(2 * count, cost.ample_frames):
            break
        count = int(min(most, cost.ample_frames))
    return count


def time_round(
    entry: Entry, level: float, seed: int, index: int, error_frames: Sequence[int], count: int
) -> Round:
    """Time fresh batches of `count` frames, then single frames.

    The slowest frames are too rare to meet by chance. So the worst case also takes the frames
    that cost the most by the decoder's own details, and one that it is known to get wrong.
    """
    bench = bench_for(entry, level, KEPT_BENCHES)
    with blaming(type(bench.decoder)):
        return _round(bench, seed, index, error_frames, count)


def _round(bench: Bench, seed: int, index: int, error_frames: Sequence[int], count: int) -> Round:
    size, position = full_batch(bench.code.n), (index + 1) * _FIRST_FRAME  # new in every round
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
    costs = [_own_cost(bench, llrs[row], latencies[row]) for row in slowest]
    suspects = [hardest[1]] if hardest[0] else []
    suspects += [bench.frames_at(seed, [frame]).llrs[0] for frame in error_frames]
    costs += [_own_cost(bench, frame) for frame in suspects]
    return Round(frames, seconds, latencies, max(costs))


def has_enough(rounds: list[Round]) -> bool:
    """Whether a very slow decoder may skip its remaining rounds."""
    return sum(r.seconds + sum(r.latencies) + r.worst for r in rounds) > _ENOUGH_SECONDS


def timed(point: Point, rounds: list[Round]) -> Point:
    bits = point.k * sum(each.frames for each in rounds)
    latency = 1e6 * statistics.median(t for each in rounds for t in each.latencies)
    return dataclasses.replace(
        point,
        info_mbps=bits / sum(each.seconds for each in rounds) / 1e6,
        latency_us=latency,
        latency_max_us=max(latency, 1e6 * max(each.worst for each in rounds)),
    )
