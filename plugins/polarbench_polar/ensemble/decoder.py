"""The ensemble decoder."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from polarbench import Code, Decoder, InputError, Option
from polarbench_polar.code import PolarCode, bare_code, design_of, frame_count, polar_code_for
from polarbench_polar.construction.partial_order import SYMMETRIC
from polarbench_polar.decoding import advice
from polarbench_polar.decoding.decoders import FastSsc, Sc
from polarbench_polar.decoding.stages import StagedDecoder
from polarbench_polar.ensemble import kernel
from polarbench_polar.ensemble.automorphisms import distinct_automorphisms

_BITS_AT_ONCE = 1 << 17  # as LLRs, they stay in the second cache
_FEWEST_AT_ONCE = 256  # frames of the inner decoder, so that its lanes are in use


class Ensemble(Decoder):
    """Automorphism ensemble decoding around SC, a list or BP (Geiselhart et al.).

    An automorphism is a permutation of the bits that turns codewords into codewords. Automorphism
    ensemble decoding (AED) decodes `size` permuted copies of a frame, and returns the word that
    correlates best with the LLRs. On a code with a CRC it returns the best with a right CRC, among
    all the paths of a list too, and the detail `valid` says whether there was one.

    `inner` is any polar decoder, and its options follow, as in `aed:size=4,inner=ssc-list,L=2`. It
    is built for the mother code without the CRC. The built-in SC decoders compare their words in
    their own precision. Dynamic frozen bits are refused.

    It finds the code's block lower-triangular affine (BLTA) group from the frozen inputs. The first
    permutation is the identity, and `seed` draws the others. One is kept only if the inner decoder
    tells it from those before, by decoding 64 frames of noise differently. `fast-ssc` judges for
    the built-in SC and list decoders, which absorb the lower-triangular maps. Most constructions,
    and 5G's, have few others, and are refused: use `polar:construction=symmetric`. `polar-bp` and
    `scan` absorb none, and serve those codes too, with less gain. The attribute `permutations` has
    a row for each copy, whose LLRs are `llrs[row]`.

    The members work side by side. So a frame costs the sum of their `operations` and `memory_bits`,
    and the most of their `time_steps`. Choosing adds N operations for each word, and 2 steps.

    References:
        - M. Geiselhart, A. Elkelesh, M. Ebada, S. Cammerer and S. ten Brink, "Automorphism ensemble
          decoding of Reed-Muller codes", IEEE Trans. Commun. 69(10), 2021.
        - M. Geiselhart, A. Elkelesh, M. Ebada, S. Cammerer and S. ten Brink, "On the automorphism
          group of polar codes", IEEE International Symposium on Information Theory, 2021.
        - C. Pillet, V. Bioglio and I. Land, "Classification of automorphisms for the decoding of
          polar codes", IEEE International Conference on Communications, 2022.
    """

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
        try:
            self._inner = inner(self._bare)
        except InputError as refusal:
            cause = ". In aed it gets the code without its CRC" * bool(self.code.crc)
            raise InputError(f"{refusal}{cause * ('CRC' in str(refusal))}") from None
        self.permutations = self._drawn(size, seed)
        self._paths = self._list_size() if self.code.crc else 1
        for each in advice.advice(self.code, self._paths):
            self.advise(*each)
        design = design_of(self.code)
        sc = self._inner.lane_workspace(design) if isinstance(self._inner, Sc) else None
        self._is_sc = vars(self)["refuses_nan"] = sc is not None
        self._work = kernel.workspace(design.layout, self.permutations, self._paths, sc)
        self.decode_batch(np.ones((1, code.n), np.float32))  # which compiles the kernels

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
        if f"={SYMMETRIC}" in self.code.spec:
            fix = "another size, other generators or another inner decoder"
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
        frames = frame_count(self.code, llrs)
        payloads, valid = np.empty((frames, self.code.k), np.uint8), np.empty(frames, bool)
        if not self._is_sc:
            self._costs = list(self._decode_copies(llrs, payloads, valid))
        elif kernel.decode_with_sc(self._work, llrs, payloads, valid) < 0:
            self._costs = [(frames * len(self.permutations), self._inner.frame_costs())]
        else:
            raise InputError("the LLRs hold NaN: use 0 for a bit that is unknown")
        self._valid = valid
        return payloads

    def _decode_copies(
        self, llrs: np.ndarray, payloads: np.ndarray, valid: np.ndarray
    ) -> Iterator[tuple[int, dict[str, Any]]]:
        """Yields the number of copies in each call of the inner decoder, and their costs."""
        size, n = self.permutations.shape
        root = llrs if self.code.n == n else self.code.root_llrs(llrs)
        step = max(max(_BITS_AT_ONCE // n, _FEWEST_AT_ONCE) // (size * self._paths), 1)
        for part in (slice(start, start + step) for start in range(0, len(llrs), step)):
            copies = np.empty((len(root[part]) * size, n), np.float32)
            kernel.permute(root[part], self.permutations, copies)
            count = len(copies) * self._paths
            if self._paths > 1:
                found, metrics, _ = self._inner.decode_list(copies)
            else:
                found, metrics = self._inner.decode(copies), np.zeros(count)
            codewords = self._bare.encode_batch(
                np.asarray(found, np.uint8).reshape(count, self._bare.k)
            )
            is_reached = metrics.reshape(count) < np.inf
            kernel.choose(self._work, copies, codewords, is_reached, payloads[part], valid[part])
            yield len(copies), self._inner.frame_costs()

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
