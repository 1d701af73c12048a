"""The SC-Flip decoder: which frames are tried again, and when they stop."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from polarbench import Code, Decoder, InputError, Option, simd
from polarbench_polar.code import DYNAMIC_BITS, PolarCode, design_of, polar_code_for
from polarbench_polar.construction.reliability import sc_errors
from polarbench_polar.decoding import advice
from polarbench_polar.flipping.candidates import Candidates

_DEFAULT_DEPTH, _DEFAULT_ALPHA = 3, 0.3
_LLRS_AT_ONCE = 1 << 18  # of tries that may prove needless; they stay in the second cache
_FEWEST_AT_ONCE = 24  # tries, by judgement: about what a call from Python costs
_METRIC_BITS = 32
_PROBES = 4


def _alphas(n: int, k: int, options: Mapping[str, Any]) -> tuple[float, ...]:
    return (0.1, 0.2, 0.3, 0.4, 0.6, 1.0) if options["order"] == "dynamic" else ()


def _shaped(values: Any, dtype: type, *shape: int) -> np.ndarray:
    array: np.ndarray = np.ascontiguousarray(values, dtype)
    if array.shape != shape:
        raise ValueError(f"its inner decoder gave the shape {array.shape} in place of {shape}")
    return array


class _Passes(NamedTuple):
    """One call of the inner decoder."""

    frames: np.ndarray
    counts: np.ndarray | bool
    """Whether a decoder that takes one try after another would have made each."""
    costs: Mapping[str, Any]


@simd.lean_kernel
def _take_first_right(
    frames: np.ndarray,
    sets: np.ndarray,
    found: np.ndarray,
    is_right: np.ndarray,
    outcomes: tuple,
    counts: np.ndarray,
    is_open: np.ndarray,
) -> None:
    """Each of the `is_open` frames has an equal run of the tries. Those up to a right one count."""
    (payloads, valid, retries), width = outcomes, len(frames) // len(is_open)
    for row, frame in enumerate(frames):
        counts[row] = sets[row, 0] >= 0 and not valid[frame]
        retries[frame] += counts[row]
        if counts[row] and is_right[row]:
            valid[frame] = True
            for i in range(payloads.shape[1]):
                payloads[frame, i] = found[row, i]
        is_open[row // width] = counts[row] and not valid[frame]


class ScFlip(Decoder):
    """SC that tries again with weak decisions inverted, until the CRC is right (Afisiadis et al.).

    Successive cancellation flip (SC-Flip) decodes a frame whose CRC is wrong up to `flips` more
    times, and returns the first word with a right CRC, or else that of the first pass. The details
    of a frame are `valid` if its CRC is right, and its `retries`. Each try is one more chance for a
    wrong word to pass a short CRC, which a run's `undetected` column shows.

    An input's margin is the magnitude of the LLR that decided it. In the plain order, each try
    inverts one input, in rising order of the first pass's margins, and the lower index first.
    `order=dynamic` is the dynamic SC-Flip (DSCF) of Chandesris et al., which needs true LLRs. A try
    inverts up to `depth` inputs, and each that fails offers its set with one later input more. A
    set ranks by its margins, plus ln(1 + exp(-`alpha`·m)) / `alpha` for each margin m up to its
    last input.

    `inner` is the decoder that runs, and its options follow, as in `sc-flip:flips=8,precision=i8`.
    The default, `fast-ssc`, splits only the pruned nodes that hold a flip, so its answers are those
    of bit-by-bit SC-Flip, but for ties in the first pass. A list gives SCL-Flip, as in
    `sc-flip:inner=ssc-list,L=4`. A flip then keeps the paths that a fork would drop, and the margin
    is the best of their metrics above the best of all. Dynamic frozen bits are worked out in each
    try.

    A decoder of your own needs the detail `valid`, and a method
    `decode_flipped(llrs, flips, with_margins)`. `flips` has a row for each frame, with the inputs
    to invert, padded with -1. It returns the payloads, and the margins in the shape
    (frames, len(code.frozen)), which are infinite at frozen inputs. They are not read unless
    `with_margins` is true.

    A frame costs the `operations` and `time_steps` of its passes. One that fails takes a further
    pass for its margins, in which no rate-1 or SPC node is pruned, unless the first cost the same.
    A list prunes none in any try, nor does SC before the last try with a `depth` above 1. Otherwise
    a flip in such a node of S bits adds 2(S - 1) operations and 2·log2 S steps. Each ranking of K
    inputs takes K·⌈log2(`flips` + 1)⌉ operations. With the mother length N, the candidates add
    `flips`·(32 + `depth`·log2 N) `memory_bits`.

    References:
        - O. Afisiadis, A. Balatsoukas-Stimming and A. Burg, "A low-complexity improved successive
          cancellation decoder for polar codes", Asilomar Conference, 2014.
        - L. Chandesris, V. Savin and D. Declercq, "Dynamic-SCFlip decoding of polar codes", IEEE
          Trans. Commun. 66(6), 2018.
        - F. Cheng, A. Liu, Y. Zhang and J. Ren, "Bit-flip algorithm for successive cancellation
          list decoder of polar codes", IEEE Access 7, 2019.
    """

    name = "sc-flip"
    other_names = ("scf", "dscf:order=dynamic", "scl-flip:inner=ssc-list", "sclf:inner=ssc-list")
    family = "polar"
    known_quirks = (DYNAMIC_BITS,)
    thread_safe = True
    refuses_nan = True
    options = (
        Option.integer("flips", 16, "most further tries", 0, 4096),
        Option.choice("order", ("plain", "dynamic"), "how the tries are ranked"),
        Option.integer("depth", None, "with order=dynamic: most decisions inverted; 3", 1, 16),
        Option.number("alpha", None, "with order=dynamic: scales the LLRs; 0.3", 0.01, 10).tunable(
            _alphas
        ),
        Option.decoder("inner", "fast-ssc", "the decoder whose decisions are inverted"),
    )
    code: PolarCode

    def __init__(
        self,
        code: Code,
        flips: int,
        order: str,
        depth: int | None,
        alpha: float | None,
        inner: Callable[[Code], Decoder],
    ) -> None:
        super().__init__(polar_code_for(self, code))
        if self.code.crc is None:
            raise InputError("sc-flip needs a code with a CRC, to know when to stop")
        if order == "dynamic":
            depth, alpha = depth or _DEFAULT_DEPTH, alpha or _DEFAULT_ALPHA
            self.settle("depth", depth)
            self.settle("alpha", alpha)
        elif (depth, alpha) != (None, None):
            raise InputError("depth and alpha have no effect in the plain order: add order=dynamic")
        self._depth, self._alpha = depth or 1, alpha or 0.0
        self._inner: Any = inner(code)
        if not hasattr(self._inner, "decode_flipped"):
            raise InputError(
                f"sc-flip cannot invert the decisions of {self._inner.name}, which has no method "
                "decode_flipped: use an SC or a list decoder"
            )
        for each in advice.advice(self.code, flips + 1):
            self.advise(*each)
        # Noise fails the CRC, which tests the inner decoder and compiles the kernels.
        noise = np.random.default_rng(0).standard_normal((_PROBES, code.n), np.float32)
        self._flips = min(flips, 1)
        self.decode_batch(noise)
        self._flips = flips

    def _tried(self, llrs: np.ndarray, flips: np.ndarray, with_margins: bool) -> tuple[Any, ...]:
        payloads, margins = self._inner.decode_flipped(llrs, flips, with_margins)
        if with_margins:
            margins = _shaped(margins, np.float32, len(llrs), len(self.code.frozen))
        valid = self._inner.details()["valid"]
        payloads = _shaped(payloads, np.uint8, len(llrs), self.code.k)
        return payloads, _shaped(valid, bool, len(llrs)), margins

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        self._passes: list[_Passes] = []
        self._valid, self._retries = np.zeros(len(llrs), bool), np.zeros(len(llrs), np.int64)
        if not len(llrs):
            return np.empty((0, self.code.k), np.uint8)
        payloads, valid = self._inner.decode_checked(llrs)
        payloads = _shaped(payloads, np.uint8, len(llrs), self.code.k)
        self._valid = _shaped(valid, bool, len(llrs))
        self._note(np.arange(len(llrs)), True)
        if self._flips and len(failed := np.flatnonzero(~self._valid)):
            self._retry(llrs, failed, payloads)
        return payloads

    def _note(self, frames: np.ndarray, counts: np.ndarray | bool) -> None:
        self._passes.append(_Passes(frames, counts, self._inner.frame_costs()))

    def _retry(self, llrs: np.ndarray, failed: np.ndarray, payloads: np.ndarray) -> None:
        candidates, done = Candidates(len(failed), self._flips, self._depth, self._alpha), 0
        found, is_right, margins = self._tried(llrs[failed], candidates.sets[:, 0], True)
        # An unpruned decoder would have had the margins from its first pass.
        first, again = self._passes[0].costs, self._inner.frame_costs()
        self._note(failed, not all(np.array_equal(first[name], again[name]) for name in first))
        # This pass may break ties in another way than the first.
        payloads[failed[is_right]], self._valid[failed] = found[is_right], is_right
        places = np.flatnonzero(~is_right)  # among the failed frames, of those that are still open
        candidates.extend(places, 0, margins[places])
        while done < self._flips and len(places):
            width = self._width(done, len(places))
            sets = candidates.sets[places, done + 1 : done + 1 + width].reshape(-1, self._depth)
            done += width
            frames, extends = failed[places].repeat(width), self._depth > 1 and done < self._flips
            found, is_right, margins = self._tried(llrs.take(frames, axis=0), sets, extends)
            counts, is_open = np.zeros(len(frames), bool), np.zeros(len(places), bool)
            outcomes = payloads, self._valid, self._retries
            _take_first_right(frames, sets, found, is_right, outcomes, counts, is_open)
            self._note(frames, counts)
            places = places[is_open]
            if extends:
                candidates.extend(places, done, margins[is_open])

    def _width(self, done: int, frames: int) -> int:
        """Single flips are all known early. Later ones seldom succeed, so several go at once."""
        wanted = max(done, _FEWEST_AT_ONCE // frames) if self._depth == 1 else 1
        return max(min(wanted, _LLRS_AT_ONCE // (frames * self.code.n), self._flips - done), 1)

    def details(self) -> dict[str, np.ndarray]:
        return {"valid": self._valid, "retries": self._retries}

    def frame_costs(self) -> dict[str, np.ndarray | int]:
        if not self._passes:
            return {}
        first, frames = self._passes[0].costs, len(self._valid)
        costs: dict[str, Any] = {name: np.zeros(frames, np.int64) for name in first}
        for name in costs.keys() - {"memory_bits"}:
            for each in self._passes:
                np.add.at(costs[name], each.frames, each.costs[name] * each.counts)
        if "operations" in costs:
            ranking = np.count_nonzero(~self.code.frozen) * self._flips.bit_length()
            rankings = np.minimum(self._retries, 1) if self._depth == 1 else self._retries
            costs["operations"] += ranking * rankings
        if "memory_bits" in costs:
            entry = _METRIC_BITS + self._depth * (len(self.code.frozen) - 1).bit_length()
            costs["memory_bits"] += first["memory_bits"] + self._flips * entry
        return costs

    def fer_by_luck(self, doubt: float) -> float:
        """A wrong word may pass the CRC in the first pass, or in any try before the right one."""
        bhattacharyya, crc = doubt, self.code.crc
        first_pass = sc_errors(design_of(self.code).fit, self.code.frozen, bhattacharyya)
        return min(first_pass, 1.0) / 2**crc.width if crc and self._flips else 0.0
