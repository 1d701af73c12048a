"""Whether an entry whose source has changed still does what a run recorded."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Sequence

from polarbench.campaigns.job import MAX_COUNT
from polarbench.catalogue.entries import Entry
from polarbench.catalogue.recipes import Recipe
from polarbench.errors import InputError
from polarbench.results.counts import UNDETECTED, Counts
from polarbench.results.estimations import Estimation
from polarbench.results.records import Point, Rules
from polarbench.results.streams import Stream
from polarbench.simulation import tasks
from polarbench.simulation.refining import Goal, refine
from polarbench.simulation.sampling import Workers, sample, wait_for

_SAMPLE_SECONDS = 2.0  # for each entry
_ENOUGH_ERRORS = 10
_FRAMES_PER_TASK = 16


@dataclasses.dataclass(frozen=True)
class Agreement:
    """The frames that were decoded again, and whether the trials agree. None without any."""

    wrong: int
    right: int
    in_trials: bool | None


def count_each(entry: Entry, level: float, seed: int, frames: Sequence[int]) -> list[Counts]:
    """A task: these frames, one by one."""
    return [tasks.count_errors(entry, level, seed, range(f, f + 1), 1).counts for f in frames]


def _differs(point: Point, stream: Stream, frame: int) -> InputError:
    was, now = ("wrong", "right") if frame in stream.error_frames else ("right", "wrong")
    return InputError(
        f"frame {frame} of seed {stream.seed} at {point.place} was {was} and is {now}"
    )


def _first_frames(
    point: Point, stream: Stream, entry: Entry, workers: Workers, seconds: float | None
) -> Stream:
    """As many as there is time for."""
    latest = Stream(stream.seed)

    def compare(so_far: Point) -> None:
        nonlocal latest
        (latest,) = so_far.streams
        recorded = {frame for frame in stream.error_frames if frame < latest.listed_frames}
        if unlike := recorded ^ {*latest.error_frames}:
            raise _differs(point, stream, min(unlike))

    rules = Rules(MAX_COUNT, stream.listed_frames, seconds)
    sample(point.with_streams([latest]), entry, rules, workers, compare)
    return latest


def _later_errors(
    point: Point, stream: Stream, entry: Entry, workers: Workers, start: int
) -> Counts:
    frames = [frame for frame in stream.error_frames if frame >= start]
    parts = [frames[i : i + _FRAMES_PER_TASK] for i in range(0, len(frames), _FRAMES_PER_TASK)]
    task = entry, point.channel_level, stream.seed
    futures, total = [workers.submit(count_each, *task, part) for part in parts], Counts()
    try:
        for part, future in zip(parts, futures, strict=True):
            for frame, counts in zip(part, wait_for(future, lambda: None), strict=True):
                if not counts.frame_errors:
                    raise _differs(point, stream, frame)
                total += counts
    finally:
        for future in futures:
            future.cancel()
    return total


def _require_same_answers(point: Point, before: Counts, now: Counts) -> None:
    """A worse decoder fails on the same frames too, but hardly with the same bits."""
    if names := before.details.keys() ^ now.details.keys():
        raise InputError(f"only one of the two reports {' and '.join(sorted(names))}")
    if before.frame_errors != now.frame_errors:  # the list of errors was cut
        return
    figures = {
        "bit errors": (before.bit_errors, now.bit_errors),
        "as the sum of their bursts' squares": (before.bit_error_squares, now.bit_error_squares),
        "ML errors": (before.ml_errors, now.ml_errors),
        "undetected errors": (before.details.get(UNDETECTED), now.details.get(UNDETECTED)),
    }
    for name, (old, new) in figures.items():
        if old != new and None not in (old, new):
            raise InputError(f"the wrong frames at {point.place} had {old} {name}, and have {new}")


class _FarEnough(Exception):
    pass


def _trials_agree(point: Point, stream: Stream, entry: Entry, workers: Workers) -> bool:
    """Take the trials again, up to the first that met an error."""
    recorded = stream.estimation
    assert recorded is not None
    try:
        goal = Goal(Recipe.parse("estimator", recorded.estimator), MAX_COUNT)
    except InputError:  # its plugin is not loaded
        return False
    latest = goal.fresh()

    def advance(estimation: Estimation) -> None:
        nonlocal latest
        latest = estimation
        if estimation.trials >= recorded.witness[0]:
            raise _FarEnough

    with contextlib.suppress(_FarEnough):
        if goal.continues(recorded):
            refine(latest, entry, point.channel_level, stream.seed, goal, workers, advance)
    pairs = zip(recorded.witness, latest.figures, strict=True)
    return all(math.isclose(*pair, rel_tol=1e-6) for pair in pairs)


def replay(curve: Sequence[Point], entry: Entry, workers: Workers) -> Agreement:
    """Raises InputError at the first frame that comes out otherwise."""
    ranked = sorted(curve, key=lambda point: point.quality)  # noisy levels tell soonest
    streams = [(point, stream) for point in ranked for stream in point.streams if stream.frames]
    wrong = sum(len(stream.error_frames) for _, stream in streams)

    def check_frames(seconds: float | None) -> int:
        checked = 0
        for point, stream in streams:
            first = _first_frames(point, stream, entry, workers, seconds)
            later = _later_errors(point, stream, entry, workers, first.frames)
            _require_same_answers(point, stream.counts, first.counts + later)
            checked += first.frames - first.counts.frame_errors
        return checked

    right = check_frames(_SAMPLE_SECONDS / max(len(streams), 1))
    estimated = [(p, s) for p, s in streams if s.estimation and s.estimation.witness]
    in_trials = _trials_agree(*estimated[-1], entry, workers) if estimated else None
    is_sample = wrong + right < sum(stream.listed_frames for _, stream in streams)
    if is_sample and wrong < _ENOUGH_ERRORS and not in_trials:
        right = check_frames(None)  # on easy frames all decoders agree, so a sample says nothing
    return Agreement(wrong, right, in_trials)
