"""The ensemble decoder."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from polarbench import Code, Decoder, InputError, Option, simd
from polarbench_polar import words
from polarbench_polar.code import PolarCode, bare_code, design_of, frame_count, polar_code_for
from polarbench_polar.decoding import advice
from polarbench_polar.decoding.decoders import FastSsc
from polarbench_polar.decoding.stages import StagedDecoder
from polarbench_polar.ensemble import kernel
from polarbench_polar.ensemble.automorphisms import distinct_automorphisms

_BITS_AT_ONCE = 1 << 17  # as LLRs, they stay in the second cache
_FEWEST_AT_ONCE = 256  # frames of the inner decoder, so that its lanes are in use


class Ensemble(Decoder):
    """Automorphism ensemble decoding around SC, a list or BP (Geiselhart et al.)."""

    name = "aed"
    other_names = "ae", "ae-sc", "aut-sc", "ae-scl:inner=ssc-list", "ae-bp:inner=polar-bp"
    family = "polar"
    thread_safe = True
    options = (
        Option.integer("size", 8, "decoders in the ensemble", 1, 1024),
        Option.integer("seed", 0, "draws the permutations", 0, 2**32 - 1).tunable((1, 2, 3)),
        Option.decoder("inner", "fast-ssc", "the decoder of each permutation"),
    )
    code: PolarCode

    def __init__(self, code: Code, size: int, seed: int, inner: Callable[[Code], Decoder]) -> None:
        super().__init__(polar_code_for(self, code))
        self._bare = bare_code(self.code)
        self._inner = inner(self._bare)
        self.permutations = self._drawn(size, seed)
        self._paths = self._list_size() if self.code.crc else 1
        for each in advice.advice(self.code, size * self._paths):
            self.advise(*each)
        n = self._bare.n
        self._work = simd.Workspace(
            code=design_of(self.code).layout,
            size=size,
            paths=self._paths,
            permutations=self.permutations.ravel(),
            bits=np.zeros(n, np.uint8),
            codeword=words.word_buffer(n),
            scratch=words.word_buffer(n),
        )
        self._valid = np.empty(0, bool)
        self._costs: list[tuple[int, dict[str, Any]]] = []

    def _drawn(self, size: int, seed: int) -> np.ndarray:
        judge = self._inner
        if isinstance(judge, StagedDecoder):  # whose ties in fixed point would pass for differences
            judge = FastSsc(self._bare, "f32")
        found = distinct_automorphisms(
            self.code.frozen, lambda llrs: self._bare.encode(judge.decode(llrs)), size, seed
        )
        if len(found) < size:
            raise InputError(self._why_too_few(len(found)))
        return found

    def _why_too_few(self, count: int) -> str:
        name = self._inner.name
        fix = "a code with more of them, such as polar:construction=symmetric"
        if count == 1:
            return (
                f"aed gains nothing on this code, since {name} decodes alike under all its affine "
                f"automorphisms: use {fix}"
            )
        return (
            f"{name} can tell only {count} of this code's affine automorphisms apart: "
            f"give size={count}, or use {fix}"
        )

    def _list_size(self) -> int:
        try:
            return self._inner.decode_list(np.ones(self._bare.n))[1].size
        except InputError:
            return 1

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        frames, (size, n) = frame_count(self.code, llrs), self.permutations.shape
        root = llrs if self.code.n == n else self.code.root_llrs(llrs)
        payloads, valid = np.empty((frames, self.code.k), np.uint8), np.empty(frames, bool)
        step = max(max(_BITS_AT_ONCE // n, _FEWEST_AT_ONCE) // (size * self._paths), 1)
        room, costs = np.empty((min(step, frames) * size, n), np.float32), []
        for part in (slice(start, start + step) for start in range(0, frames, step)):
            copies = room[: len(valid[part]) * size]
            kernel.permute(root[part], self.permutations, copies)
            kernel.choose(
                self._work, copies, *self._candidates(copies), payloads[part], valid[part]
            )
            costs.append((len(copies), self._inner.frame_costs()))
        self._valid, self._costs = valid, costs
        return payloads

    def _candidates(self, copies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self._paths > 1:
            found, metrics, _ = self._inner.decode_list(copies)
        else:
            found, metrics = self._inner.decode(copies), np.zeros(len(copies), np.float32)
        count = len(copies) * self._paths
        found = np.asarray(found, np.uint8).reshape(count, self._bare.k)
        return self._bare.encode_batch(found), np.array(metrics, np.float32).reshape(count)

    def details(self) -> dict[str, np.ndarray]:
        return {"valid": self._valid} if self.code.crc else {}

    def frame_costs(self) -> dict[str, np.ndarray | int]:
        size, n = self.permutations.shape
        own = {"operations": size * self._paths * n, "time_steps": 2}
        costs = {}
        for name in self._costs[0][1] if self._costs else ():
            parts = [np.broadcast_to(each[name], copies) for copies, each in self._costs]
            join = np.max if name == "time_steps" else np.sum
            costs[name] = join(np.concatenate(parts).reshape(-1, size), axis=1) + own.get(name, 0)
        return costs
