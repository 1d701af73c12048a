"""The polar decoders: each is a choice of pruning and of kernels to run in turn."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import threading
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any, ClassVar

import numpy as np

from polarbench import Code, Decoder, InputError, Option, simd
from polarbench_polar.code import DYNAMIC_BITS, PolarCode, design_of
from polarbench_polar.construction.reliability import sc_errors
from polarbench_polar.decoding import advice, cosets, list_kernel, sc_batch, sc_single
from polarbench_polar.decoding.schedule import Pruning, flatten

MAX_LIST_SIZE = 1024  # each doubling takes one more bit of a path metric for the lane number
_MAX_LIST_CELLS = 1 << 28  # L·n, which is 1 GB of float32
_ANY_SIZE = 1 << 20  # the longest code
# At (2048, 1723), 3 or more gave as few errors as the exact node: see docs/methods/accuracy.md.
_DEFAULT_CHASE_RANKS = 4
_FLOAT32, _UINT8 = np.dtype(np.float32), np.dtype(np.uint8)

_Flags = tuple[np.ndarray, np.ndarray]  # for each frame: its CRC is right; it needed the list

# By judgement, as in `_typical_i8`: fine steps against room before saturation.
# benchmarks/fixed_point.py measures the loss.
_FINER_THAN_I8 = {"f32": 1.0, "i16": 16.0, "i8": 1.0}

_SC = Pruning()
_SSC = Pruning(rate_0=_ANY_SIZE, rate_1=_ANY_SIZE, skip_frozen=True)
_FAST_SSC = Pruning(_ANY_SIZE, _ANY_SIZE, _ANY_SIZE, _ANY_SIZE, skip_frozen=True)

_PRECISION = Option.precision(tuple(simd.PRECISIONS))
_LIST_SIZE = Option.integer("L", 32, "list size", 1, MAX_LIST_SIZE)
_NODES = (
    Option.choice("rate1", ("exact", "chase"), "how a rate-1 node finds its candidates"),
    Option.integer("c", None, "with rate1=chase: how many of the weakest bits may flip", 1, 256),
    Option.integer("spc", None, "largest SPC node; 0 for none, as with rate1=chase", 0, _ANY_SIZE),
)


def _typical_i8(sigma: float) -> float:
    """What a typical LLR becomes in 8 bits, for a code designed for this noise.

    An LLR of 1 takes four steps, and more at low rates, whose channel LLRs are mostly below 1.
    """
    tail = 2 / sigma * math.sqrt(2 / math.pi) * math.exp(-0.5 / sigma**2)
    mean_magnitude = 2 / sigma**2 * math.erf(1 / (sigma * math.sqrt(2))) + tail
    return min(max(4 * mean_magnitude, 4 + 2 * mean_magnitude), 48.0)


def _blank_rows(k: int) -> Iterator[np.ndarray]:
    """New arrays of k bits without end. Cutting them from a block is quicker than allocating."""
    count = 1 + (1 << 15) // k
    blocks = map(np.empty, itertools.repeat((count, k)), itertools.repeat(_UINT8))
    # Left to itself, an array's iterator ends by raising an IndexError, which is slow.
    return itertools.chain.from_iterable(map(itertools.islice, blocks, itertools.repeat(count)))


class _Stage:
    """A kernel with its workspace. It takes flat LLRs, and fills in payloads and CRC flags."""

    def __init__(self, kernel: Any, work: simd.Workspace) -> None:
        examples = np.empty(0, np.float32), np.empty(0, np.uint8), np.empty(0, bool)
        self.run: Callable[..., int] = simd.specialise(kernel, work, *examples)
        self.work = work


class _PolarDecoder(Decoder):
    """Runs successive cancellation, if it has a pruning for it, then ever longer lists."""

    family = "polar"
    known_quirks = (DYNAMIC_BITS,)
    thread_safe = True
    refuses_nan = True
    code: PolarCode

    def __init__(self, code: Code, precision: str, paths: int) -> None:
        if not isinstance(code, PolarCode):
            raise InputError(f"{self.name} needs a polarbench_polar.PolarCode")
        super().__init__(code)
        for each in advice.advice(code, paths):
            self.advise(*each)
        self._dtype = simd.PRECISIONS[precision]
        self._design = design_of(code)
        typical = _FINER_THAN_I8[precision] * _typical_i8(self._design.sigma)
        fit = self._design.fit
        self._new_intake = functools.partial(
            simd.intake, code.n, typical, length=fit.length, start=fit.sent.start, fill=math.inf
        )
        self._single: _Stage | None = None
        self._batch: _Stage | None = None
        self._lists: list[_Stage] = []
        self._lock = threading.Lock()  # kernels release the GIL, and share the workspaces
        self._flags: _Flags = np.empty(0, bool), np.empty(0, bool)
        self._idle_stages: list[tuple[Callable[..., int], simd.Workspace, _Flags]] = []
        self._blank_payloads = _blank_rows(code.k)
        # A batch costs as much as this many single frames, however few of its lanes are used.
        self._smallest_batch = sc_batch.lane_count(fit.length, self._dtype) // 4 + 2

    def _stage(self, module: ModuleType, steps: Any, *settings: int) -> _Stage:
        """Stages share nothing that they write, since a lone frame's runs without the lock."""
        parts = self._design.layout, self._new_intake(), steps, self._dtype
        return _Stage(module.decode, module.workspace(*parts, *settings))

    def _list_program(self, pruning: Pruning) -> cosets.Program:
        largest = list_kernel.largest_leaf(self._dtype)
        pruning = dataclasses.replace(
            pruning,
            rate_1=min(pruning.rate_1, largest),
            spc=min(pruning.spc, largest),
            skip_frozen=False,
        )
        return cosets.program(flatten(self.code.frozen, pruning), self.code.precoder)

    def _add_sc(self, pruning: Pruning) -> None:
        if self.code.precoder is not None:  # a list of one path is SC, with a frame in each lane
            self._single = self._batch = self._stage(list_kernel, self._list_program(pruning), 1, 0)
            return
        steps = flatten(self.code.frozen, pruning)
        self._single, self._batch, lone = (
            self._stage(module, steps) for module in (sc_single, sc_batch, sc_single)
        )
        self._idle_stages.append((lone.run, lone.work, (np.zeros(1, bool), np.zeros(1, bool))))

    def _add_lists(self, sizes: list[int], pruning: Pruning, chase_ranks: int = 0) -> None:
        if max(sizes, default=1) * len(self.code.frozen) > _MAX_LIST_CELLS:
            largest = _MAX_LIST_CELLS // len(self.code.frozen)
            raise InputError(f"at n={self.code.n}, L can be at most {largest}")
        program = self._list_program(pruning)
        self._lists = [self._stage(list_kernel, program, size, chase_ranks) for size in sizes]

    def _add_ssc_lists(self, sizes: list[int], rate1: str, c: int | None, spc: int | None) -> None:
        if rate1 == "chase":
            c = c or _DEFAULT_CHASE_RANKS
            self.settle("c", c)
        elif c is not None:
            raise InputError("c applies to the Chase node only: add rate1=chase, or leave c out")
        largest = list_kernel.largest_leaf(self._dtype)
        if spc is None:
            spc = 0 if rate1 == "chase" else min(largest, len(self.code.frozen) // 2)
            self.settle("spc", spc)
        self._add_lists(sizes, Pruning(_ANY_SIZE, _ANY_SIZE, _ANY_SIZE, spc), c or 0)

    def _require_crc(self) -> None:
        if self.code.crc is None:
            raise InputError(f"{self.name} needs a code with a CRC, to know when to use the list")

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        frames, n = llrs.shape
        if n != self.code.n or llrs.dtype.char != "f" or not llrs.flags.c_contiguous:
            raise InputError(f"expected contiguous float32 LLRs of shape (frames, {self.code.n})")
        payloads = np.empty((frames, self.code.k), np.uint8)
        valid = np.zeros(frames, bool)
        first = self._single if frames < self._smallest_batch else self._batch
        arrays = llrs.ravel(), payloads.ravel(), valid
        with self._lock:
            bad_frame = first.run(first.work, *arrays) if first else -1
            self._flags = valid, ~valid
            for stage in self._lists:
                if bad_frame < 0:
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

    def fer_by_luck(self, doubt: float) -> float:
        """The FER from wrong words of an adaptive decoder's first stage that pass the CRC."""
        bhattacharyya = doubt
        crc = self.code.crc
        if not (crc and self._single and self._lists):
            return 0.0
        first_stage = sc_errors(design_of(self.code).fit, self.code.frozen, bhattacharyya)
        return min(first_stage, 1.0) / 2**crc.width

    def details(self) -> dict[str, np.ndarray]:
        valid, needed_list = self._flags
        details = {"valid": valid.copy()} if self.code.crc else {}
        if self._single and self._lists:
            details["needed_list"] = needed_list.copy()
        return details


class Sc(_PolarDecoder):
    """Successive cancellation, bit by bit (Arıkan).

    Successive cancellation (SC) decides the inputs of a polar code in order, each from the
    channel's log-likelihood ratios (LLRs) and the decisions before it. It walks the whole decoding
    tree. Like all the built-in polar decoders, it uses the min-sum approximation, so the scale of
    the LLRs does not matter. A CRC only detects errors: the detail `valid` says whether it is
    right.

    `precision` is `f32`, or `i16` or `i8` for fixed point. Fixed point scales each frame by its own
    typical LLR magnitude, and saturates. Its loss is small on AWGN, but can be far larger with
    fading, since weak LLRs round to 0.

    On a code with dynamic frozen bits, such as `pac`, it runs as a list of one path, which is
    slower.

    References:
        - E. Arıkan, "Channel polarization: a method for constructing capacity-achieving codes for
          symmetric binary-input memoryless channels", IEEE Trans. Inf. Theory 55(7), 2009.
    """

    name = "sc"
    other_names: ClassVar[tuple[str, ...]] = "successive-cancellation", "scd"
    options = (_PRECISION,)
    _pruning: ClassVar[Pruning] = _SC

    def __init__(self, code: Code, precision: str) -> None:
        super().__init__(code, precision, paths=1)
        self._add_sc(self._pruning)


class Ssc(Sc):
    """SC with rate-0 and rate-1 nodes (Alamdar-Yazdi and Kschischang).

    Simplified successive cancellation (SSC) prunes the decoding tree of `sc`. A rate-0 node has
    only frozen inputs, and is skipped. A rate-1 node has none, and takes the hard decisions of its
    LLRs. The error rate is that of `sc`, as are `precision`, the detail `valid` and the handling of
    dynamic frozen bits.

    References:
        - A. Alamdar-Yazdi and F. R. Kschischang, "A simplified successive-cancellation decoder for
          polar codes", IEEE Communications Letters 15(12), 2011.
    """

    name = "ssc"
    other_names = ("simplified-sc",)
    _pruning = _SSC


class FastSsc(Sc):
    """SC with rate-0, rate-1, repetition and SPC nodes (Sarkis et al.).

    Fast simplified successive cancellation (Fast-SSC) prunes two more kinds of node than `ssc`. In
    a repetition node only the last input is unfrozen, and the sum of the LLRs decides it. In a
    single-parity-check (SPC) node only the first is frozen, and the weakest bit is flipped if the
    parity is odd. The error rate is that of `sc`, as are `precision`, the detail `valid` and the
    handling of dynamic frozen bits.

    References:
        - G. Sarkis, P. Giard, A. Vardy, C. Thibeault and W. J. Gross, "Fast polar decoders:
          algorithm and implementation", IEEE J. Sel. Areas Commun. 32(5), 2014.
    """

    name = "fast-ssc"
    other_names = "fssc", "fast-sc", "fsc"
    _pruning = _FAST_SSC


class ScList(_PolarDecoder):
    """List decoding, bit by bit (Tal and Vardy).

    Successive cancellation list (SCL) decoding follows both values of each unfrozen input, and
    keeps the `L` likeliest paths. It returns the best path with a right CRC, or else the best path.
    On a code with a CRC, that is CRC-aided SCL (CA-SCL), and the detail `valid` says whether the
    CRC was right. Dynamic frozen bits are worked out for each path. `ssc-list` has the same error
    rate, and is faster.

    `L` may be any number up to 1024, with L times the mother length at most 2^28. It uses the
    min-sum approximation, and `precision` is as for `sc`. Path metrics are float32 at every
    precision, and give up their lowest log2(2L) bits, at least 4, to a lane number. Metrics that
    close count as tied.

    References:
        - I. Tal and A. Vardy, "List decoding of polar codes", IEEE Trans. Inf. Theory 61(5), 2015.
        - A. Balatsoukas-Stimming, M. Bastani Parizi and A. Burg, "LLR-based successive cancellation
          list decoding of polar codes", IEEE Trans. Signal Processing 63(19), 2015.
    """

    name = "sc-list"
    options = (_LIST_SIZE, _PRECISION)

    def __init__(self, code: Code, L: int, precision: str) -> None:
        super().__init__(code, precision, paths=L)
        self._add_lists([L], _SC)


class SscList(_PolarDecoder):
    """List decoding on the pruned tree (Sarkis et al.).

    This is successive cancellation list (SCL) decoding with the nodes of `fast-ssc`, also called
    Fast-SSCL. It keeps the `L` likeliest paths, and returns the best one with a right CRC, or else
    the best. On a code with a CRC, that is CRC-aided SCL (CA-SCL). Its limits, its path metrics,
    `precision` and the detail `valid` are those of `sc-list`. Dynamic frozen bits are worked out
    for each path, inside pruned nodes too.

    A rate-1 node has no frozen input, and a single-parity-check (SPC) node only its first. In those
    nodes, each path forks on its weakest bit, then on the next, until no fork survives. So by
    default no candidate is dropped, and the error rate is that of `sc-list`. `spc` sets the size of
    the largest SPC node.

    `rate1=chase` is the Chase-like node of Sarkis et al., which may drop candidates. It tries
    single and double flips among the `c` weakest bits, 4 by default. It uses no SPC nodes unless
    `spc` is given.

    References:
        - G. Sarkis, P. Giard, A. Vardy, C. Thibeault and W. J. Gross, "Increasing the speed of
          polar list decoders", IEEE Workshop on Signal Processing Systems, 2014.
        - S. A. Hashemi, C. Condo and W. J. Gross, "Fast and flexible successive-cancellation list
          decoders for polar codes", IEEE Trans. Signal Processing 65(21), 2017.
    """

    name = "ssc-list"
    other_names = "scl", "ca-scl", "crc-scl", "list", "sscl", "fast-sscl", "fast-scl", "fscl"
    options = (_LIST_SIZE, *_NODES, _PRECISION)

    def __init__(self, code: Code, L: int, precision: str, **nodes: Any) -> None:
        super().__init__(code, precision, paths=L)
        self._add_ssc_lists([L], **nodes)


def _doubling(largest: int) -> list[int]:
    return [min(2 << step, largest) for step in range((largest - 1).bit_length())]


class AdaptiveScList(_PolarDecoder):
    """SC, then lists of 2, 4, ... L paths until the CRC is right (Li, Shen and Tse).

    Adaptive successive cancellation list (SCL) decoding runs `sc`, and then `sc-list` with ever
    more paths on the frames whose CRC is still wrong. So it needs a code with a CRC, and gets
    faster as the channel improves. The details of a frame are `valid` if its CRC is right, and
    `needed_list` if the first stage failed.

    With a short CRC, it sometimes accepts a wrong word from an early stage, and is then worse than
    the full list. A run's `undetected` column shows that.

    References:
        - B. Li, H. Shen and D. Tse, "An adaptive successive cancellation list decoder for polar
          codes with cyclic redundancy check", IEEE Communications Letters 16(12), 2012.
    """

    name = "adaptive-sc-list"
    options = ScList.options

    def __init__(self, code: Code, L: int, precision: str) -> None:
        super().__init__(code, precision, paths=max(L, 2))  # it needs its CRC
        self._require_crc()
        self._add_lists(_doubling(L), _SC)
        self._add_sc(_SC)


class AdaptiveSscList(_PolarDecoder):
    """Fast-SSC, then ssc-list where the CRC is wrong (Sarkis et al.).

    This is adaptive CRC-aided successive cancellation list (CA-SCL) decoding on the pruned tree. It
    runs `fast-ssc` first. A frame whose CRC is wrong goes to `ssc-list` with `L` paths, which is
    called partially adaptive (PA-SCL). With `growth=double` it goes through lists of 2, 4, ... L
    paths until the CRC is right, which is called fully adaptive (FA-SCL). The other options are
    those of `ssc-list`.

    It needs a code with a CRC, and gets faster as the channel improves. The details of a frame are
    `valid` if its CRC is right, and `needed_list` if the first stage failed. With a short CRC, it
    sometimes accepts a wrong word from an early stage, and is then worse than the full list. A
    run's `undetected` column shows that.

    References:
        - G. Sarkis, P. Giard, A. Vardy, C. Thibeault and W. J. Gross, "Increasing the speed of
          polar list decoders", IEEE Workshop on Signal Processing Systems, 2014.
    """

    name = "adaptive-ssc-list"
    other_names = "ascl", "adaptive-scl", "ad-scl", "pa-scl", "fa-scl:growth=double"
    options = (
        _LIST_SIZE,
        Option.choice("growth", ("jump", "double"), "straight to L, or through 2, 4, ..."),
        *_NODES,
        _PRECISION,
    )

    def __init__(self, code: Code, L: int, growth: str, precision: str, **nodes: Any) -> None:
        super().__init__(code, precision, paths=max(L, 2))  # it needs its CRC
        self._require_crc()
        self._add_ssc_lists([L] if growth == "jump" else _doubling(L), **nodes)
        self._add_sc(_FAST_SSC)
