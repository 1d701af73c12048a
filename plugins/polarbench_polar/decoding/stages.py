"""What the polar decoders share: successive cancellation and lists, run in turn as stages."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from polarbench import Code, Decoder, InputError, simd
from polarbench_polar.code import (
    DYNAMIC_BITS,
    Design,
    PolarCode,
    design_of,
    frame_count,
    polar_code_for,
)
from polarbench_polar.construction.reliability import sc_errors
from polarbench_polar.decoding import (
    advice,
    cosets,
    cost,
    list_kernel,
    sc_batch,
    sc_single,
    soft_output,
)
from polarbench_polar.decoding.arithmetic import Arithmetic
from polarbench_polar.decoding.flipped import FlippedPass
from polarbench_polar.decoding.schedule import Pruning, flatten
from polarbench_polar.decoding.soft_output import Paths

_MAX_LIST_CELLS = 1 << 28  # L·n, which is 1 GB of float32
_PATH_BITS_AT_ONCE = 1 << 17  # as float64, they stay in the second cache
_STRONGEST_LLR = 1000.0  # it leaves no doubt, and yet rounds none of the others away
_FLOAT32, _UINT8 = np.dtype(np.float32), np.dtype(np.uint8)

_Flags = tuple[np.ndarray, ...]  # for each frame: its CRC is right; it needed each of the lists


def _blank_rows(k: int) -> Iterator[np.ndarray]:
    """New arrays of k bits without end. Cutting them from a block is quicker than allocating."""
    count = 1 + (1 << 15) // k
    blocks = map(np.empty, itertools.repeat((count, k)), itertools.repeat(_UINT8))
    # Left to itself, an array's iterator ends by raising an IndexError, which is slow.
    return itertools.chain.from_iterable(map(itertools.islice, blocks, itertools.repeat(count)))


class _Stage:
    """A kernel with its workspace. It takes flat LLRs, and fills in payloads and CRC flags.

    Stages share nothing that they write, since a lone frame's runs without the lock.
    """

    def __init__(self, kernel: Any, work: simd.Workspace, own_cost: cost.Cost) -> None:
        examples = np.empty(0, np.float32), np.empty(0, np.uint8), np.empty(0, bool)
        self.run: Callable[..., int] = simd.specialise(kernel, work, *examples)
        self.work, self.cost = work, own_cost


class StagedDecoder(Decoder):
    """Runs successive cancellation, if it has a pruning for it, then ever longer lists."""

    family = "polar"
    known_quirks = (DYNAMIC_BITS,)
    thread_safe = True
    refuses_nan = True
    code: PolarCode
    _sc_pruning: Pruning
    _paths = 1
    _flipped_costs: tuple[_Flags, dict[str, Any]] | None = None  # with the flags of their batch

    def __init__(self, code: Code, paths: int, precision: str, widths: Mapping[str, Any]) -> None:
        code = polar_code_for(self, code)
        super().__init__(code)
        for each in advice.advice(code, paths):
            self.advise(*each)
        self._design = design_of(code)
        self._arithmetic = Arithmetic.of(self, self._design, paths, precision, widths)
        self._single: _Stage | None = None
        self._batch: _Stage | None = None
        self._lists: list[_Stage] = []
        self._lock = threading.Lock()  # kernels release the GIL, and share the workspaces
        self._flags: _Flags = (np.empty(0, bool),)
        self._idle_stages: list[tuple[Callable[..., int], simd.Workspace, _Flags]] = []
        self._blank_payloads = _blank_rows(code.k)
        # A batch costs as much as this many single frames, however few of its lanes are used.
        lanes = sc_batch.lane_count(len(code.frozen), self._arithmetic.dtype)
        self._smallest_batch = lanes // 4 + 2

    def _list_program(self, pruning: Pruning) -> cosets.Program:
        kinds = ("rate_1", "spc", *("rate_0", "repetition") * bool(self._arithmetic.widths))
        sizes = {kind: min(getattr(pruning, kind), self._arithmetic.largest_leaf) for kind in kinds}
        pruning = dataclasses.replace(pruning, **sizes, skip_frozen=False)
        return cosets.program(flatten(self.code.frozen, pruning), self.code.precoder)

    def _add_sc(self, pruning: Pruning) -> None:
        layout, arithmetic = self._design.layout, self._arithmetic
        self._sc_pruning, steps = pruning, flatten(self.code.frozen, pruning)
        own_cost = cost.of_sc(steps, arithmetic)
        if self.code.precoder is not None:  # a list of one path is SC, with a frame in each lane
            work = list_kernel.workspace(layout, self._list_program(pruning), arithmetic, 1, 0)
            self._single = self._batch = _Stage(list_kernel.decode, work, own_cost)
            return
        self._single, self._batch, lone = (
            _Stage(module.decode, module.workspace(layout, steps, arithmetic), own_cost)
            for module in (sc_single, sc_batch, sc_single)
        )
        self._idle_stages.append((lone.run, lone.work, (np.zeros(1, bool),)))

    def lane_workspace(self, design: Design) -> simd.Workspace:
        """For `sc_batch` with its SC stage, on another code that has the same frozen inputs."""
        arithmetic = dataclasses.replace(self._arithmetic, design=design)
        return sc_batch.workspace(
            design.layout, flatten(self.code.frozen, self._sc_pruning), arithmetic
        )

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        return self._decode_with(llrs, self._lists)

    @functools.cached_property
    def _bit_by_bit(self) -> cosets.Program:
        """A list's steps with one fork in a leaf."""
        length = len(self.code.frozen)
        return self._list_program(Pruning(rate_0=length, repetition=length))

    @functools.cached_property
    def _flipped(self) -> FlippedPass:
        if self._lists or self.code.precoder is not None:
            return FlippedPass.of_list(self._bit_by_bit, self._arithmetic, self._paths)
        return FlippedPass.of_sc(self.code.frozen, self._sc_pruning, self._arithmetic)

    def decode_flipped(
        self, llrs: np.ndarray, flips: np.ndarray, with_margins: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The description of `sc-flip` says what it takes and returns."""
        frame_count(self.code, llrs)
        with self._lock:
            payloads, valid, margins = self._flipped.run(llrs, flips, with_margins)
            self._flags = (valid,)
            self._flipped_costs = self._flags, self._flipped.costs(flips, with_margins)
        return payloads, margins

    def _decode_with(self, llrs: np.ndarray, lists: Sequence[_Stage]) -> np.ndarray:
        frames = frame_count(self.code, llrs)
        payloads = np.empty((frames, self.code.k), np.uint8)
        valid = np.zeros(frames, bool)
        first = self._single if frames < self._smallest_batch else self._batch
        arrays = llrs.ravel(), payloads.ravel(), valid
        with self._lock:
            bad_frame = first.run(first.work, *arrays) if first else -1
            self._flags = (valid,)
            for stage in lists:
                if bad_frame < 0:
                    self._flags += (~valid,)
                    bad_frame = stage.run(stage.work, *arrays)
        if bad_frame >= 0:
            raise InputError(f"frame {bad_frame} holds NaN: use 0 for a bit that is unknown")
        return payloads

    def decode(self, llrs: Any) -> np.ndarray:
        # The general path would double one frame's time. Even a lock or a look at the shape shows,
        # so the stage is borrowed from a list, and its kernel checks the length and the stride.
        if type(llrs) is np.ndarray and llrs.ndim == 1 and llrs.dtype is _FLOAT32:
            try:
                run, work, flags = stage = self._idle_stages.pop()
            except IndexError:
                return super().decode(llrs)
            payload = next(self._blank_payloads)
            is_done = run(work, llrs, payload, flags[0]) == -1 and (not self._lists or flags[0][0])
            self._flags = flags
            self._idle_stages.append(stage)
            if is_done:
                return payload
        return super().decode(llrs)

    def details(self) -> dict[str, np.ndarray]:
        valid, *needed = self._flags
        details = {"valid": valid.copy()} if self.code.crc else {}
        if self._single and self._lists:
            details["needed_list"] = needed[0].copy() if needed else np.zeros_like(valid)
        return details

    def frame_costs(self) -> dict[str, np.ndarray | int]:
        if self._flipped_costs and self._flipped_costs[0] is self._flags:
            return self._flipped_costs[1]
        first, *later = [self._single, *self._lists] if self._single else self._lists
        costs: dict[str, Any] = first.cost._asdict()
        for stage, has_run in zip(later, self._flags[1:], strict=False):
            costs["operations"] += stage.cost.operations * has_run
            costs["time_steps"] += stage.cost.time_steps * has_run
        # The longest list's memory serves all stages.
        return costs | {"memory_bits": later[-1].cost.memory_bits} if later else costs


class ListDecoder(StagedDecoder):
    """It also hands over its paths, and gives soft output from them."""

    _p_correct: tuple[_Flags, np.ndarray] | None = None  # with the flags of its batch

    def _add_lists(self, sizes: Sequence[int], pruning: Pruning, chase_ranks: int = 0) -> None:
        self._paths = max(sizes, default=1)
        if self._paths * len(self.code.frozen) > _MAX_LIST_CELLS:
            largest = _MAX_LIST_CELLS // len(self.code.frozen)
            raise InputError(f"at n={self.code.n}, L can be at most {largest}")
        program = self._list_program(pruning)
        for size in sizes:
            settings = self._arithmetic, size, chase_ranks
            work = list_kernel.workspace(self._design.layout, program, *settings)
            own_cost = cost.of_list(program.steps, *settings)
            self._lists.append(_Stage(list_kernel.decode, work, own_cost))

    def _require_crc(self) -> None:
        if self.code.crc is None:
            raise InputError(f"{self.name} needs a code with a CRC, to know when to use the list")

    def fer_by_luck(self, doubt: float) -> float:
        """The FER from wrong words of an adaptive decoder's first stage that pass the CRC."""
        bhattacharyya = doubt
        crc = self.code.crc
        if not (crc and self._single and self._lists):
            return 0.0
        first_stage = sc_errors(self._design.fit, self.code.frozen, bhattacharyya)
        return min(first_stage, 1.0) / 2**crc.width

    def _in_parts(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        size = max(_PATH_BITS_AT_ONCE // (self._paths * len(self.code.frozen)), 1)
        return (rows[start : start + size] for start in range(0, len(rows), size))

    def _search(self, kernel: Any, work: simd.Workspace, llrs: np.ndarray) -> Paths:
        shape, length = (len(llrs), work.list_size), len(self.code.frozen)
        codewords, metrics = np.empty((*shape, length), np.uint8), np.empty(shape, np.float32)
        unvisited = np.empty((len(llrs), list_kernel.lanes_for(work.list_size)), np.float32)
        found = simd.Workspace(
            codewords=codewords.ravel(),
            metrics=metrics.ravel(),
            unvisited=unvisited.ravel(),
            lanes=unvisited.shape[1],
        )
        with self._lock:
            if kernel(work, llrs.ravel(), found, np.zeros(len(llrs), bool)) >= 0:
                raise InputError("the LLRs hold NaN: use 0 for a bit that is unknown")
        payloads, valid = self.code.read_out(codewords.reshape(-1, length))
        payloads, is_reached = payloads.reshape(*shape, -1), metrics < np.inf
        payloads[~is_reached] = 0
        return Paths(codewords, metrics, payloads, valid.reshape(shape) & is_reached, unvisited)

    def decode_list_batch(self, llrs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each frame gets the paths of the stage that decided it."""
        first, shape = self._decode_with(llrs, ()), (len(llrs), self._paths)
        (is_done,) = self._flags
        payloads = np.zeros((*shape, self.code.k), np.uint8)
        metrics, valid = np.full(shape, np.inf, np.float32), np.zeros(shape, bool)
        if self._single:
            payloads[:, 0], metrics[:, 0], valid[:, 0] = first, 0, is_done
        for stage in self._lists:
            self._flags += (~is_done,)
            for rows in self._in_parts(np.flatnonzero(~is_done)):
                paths = self._search(list_kernel.paths, stage.work, llrs[rows])
                own = rows, slice(stage.work.list_size)
                payloads[own], metrics[own], valid[own] = paths.payloads, paths.metrics, paths.valid
                is_done[rows] = paths.valid.any(axis=1)
        return payloads, metrics, valid

    @functools.cached_property
    def _exact_list(self) -> simd.Workspace:
        settings = Arithmetic(self._design), self._paths, 0
        return list_kernel.workspace(self._design.layout, self._bit_by_bit, *settings)

    @functools.cached_property
    def _always_zero(self) -> np.ndarray:
        return soft_output.always_zero(self.code)

    def decode_soft_batch(self, llrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self._arithmetic.widths:
            raise InputError(
                f"with llr-bits, {self.name} has no soft output, which takes floating point: "
                "leave llr-bits out, or take the integer metrics of decode_list"
            )
        payloads = self.decode_batch(llrs)
        soft, p_correct = np.empty_like(llrs), np.empty(len(llrs))
        for rows in self._in_parts(np.arange(len(llrs))):
            given = np.clip(llrs[rows], -soft_output.CERTAIN, soft_output.CERTAIN)
            own = np.clip(given, -_STRONGEST_LLR, _STRONGEST_LLR)
            own[:, self._always_zero] = given[:, self._always_zero] = soft_output.CERTAIN
            paths = self._search(list_kernel.exact_paths, self._exact_list, own)
            found, p_correct[rows] = soft_output.posteriors(self.code, own, paths, payloads[rows])
            soft[rows] = np.clip(found + (given - own), -soft_output.CERTAIN, soft_output.CERTAIN)
        self._p_correct = self._flags, p_correct
        return soft, payloads

    def details(self) -> dict[str, np.ndarray]:
        details = super().details()
        if self._p_correct and self._p_correct[0] is self._flags:
            details["p_correct"] = self._p_correct[1].copy()
        return details
