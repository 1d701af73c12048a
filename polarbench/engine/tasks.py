"""What a worker does, be it a thread, a process or a Dask worker: make frames, and count."""

from __future__ import annotations

import bisect
import contextlib
import ctypes
import dataclasses
import functools
import sys
import threading
import time
from collections.abc import Sequence

import numpy as np

from polarbench import simd
from polarbench.components.answers import (
    checked_costs,
    checked_details,
    checked_payloads,
    require_bits,
)
from polarbench.components.blame import blaming
from polarbench.components.entries import Entry
from polarbench.components.interfaces import Channel, Code, Decoder
from polarbench.engine.call_cost import CallCost
from polarbench.engine.frames import Frames, batch_of, call_end, encoded, full_batch, make_frames
from polarbench.errors import InputError
from polarbench.results.counts import FALSE_ALARMS, ROUND_ERRORS, UNDETECTED, Counts

_local = threading.local()


class Bench:
    """One worker's own code, channel and decoder for an entry."""

    def __init__(self, entry: Entry) -> None:
        reuse_freed_memory()
        self._entry = entry
        self._base: Code = entry.code.build(entry.n, entry.k)
        self.channel: Channel = entry.channel.build()
        self.code = self._base
        self._level: float | None = None
        self._decoder: Decoder | None = None

    def move_to(self, level: float) -> None:
        if level == self._level:
            return
        with blaming(type(self._base)):
            code = self._base.at_snr(level) if self.channel.level == "snr" else self._base
        if self._decoder is None or code is not self.code:
            self._decoder = self._entry.decoder.build(code)
        self.code, self._level = code, level

    @property
    def decoder(self) -> Decoder:
        assert self._decoder is not None
        return self._decoder

    def frames(self, seed: int, batch: range) -> Frames:
        assert self._level is not None
        return make_frames(self.code, self.channel, seed, self._level, batch)

    def frames_at(self, seed: int, numbers: Sequence[int]) -> Frames:
        """The frames with these rising numbers."""
        parts, start = [], 0
        while start < len(numbers):
            batch = batch_of(numbers[start], self.code.n)
            own = numbers[start : (start := bisect.bisect_left(numbers, batch.stop))]
            first, last = own[0] - batch.start, own[-1] - batch.start
            # All but a last run of frames are copied, since a component may reuse its array.
            is_view = last - first + 1 == len(own) and start == len(numbers)
            rows = slice(first, last + 1) if is_view else np.subtract(own, batch.start)
            parts.append(self.frames(seed, batch)[rows])
        return Frames.joined(parts)

    def private(self, llrs: np.ndarray) -> np.ndarray:
        """The LLRs for the decoder. Only one that promises to leave them alone gets no copy."""
        return llrs if self.decoder.thread_safe else llrs.copy()

    def answers(self, frames: Frames) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The decoded payloads and their details, all checked, for a caller that keeps them."""
        require_bits(decoded := _decoded(self, frames).copy())
        return decoded, checked_details(self.decoder, len(decoded))

    def bursts(self, frames: Frames, decoded: np.ndarray) -> np.ndarray:
        """The wrong bits of each frame just decoded. Where nothing is sent, 1 for a false alarm."""
        if self.channel.sends_nothing:
            return checked_details(self.decoder, len(decoded))["valid"].astype(bool).astype(int)
        return bit_errors(frames.payloads, decoded)

    @functools.cached_property
    def call_cost(self) -> CallCost:
        frame = self.frames(0, range(1))

        def seconds_for(copies: int) -> float:
            frames, began = frame[np.zeros(copies, int)], time.perf_counter()
            _decoded(self, frames)
            return time.perf_counter() - began

        # It outlives the bench, which is built again whenever entries take turns.
        costs: dict[str, CallCost] = vars(_local).setdefault("costs", {})
        with blaming(type(self.decoder)):
            seconds_for(1)  # a first call may compile
            if self._entry.key not in costs:
                costs[self._entry.key] = CallCost.measured(seconds_for, full_batch(self.code.n))
        return costs[self._entry.key]


def bench_for(entry: Entry, level: float, keep: int = 1) -> Bench:
    """This worker's bench for an entry. It remembers the last `keep` entries."""
    benches: dict[str, Bench] = vars(_local).setdefault("benches", {})
    if entry.key not in benches:
        while len(benches) >= keep:
            del benches[next(iter(benches))]
        benches[entry.key] = Bench(entry)
    benches[entry.key].move_to(level)
    return benches[entry.key]


@simd.lean_kernel
def _count_differences(sent: np.ndarray, decoded: np.ndarray, counts: np.ndarray) -> None:
    k = sent.shape[1]
    for frame in range(len(sent)):
        a, b = simd.pointer(sent) + frame * k, simd.pointer(decoded) + frame * k
        rows_a, rows_b = simd.as_rows(a, 32), simd.as_rows(b, 32)
        total = 0
        for i in range(k >> 5):
            total += simd.count_ones(simd.mask_to_bits(rows_a[i] != rows_b[i]))
        for i in range(k & ~31, k):
            total += a[i] != b[i]
        counts[frame] = total


@simd.lean_kernel
def _count_likelier(
    rivals: np.ndarray, rows: np.ndarray, sent: np.ndarray, llrs: np.ndarray
) -> int:
    count, n = 0, sent.shape[1]
    for index in range(len(rows)):
        row, margin = rows[index], 0.0
        a, b = simd.pointer(rivals) + index * n, simd.pointer(sent) + row * n
        for start in range(0, n, 32):
            if start + 32 > n or simd.any_set(
                simd.as_rows(a + start, 32)[0] != simd.as_rows(b + start, 32)[0]
            ):
                for i in range(start, min(start + 32, n)):
                    if a[i] != b[i]:
                        margin += -llrs[row, i] if b[i] else llrs[row, i]
        count += margin < 0
    return count


def _ml_errors(bench: Bench, frames: Frames, decoded: np.ndarray, wrong: np.ndarray) -> int | None:
    """How many wrong answers are more likely than what was sent (Tal and Vardy's bound)."""
    answers = decoded.take(wrong, axis=0)
    require_bits(answers)  # any other value makes its frame wrong, so the rest need no look
    if not bench.channel.exact_llrs:
        return None
    return _count_likelier(encoded(bench.code, answers), wrong, frames.codewords, frames.llrs)


def _decoded(bench: Bench, frames: Frames) -> np.ndarray:
    try:
        answer = bench.decoder.decode(bench.private(frames.llrs))
    except InputError:
        if np.isnan(frames.llrs).any():  # which the decoder is right to refuse
            with blaming(type(bench.channel)):
                raise ValueError("it returned NaN: use 0 for a bit that is unknown") from None
        raise
    return checked_payloads(answer, frames.payloads.shape)


def bit_errors(payloads: np.ndarray, decoded: np.ndarray) -> np.ndarray:
    bursts = np.empty(len(decoded), np.int64)
    _count_differences(payloads, decoded, bursts)
    return bursts


@dataclasses.dataclass(frozen=True)
class Outcome:
    counts: Counts
    error_frames: list[int]
    bursts: list[int]  # the bit errors of each
    seconds: float


def _count_batch(bench: Bench, seed: int, numbers: Sequence[int], max_errors: int) -> Outcome:
    """Counts up to and including the last allowed error."""
    began, frames = time.perf_counter(), bench.frames_at(seed, numbers)
    with blaming(type(bench.decoder)):
        decoded = _decoded(bench, frames)
        bursts = bench.bursts(frames, decoded)
        wrong = bursts.nonzero()[0][:max_errors]
        used = int(wrong[-1]) + 1 if len(wrong) == max_errors else len(decoded)
        details = {FALSE_ALARMS: len(wrong)} if bench.channel.sends_nothing else {}
        for name, values in checked_details(bench.decoder, len(decoded)).items():
            for done in range(1, bench.code.harq_rounds) if name == "rounds" else ():
                is_missing = (values > done) | (bursts > 0)
                details[f"{ROUND_ERRORS}{done}"] = int(is_missing[:used].sum())
            if name == "valid":
                details[UNDETECTED] = int(np.count_nonzero(values[wrong]))
            elif values.dtype.kind != "f":
                details[name] = int(values[:used].sum())
        for name, cost in checked_costs(bench.decoder, len(decoded)).items():
            details[name] = cost * used if isinstance(cost, int) else int(cost[:used].sum())
        ml_errors = _ml_errors(bench, frames, decoded, wrong) if len(wrong) else 0
    sizes = bursts[wrong].tolist()  # for so few, NumPy would hold the GIL longer
    counts = Counts(
        frames=used,
        frame_errors=len(sizes),
        bit_errors=sum(sizes),
        bit_error_squares=sum(size * size for size in sizes),
        largest_burst=max(sizes, default=0),
        ml_errors=ml_errors,
        details=details,
    )
    failed = [numbers[row] for row in wrong.tolist()]
    return Outcome(counts, failed, sizes, time.perf_counter() - began)


def count_errors(entry: Entry, level: float, seed: int, span: range, max_errors: int) -> Outcome:
    """Simulate the frames of `span`, or those up to the error that makes `max_errors`."""
    bench = bench_for(entry, level)
    began = time.perf_counter()
    total, failed, bursts = Counts(), [], []
    while (start := span.start + total.frames) < span.stop and total.frame_errors < max_errors:
        numbers = range(start, min(call_end(start, entry.n), span.stop))
        batch = _count_batch(bench, seed, numbers, max_errors - total.frame_errors)
        total += batch.counts
        failed += batch.error_frames
        bursts += batch.bursts
    return Outcome(total, failed, bursts, time.perf_counter() - began)


def count_chosen(entry: Entry, level: float, seed: int, numbers: Sequence[int]) -> Outcome:
    """Simulate the frames with these rising numbers, which are no more than a full batch."""
    return _count_batch(bench_for(entry, level), seed, numbers, len(numbers))


def warm_up(entry: Entry, level: float) -> CallCost:
    """Build and compile everything, so that a point's time holds none of it."""
    bench = bench_for(entry, level)
    frames = bench.frames(0, range(1))
    bit_errors(frames.payloads, frames.payloads)
    _ml_errors(bench, frames, frames.payloads, np.arange(1))
    return bench.call_cost


_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_LARGEST_POOLED = 32 << 20  # glibc's own ceiling


@functools.cache
def reuse_freed_memory() -> None:
    """Raise glibc's thresholds to the highest that it would reach by itself.

    Dask's nanny pins them so low that page faults take two thirds of a fast simulation.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):  # another C library
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, _LARGEST_POOLED)
            mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_POOLED)
