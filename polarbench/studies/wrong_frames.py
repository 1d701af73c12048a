"""Rebuilds the frames that a point counted as wrong, from its seeds and its list of errors."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from polarbench.components.entries import Entry
from polarbench.components.recipes import code_identity
from polarbench.engine.frames import Frames, encoded, full_batch, noise_identity
from polarbench.engine.tasks import Bench
from polarbench.errors import InputError
from polarbench.results.counts import UNDETECTED
from polarbench.results.records import Point
from polarbench.results.streams import Stream
from polarbench.studies.provenance import provenance_of

_MOST_BYTES = 1 << 32  # by judgement, so that a long code is refused before it fills the memory
Arrays = dict[str, np.ndarray]


def _bench(entry: Entry, point: Point) -> Bench:
    """Refuses an entry that would make other frames."""
    bench, stored = Bench(entry), point.provenance
    bench.move_to(point.level.for_channel)
    files = provenance_of(entry, (), "", "").files
    changes = {
        "its code": code_identity(bench.code) != stored.code,
        "its noise source": noise_identity(bench.channel) != stored.noise,
        **{f"the file behind {k}": files[k] != v for k, v in stored.files.items() if k in files},
    }
    for what in (what for what, has_changed in changes.items() if has_changed):
        raise InputError(f"the frames of {point.label} cannot be rebuilt: {what} has changed")
    return bench


def _batches(bench: Bench, seed: int, numbers: Sequence[int]) -> Iterator[Arrays]:
    size = full_batch(bench.code.n)
    for own in (numbers[start : start + size] for start in range(0, len(numbers), size)):
        arrays = _decoded(bench, bench.frames_at(seed, own)[np.arange(len(own))])
        yield arrays | {"seed": np.full(len(own), seed), "frame": np.array(own)}


def _decoded(bench: Bench, frames: Frames) -> Arrays:
    decoded, details = bench.answers(frames)
    arrays = {"payload": frames.payloads, "codeword": frames.codewords, "llrs": frames.llrs}
    if "valid" in details:
        arrays["valid"] = details["valid"].astype(bool)
    if bench.channel.exact_llrs:
        for_sent = np.where(frames.codewords, -frames.llrs, frames.llrs).astype(np.float64)
        differs = encoded(bench.code, decoded) != frames.codewords
        with np.errstate(invalid="ignore"):  # opposite certainties prove nothing
            arrays["ml_error"] = np.sum(for_sent, axis=1, where=differs) < 0
    return arrays | {"decoded": decoded, "bursts": bench.bursts(frames, decoded)}


def _is_right(arrays: Arrays) -> np.ndarray:
    return arrays["bursts"] == 0


def _right_in(other: Point, entry_of: Callable[[Point], Entry], stream: Stream) -> Iterator[int]:
    """The stream's wrong frames that are right in `other`, which decodes any that it never saw."""
    theirs = next((s for s in other.streams if s.seed == stream.seed), Stream(stream.seed))
    seen, wrong = theirs.listed_frames, set(theirs.error_frames)
    yield from (frame for frame in stream.error_frames if frame < seen and frame not in wrong)
    if unseen := [frame for frame in stream.error_frames if frame >= seen]:
        entry = entry_of(other)
        with entry.naming():
            batches = _batches(_bench(entry, other), stream.seed, unseen)
            right = [frame for each in batches for frame in each["frame"][_is_right(each)].tolist()]
        yield from right


def _change(point: Point, arrays: Arrays) -> str:
    """How the answers differ from those that were counted."""
    if mended := int(_is_right(arrays).sum()):
        return f"{mended} of these {len(arrays['frame'])} frames now come out right"
    figures = {
        "bit errors": (point.bit_errors, arrays["bursts"].sum()),
        "undetected errors": (point.counts.details.get(UNDETECTED), np.sum(arrays.get("valid", 0))),
    }
    for name, (old, new) in figures.items() if len(arrays["frame"]) == point.frame_errors else ():
        if old not in (None, new):
            return f"these frames had {old} {name}, and now have {new}"
    return ""


def rebuilt_frames(
    point: Point, entry_of: Callable[[Point], Entry], limit: int | None, other: Point | None
) -> tuple[Arrays, str]:
    """The arrays of `WrongFrames`, and any sign that the decoder has changed."""
    listed = (
        (stream.seed, frame)
        for stream in point.streams
        for frame in (_right_in(other, entry_of, stream) if other else stream.error_frames)
    )
    chosen = list(itertools.islice(listed, limit))
    if len(chosen) > (most := _MOST_BYTES // (5 * point.n + 2 * point.k)):
        raise InputError(
            f"{len(chosen)} frames would take over 4 GB: set a limit of {most} or less"
        )
    with (entry := entry_of(point)).naming():
        bench = _bench(entry, point)
        parts = [{name: each[:0] for name, each in next(_batches(bench, 0, [0])).items()}]
        for seed, pairs in itertools.groupby(chosen, key=lambda pair: pair[0]):
            parts += _batches(bench, seed, [frame for _, frame in pairs])
    arrays = {name: np.concatenate([each[name] for each in parts]) for name in parts[0]}
    return arrays, _change(point, arrays)
