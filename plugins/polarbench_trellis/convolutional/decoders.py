"""The decoders of convolutional codes: their options, their limits, and their kernels' calls."""

from __future__ import annotations

import threading

import numpy as np

from polarbench import Code, Decoder, InputError, Option
from polarbench_trellis.blocks import check_llrs, refuse_nan
from polarbench_trellis.convolutional import bcjr, viterbi
from polarbench_trellis.convolutional.code import ConvolutionalCode

_FLOAT_BITS = 32
_MOST_BYTES = 1 << 29  # of one decoder, by judgement
_SEARCH_BYTES = 16  # of a node: its metric, its cost to the end, and its place in the sweep


class _OnTrellis(Decoder):
    code: ConvolutionalCode
    family = "conv"
    thread_safe = refuses_nan = True

    def __init__(self, code: Code) -> None:
        if not isinstance(code, ConvolutionalCode):
            raise InputError(f"{self.name} needs a polarbench_trellis.ConvolutionalCode")
        super().__init__(code)
        self._lock = threading.Lock()  # the kernel releases the GIL, and has one workspace

    def _check_size(self, bytes_a_step: int) -> None:
        most = _MOST_BYTES // bytes_a_step - (self.code.steps - self.code.k)
        if self.code.k > most:
            raise InputError(
                f"{self.name} would need over {_MOST_BYTES >> 20} MB for this trellis of memory "
                f"{self.code.memory}: give k={most} or less"
            )


class Viterbi(_OnTrellis):
    """The Viterbi algorithm, which is maximum likelihood, and its CRC-aided list.

    With `L=1` it returns the likeliest path of the trellis, and a CRC only detects. That holds for
    a tail-biting code too, where the usual wrap-around decoder is an approximation. It adds in
    float32, and may break a tie in another way than `ml`.

    With a larger `L`, it returns the likeliest path that passes the CRC among the L likeliest. If
    none passes, it returns the likeliest of all. On a tail-biting code only paths that bite their
    tail count towards L. It goes only as deep as a frame needs, so a long list costs little on a
    good channel, and with L far above 2^(CRC bits) it is maximum likelihood for the code with its
    CRC. With a CRC, the details of a frame are `valid`, and the `rank` at which the list ended.

    With S states, a step of a pass costs 3·S `operations` and 2 `time_steps`. A frame takes one
    pass, or up to three if it is tail-biting or needs the list. Each node of the trellis that a
    search then visits adds 4 `operations` and 1 of the `time_steps`. The `memory_bits` are 32 for
    each LLR and state, and 1 for each node, or 65 where there may be a search, and 32·L.

    A decoder may take 512 MB. That allows about 2,000 bits at memory 14 with a list or a
    tail-biting code. A memory below 6 takes as long as 6.

    References:
        - A. J. Viterbi, "Error bounds for convolutional codes and an asymptotically optimum
          decoding algorithm", IEEE Trans. Inf. Theory 13(2), 1967.
        - N. Seshadri and C.-E. W. Sundberg, "List Viterbi decoding algorithms with applications",
          IEEE Trans. Commun. 42(2/3/4), 1994.
    """

    name = "viterbi"
    other_names = "va", "list-viterbi:L=32", "lva:L=32", "slvd:L=1024", "wava"
    options = (Option.integer("L", 1, "most paths that are tried against the CRC", 1, 1 << 22),)

    def __init__(self, code: Code, L: int) -> None:
        super().__init__(code)
        if L > 1 and not self.code.crc:
            raise InputError(
                f"a list of L={L} needs a CRC to choose by: add one, as in conv:crc=crc8"
            )
        self._may_search = L > 1 or self.code.ending == "tail-biting"
        states = 1 << max(self.code.memory, viterbi.LEAST_MEMORY)
        self._check_size(states // 8 + states * _SEARCH_BYTES * self._may_search)
        self._work = viterbi.workspace(self.code, L)
        self._outcomes = np.empty((0, 3), np.int64)

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        check_llrs(llrs, self.code.n)
        payloads = np.empty((len(llrs), self.code.k), np.uint8)
        with self._lock:
            self._outcomes = np.empty((len(llrs), 3), np.int64)
            refuse_nan(viterbi.decode(self._work, llrs, payloads, self._outcomes))
        return payloads

    def details(self) -> dict[str, np.ndarray]:
        ranks = self._outcomes[:, 0]
        return {"valid": ranks > 0, "rank": np.abs(ranks)} if self.code.crc else {}

    def frame_costs(self) -> dict[str, np.ndarray | int]:
        code, (_, steps, nodes) = self.code, self._outcomes.T
        states, node_bits = 1 << code.memory, 1 + 2 * _FLOAT_BITS * self._may_search
        floats = code.n + states + self._work.list_size
        return {
            "operations": 3 * states * steps + 4 * nodes,
            "memory_bits": _FLOAT_BITS * floats + node_bits * code.steps * states,
            "time_steps": 2 * steps + nodes,
        }


class Bcjr(_OnTrellis):
    """The BCJR algorithm, which decides each bit by itself and gives soft output.

    It is the forward-backward algorithm, or bitwise maximum a posteriori (MAP) decoding, in the log
    domain. `rule=exact` needs true LLRs, and has the least bit error rate, while `viterbi` has the
    least frame error rate. `rule=max-log` takes the likeliest path in the place of each sum. It is
    faster, and decides as `viterbi` does. A CRC only detects, and gives the detail `valid`.

    `decode_soft` gives the a-posteriori LLR of each transmitted bit. To get those of the payload,
    make the code systematic with its `feedback`.

    **On a tail-biting code it is an approximation.** Each recursion first goes around the circle
    for 24 times the memory, and then takes the ends as independent. That loses where the block is
    only a few times as long as the memory.

    With S states, a step of either recursion costs 3·S `operations` and 2 `time_steps`, and the
    decisions 4·S `operations` more. The `memory_bits` are 32 for each LLR and each node of the
    trellis. A decoder may take 512 MB, which allows about 1,000 bits at memory 14. A single frame
    takes as long as eight.

    References:
        - L. R. Bahl, J. Cocke, F. Jelinek and J. Raviv, "Optimal decoding of linear codes for
          minimizing symbol error rate", IEEE Trans. Inf. Theory 20(2), 1974.
        - J. B. Anderson and S. M. Hladik, "Tailbiting MAP decoders", IEEE J. Sel. Areas Commun.
          16(2), 1998.
    """

    name = "bcjr"
    other_names = "map", "log-map", "max-log-map:rule=max-log", "forward-backward"
    options = (Option.choice("rule", ("exact", "max-log"), "how the paths' chances are summed"),)

    def __init__(self, code: Code, rule: str) -> None:
        super().__init__(code)
        self._check_size(4 * bcjr.LANES << self.code.memory)
        self._kernel = bcjr.exact if rule == "exact" else bcjr.max_log
        self._work, self._valid = bcjr.workspace(self.code), np.empty(0, bool)

    def _decode(self, llrs: np.ndarray, soft: np.ndarray) -> np.ndarray:
        check_llrs(llrs, self.code.n)
        payloads = np.empty((len(llrs), self.code.k), np.uint8)
        with self._lock:
            self._valid = np.empty(len(llrs), bool)
            refuse_nan(self._kernel(self._work, llrs, payloads, self._valid, soft))
        return payloads

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        return self._decode(llrs, np.empty((0, self.code.n), np.float32))

    def decode_soft_batch(self, llrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        soft = np.empty(llrs.shape, np.float32)
        return soft, self._decode(llrs, soft)

    def details(self) -> dict[str, np.ndarray]:
        return {"valid": self._valid} if self.code.crc else {}

    def frame_costs(self) -> dict[str, np.ndarray | int]:
        code, states = self.code, 1 << self.code.memory
        recursions = 2 * (code.steps + bcjr.lead_in(code))
        return {
            "operations": states * (3 * recursions + 4 * code.steps),
            "memory_bits": _FLOAT_BITS * (code.n + code.steps * states),
            "time_steps": 2 * recursions,
        }
