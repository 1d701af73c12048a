"""A code made of another."""

from __future__ import annotations

import copy
import numbers
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from polarbench.components.answers import shaped
from polarbench.components.interfaces import Code, Crc
from polarbench.components.weak_spots import WeakSpots
from polarbench.components.wrapping.payloads import Packing
from polarbench.components.wrapping.routes import Route
from polarbench.components.wrapping.spots import as_sent
from polarbench.errors import InputError

_MOST_INNER_BITS = 1 << 24  # by judgement, to bound the memory of one frame
_PROBES = 24  # a bit that is not always 0 passes them all once in 2^24


class Layout(NamedTuple):
    """Positions count through the blocks, end to end."""

    blocks: int
    sent: np.ndarray
    shortened: np.ndarray
    fillers: np.ndarray
    packing: Packing
    sending: Route
    receiving: Route
    uses_per_bit: float
    """The transmitted bits for each inner bit that is not shortened."""
    outer: Code | None
    outer_decoder: str


def _positions(name: str, values: ArrayLike, low: int, count: int) -> np.ndarray:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(f"{name} must be a flat list of whole numbers: positions, and no mask")
    if len(outside := array[(array < low) | (array >= count)]):
        raise InputError(f"{name} holds {outside[0]}, and its positions are {low} to {count - 1}")
    return array.astype(np.int64)


class WrappedCode(Code):
    """Another code, rate-matched, interleaved or segmented. The decoders of that code serve it.

    The payload, then its `crc`, fills the payloads of `blocks` words of `inner`, except for zeros
    at the positions `fillers`. Transmitted bit i is bit `sent[i]` of those words, or 0 for a -1;
    by default all are sent. `shortened` are positions at which the words always have a 0, as they
    do at the fillers of a systematic code. Positions count through the blocks, end to end.

    The decoder gets each block as a frame. Its LLR is 0 for a bit that was not sent, 1e30 for a
    shortened one, and the sum for a repeated one. A frame is valid if all its blocks and the CRC
    are. The decoder's other details and its costs add up over the blocks, except `memory_bits`,
    since one decoder takes them in turn. The decoder knows nothing of `crc` and `fillers`, so they
    do not help it to choose from a list.

    An `outer` code may take the place of `crc`. Its codeword then fills the blocks, and the decoder
    with the spec `outer_decoder` corrects the inner decoder's hard decisions. That one alone says
    whether a frame is valid. Its other details get `outer_` in front, and its costs are left out.
    Soft output is that of the inner decoder.
    """

    name = "wrapped"

    inner: Code
    _wrapping: Layout

    def __init__(
        self,
        inner: Code,
        sent: ArrayLike | None = None,
        *,
        shortened: ArrayLike = (),
        fillers: ArrayLike = (),
        crc: Crc | None = None,
        blocks: int = 1,
        outer: Code | None = None,
        outer_decoder: str = "",
    ) -> None:
        if not isinstance(inner, Code) or not isinstance(crc, Crc | None):
            raise InputError("wrap a built code and a built CRC, as from make_code and make_crc")
        most = _MOST_INNER_BITS // inner.n
        if not isinstance(blocks, numbers.Integral) or not 1 <= blocks <= most:
            raise InputError(f"blocks must be a whole number from 1 to {most}, not {blocks!r}")
        length, room = blocks * inner.n, blocks * inner.k
        sent = np.arange(length) if sent is None else _positions("sent", sent, -1, length)
        shortened = np.unique(_positions("shortened", shortened, 0, length))
        fillers = np.unique(_positions("fillers", fillers, 0, room))
        if (k := room - len(fillers) - (crc.width if crc else 0)) < 1:
            raise InputError(f"the fillers and the CRC leave none of {room} bits for a payload")
        if not (uses := np.count_nonzero((sent >= 0) & ~np.isin(sent, shortened))):
            raise InputError("sent names no bit that depends on the payload")
        if outer is not None or outer_decoder:
            if not (isinstance(outer, Code) and outer_decoder) or crc:
                raise InputError("give a built code as outer, an outer_decoder, and no crc")
            if outer.n != k:
                raise InputError(f"the blocks carry {k} bits, and the outer code has n={outer.n}")
        super().__init__(len(sent), outer.k if outer else k)
        self.inner = inner
        if not hasattr(self, "family"):
            vars(self)["family"] = inner.family
        self._wrapping = Layout(
            int(blocks),
            sent,
            shortened,
            fillers,
            Packing(room, np.delete(np.arange(room), fillers), crc),
            Route(length, sent),
            Route.back(sent, length, shortened),
            uses / (length - len(shortened)),
            outer,
            outer_decoder,
        )
        _check_shortened(self)

    def encode_batch(self, payload: np.ndarray) -> np.ndarray:
        if payload.shape[1:] != (self.k,) or payload.dtype != np.uint8:
            raise InputError(f"expected uint8 payloads of shape (frames, {self.k})")
        return self._wrapping.sending(inner_words(self, np.ascontiguousarray(payload)))

    def at_snr(self, ebn0_db: float) -> Code:
        # The inner code is told the Eb/N0 at which its own bits would meet the same noise.
        share = self.k / self.n * self._wrapping.uses_per_bit / (self.inner.k / self.inner.n)
        inner = self.inner.at_snr(ebn0_db + 10 * float(np.log10(share)))
        if inner is self.inner:
            return self
        moved = copy.copy(self)
        moved.inner = inner
        _check_shortened(moved)
        return moved

    def structure(self) -> dict[str, np.ndarray]:
        own = {name: getattr(self._wrapping, name) for name in ("sent", "shortened", "fillers")}
        return {
            **{name: values.astype(np.int32) for name, values in own.items()},
            **{f"inner_{name}": values for name, values in self.inner.structure().items()},
        }

    def export(self) -> str:
        """The generator matrix of the whole, since the inner code's form would be another code."""
        rows = np.asarray(self.generator_matrix())
        if self.encode(np.zeros(self.k, np.uint8)).any():
            raise InputError(
                f"no matrix describes {self.name}: the all-zero payload does not give the "
                "all-zero word"
            )
        text = np.full((self.k, 2 * self.n), ord(" "), np.uint8)
        text[:, ::2], text[:, -1] = rows + ord("0"), ord("\n")
        title = f"# The generator matrix of a code with n={self.n} and k={self.k}\n"
        return title + text.tobytes().decode()

    def weak_spots(self, doubt: float) -> Sequence[WeakSpots]:
        layout, bhattacharyya = self._wrapping, doubt
        if layout.outer:  # it corrects the inner code's, and what is left is not known
            return ()
        copies = np.bincount(layout.sent[layout.sent >= 0], minlength=layout.blocks * self.inner.n)
        copies = copies.astype(float)
        copies[layout.shortened] = np.inf
        fewest = copies.reshape(layout.blocks, -1).min(axis=0)
        return [
            as_sent(spots, layout.sent, layout.shortened, layout.blocks, self.inner.n)
            for spots in self.inner.weak_spots_as_sent(bhattacharyya, fewest)
        ]


def layout_of(code: WrappedCode) -> Layout:
    return vars(code)["_wrapping"]


def _check_shortened(code: WrappedCode) -> None:
    shortened = layout_of(code).shortened
    if len(shortened):
        payloads = np.random.default_rng(0).integers(0, 2, (_PROBES, code.k), np.uint8)
        if len(ones := np.nonzero(inner_words(code, payloads)[:, shortened])[1]):
            first = shortened[ones.min()]
            raise InputError(f"shortened holds {first}, and that bit is not always 0")


def inner_words(code: WrappedCode, payloads: np.ndarray) -> np.ndarray:
    """Each frame's inner codewords, end to end."""
    inner, layout = code.inner, layout_of(code)
    payloads = layout.outer.encode(payloads) if layout.outer else payloads
    blocks = layout.packing.pack(payloads).reshape(-1, inner.k)
    words = shaped(inner.encode_batch(blocks), np.uint8, (len(blocks), inner.n))
    return words.reshape(len(payloads), layout.blocks * inner.n)
