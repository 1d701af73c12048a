"""The SC-Flip decoder: which frames are tried again, and when they stop."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from polarbench import Code, Decoder, InputError, Option
from polarbench_polar.code import DYNAMIC_BITS, PolarCode, design_of, polar_code_for
from polarbench_polar.construction.reliability import sc_errors
from polarbench_polar.decoding import advice
from polarbench_polar.flipping.candidates import Candidates

_DEFAULT_DEPTH, _DEFAULT_ALPHA = 3, 0.3
_LLRS_AT_ONCE = 1 << 18  # of tries that may prove needless; they stay in the second cache
_METRIC_BITS = 32


def _alphas(n: int, k: int, options: Mapping[str, Any]) -> tuple[float, ...]:
    return (0.1, 0.2, 0.3, 0.4, 0.6, 1.0) if options["order"] == "dynamic" else ()


class _Passes(NamedTuple):
    """One call of the inner decoder."""

    frames: np.ndarray
    counts: np.ndarray | bool
    """Whether a decoder that takes one try after another would have made each."""
    costs: Mapping[str, Any]


class ScFlip(Decoder):
    """SC that tries again with weak decisions inverted, until the CRC is right."""

    name = "sc-flip"
    other_names = ("scf", "dscf:order=dynamic", "scl-flip:inner=ssc-list", "sclf:inner=ssc-list")
    family = "polar"
    known_quirks = (DYNAMIC_BITS,)
    thread_safe = True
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
        self._flips, self._depth, self._alpha = flips, depth or 1, alpha or 0.0
        self._inner: Any = inner(code)
        if not hasattr(self._inner, "decode_flipped"):
            raise InputError(
                f"sc-flip cannot invert the decisions of {self._inner.name}, which has no method "
                "decode_flipped: use an SC or a list decoder"
            )
        self._first_candidates(np.ones((1, code.n), np.float32))  # which compiles the kernels
        for each in advice.advice(self.code, flips + 1):
            self.advise(*each)
        self.decode_batch(np.empty((0, code.n), np.float32))

    def _tried(self, llrs: np.ndarray, flips: np.ndarray, with_margins: bool) -> tuple[Any, ...]:
        payloads, margins = self._inner.decode_flipped(llrs, flips, with_margins)
        if with_margins:
            margins = np.ascontiguousarray(margins, np.float32)
            if margins.shape != (len(llrs), len(self.code.frozen)):
                raise ValueError("decode_flipped must give a margin for each input of each frame")
        if (valid := self._inner.details().get("valid")) is None:
            raise InputError(f"sc-flip needs the detail `valid` of {self._inner.name}, for its CRC")
        return np.asarray(payloads), np.asarray(valid, bool), margins

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        self._passes: list[_Passes] = []
        self._valid, self._retries = np.zeros(len(llrs), bool), np.zeros(len(llrs), np.int64)
        if not len(llrs):
            return np.empty((0, self.code.k), np.uint8)
        payloads, self._valid = self._inner.decode_checked(llrs)
        self._note(np.arange(len(llrs)), True)
        if self._flips and len(failed := np.flatnonzero(~self._valid)):
            self._retry(llrs, failed, payloads)
        return payloads

    def _note(self, frames: np.ndarray, counts: np.ndarray | bool) -> None:
        self._passes.append(_Passes(frames, counts, self._inner.frame_costs()))

    def _first_candidates(self, llrs: np.ndarray) -> Candidates:
        candidates = Candidates(len(llrs), max(self._flips, 1), self._depth, self._alpha)
        _, _, margins = self._tried(llrs, candidates.sets[:, 0], True)
        candidates.extend(np.arange(len(llrs)), 0, margins)
        return candidates

    def _retry(self, llrs: np.ndarray, failed: np.ndarray, payloads: np.ndarray) -> None:
        candidates, done = self._first_candidates(llrs[failed]), 0
        self._note(failed, True)
        places = np.arange(len(failed))  # among the failed frames, of those that are still open
        while done < self._flips and len(places):
            # Single flips are all known by now. Later ones seldom succeed, so several go at once.
            most = min(done, _LLRS_AT_ONCE // (len(places) * self.code.n), self._flips - done)
            width = max(most, 1) if self._depth == 1 else 1
            sets = candidates.sets[places, done + 1 : done + 1 + width].reshape(-1, self._depth)
            done += width
            frames, extends = failed[places].repeat(width), self._depth > 1 and done < self._flips
            found, is_right, margins = self._tried(llrs[frames], sets, extends)
            exists = sets[:, 0] >= 0
            is_right = (is_right & exists).reshape(-1, width)
            counts = exists & (is_right.cumsum(axis=1) == is_right).ravel()
            self._note(frames, counts)
            self._retries[frames[::width]] += counts.reshape(-1, width).sum(axis=1)
            wins = counts & is_right.ravel()
            payloads[frames[wins]], self._valid[frames[wins]] = found[wins], True
            is_open = ~self._valid[frames[::width]] & exists[::width]
            places = places[is_open]
            if extends:
                candidates.extend(places, done, margins[is_open])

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
