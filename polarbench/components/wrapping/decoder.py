"""A decoder of the inner code, at work on the wrapped one."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from polarbench.components.answers import (
    P_CORRECT,
    checked_costs,
    checked_details,
    checked_payloads,
    shaped,
)
from polarbench.components.fixed_point import widths_of
from polarbench.components.interfaces import Code, Decoder, build_notes, option_names
from polarbench.components.wrapping.code import WrappedCode, inner_words, layout_of
from polarbench.components.wrapping.routes import CERTAIN
from polarbench.errors import InputError

_PROBES = 3  # noiseless frames, on nearly all of which a wrong decoder fails
_CLEAR_LLR = np.float32(8)
_OVER_BLOCKS: dict[str, Any] = {"valid": np.all, P_CORRECT: np.prod}


class WrappedDecoder(Decoder):
    """It passes for `inner`: `around` gives it a class with the same name and options."""

    code: WrappedCode

    def __init__(self, code: WrappedCode, inner: Decoder) -> None:
        super().__init__(code)
        self.inner = inner
        self._layout = layout = layout_of(code)
        self._crc_is_right: np.ndarray | None = None
        self._outer = layout.outer and _built(layout.outer_decoder, layout.outer)
        self._probe()
        self._frames = 0
        # Without repeats, the inner decoder's own rounding comes to the same.
        has_repeats = np.bincount(layout.sent[layout.sent >= 0]).max() > 1
        self._widths = widths_of(inner) if has_repeats else None
        # NaN reaches the inner decoder, which then names the right frame, unless a bit is dropped.
        self._known = np.flatnonzero((layout.sent < 0) | np.isin(layout.sent, layout.shortened))
        vars(self)["refuses_nan"] = layout.blocks == 1 and not len(self._known)
        # What it advises for the inner code's options does not hold for the wrapper's.
        own, notes = {name.lower() for name in option_names(inner)}, build_notes(inner)
        build_notes(self).settled = notes.settled
        build_notes(self).inner_options = notes.inner_options
        build_notes(self).advice = {k: v for k, v in notes.advice.items() if k.lower() in own}

    @staticmethod
    def around(code: WrappedCode, inner: Decoder) -> WrappedDecoder:
        return _named_like(type(inner))(code, inner)

    @staticmethod
    def blank(inner: type[Decoder]) -> WrappedDecoder:
        """For pickle, which cannot find such a class by its name."""
        return object.__new__(_named_like(inner))

    def _probe(self) -> None:
        """Refuse a decoder that misreads the inner code or its known bits."""
        code, layout = self.code, self._layout
        payloads = np.random.default_rng(0).integers(0, 2, (_PROBES, code.k), np.uint8)
        words = inner_words(code, payloads)
        if not np.array_equal(code.encode(payloads), layout.sending(words)):
            raise InputError(
                f"{code.name} has an encode_batch of its own, which no decoder of its inner code "
                "could undo: leave the encoding to WrappedCode"
            )
        llrs = np.where(words, -_CLEAR_LLR, _CLEAR_LLR)
        llrs[:, layout.shortened] = CERTAIN
        blocks = self._decode_blocks(llrs)
        if not np.array_equal(self._unpacked(blocks), payloads):
            raise InputError(
                f"the decoder {self.name} cannot serve {code.name}: it gets even noiseless frames "
                "wrong. It must take the payload from where the inner code has it, and bear LLRs "
                f"of {CERTAIN:g}"
            )

    def _decode_blocks(self, llrs: np.ndarray) -> np.ndarray:
        inner = self.code.inner
        blocks = llrs.reshape(-1, inner.n)
        if len(blocks) == 1:  # for which a decoder may have a quicker way
            return checked_payloads(self.inner.decode(blocks[0]), (inner.k,))[None]
        decoded = checked_payloads(self.inner.decode(blocks), (len(blocks), inner.k))
        return decoded.reshape(len(llrs), self._layout.blocks * inner.k)

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        return self._unpacked(self._decode_blocks(self._received(llrs)))

    def decode_soft_batch(self, llrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every copy of a repeated bit gets the same LLR. The wrapper's CRC plays no part in it."""
        inner, layout = self.code.inner, self._layout
        blocks = self._received(llrs).reshape(-1, inner.n)
        soft, decoded = self.inner.decode_soft_batch(blocks)
        soft = shaped(soft, np.float32, blocks.shape).reshape(-1, layout.blocks * inner.n)
        decoded = checked_payloads(decoded, (len(blocks), inner.k))
        sent = layout.sending(soft)
        sent[:, self._known] = CERTAIN
        return sent, self._unpacked(decoded.reshape(-1, layout.blocks * inner.k))

    def decode_list_batch(self, llrs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if self._outer:
            raise InputError(f"the outer decoder of {self.code.name} takes one word, and no list")
        if self._layout.blocks > 1:
            raise InputError(
                f"this {self.code.name} code has {self._layout.blocks} blocks, which are decoded "
                "apart, so a frame has no one list"
            )
        blocks, metrics, valid = self.inner.decode_list(self._received(llrs))
        blocks = checked_payloads(blocks, (*metrics.shape, self.code.inner.k))
        self._unpacked(blocks[np.arange(len(llrs)), valid.argmax(axis=1)])  # for `details`
        payloads, is_right = self._layout.packing.unpack(blocks.reshape(-1, self.code.inner.k))
        if is_right is not None:
            valid = valid & is_right.reshape(valid.shape)
        return payloads.reshape(*metrics.shape, self.code.k), metrics, valid

    def _received(self, llrs: np.ndarray) -> np.ndarray:
        if llrs.shape[1:] != (self.code.n,) or llrs.dtype.char != "f":
            raise InputError(f"expected float32 LLRs of shape (frames, {self.code.n})")
        return self._layout.receiving(llrs, self._widths)

    def _unpacked(self, blocks: np.ndarray) -> np.ndarray:
        payloads, self._crc_is_right = self._layout.packing.unpack(blocks)
        self._frames = len(blocks)
        if self._outer:
            hard = np.subtract(0.5, payloads, dtype=np.float32)
            return checked_payloads(self._outer.decode(hard), (len(blocks), self.code.k))
        return payloads

    def details(self) -> dict[str, np.ndarray]:
        if not self._frames:  # the inner decoder may still hold those of the probe
            return {}
        blocks = self._layout.blocks
        details = checked_details(self.inner, self._frames * blocks)
        for name, values in details.items() if blocks > 1 else ():
            join = _OVER_BLOCKS.get(name, np.any if values.dtype == bool else np.sum)
            details[name] = join(values.reshape(-1, blocks), axis=1)
        if self._outer:
            details = {name: each for name, each in details.items() if name not in _OVER_BLOCKS}
            for name, values in checked_details(self._outer, self._frames).items():
                details[name if name == "valid" else f"outer_{name}"] = values
        if self._crc_is_right is not None:
            details["valid"] = np.logical_and(details.get("valid", True), self._crc_is_right)
            if (p := details.get(P_CORRECT)) is not None:  # by Bayes' rule
                by_luck = 2.0**-self._layout.packing.crc_width
                details[P_CORRECT] = self._crc_is_right * p / (p + (1 - p) * by_luck)
        return details

    def frame_costs(self) -> dict[str, np.ndarray | int]:
        blocks = self._layout.blocks
        costs = checked_costs(self.inner, self._frames * blocks) if self._frames else {}
        for name, cost in costs.items() if blocks > 1 else ():
            by_block = np.broadcast_to(cost, self._frames * blocks).reshape(-1, blocks)
            costs[name] = by_block.max(axis=1) if name == "memory_bits" else by_block.sum(axis=1)
        return costs

    def fer_by_luck(self, doubt: float) -> float:
        bhattacharyya = doubt**self._layout.uses_per_bit
        return min(self._layout.blocks * self.inner.fer_by_luck(bhattacharyya), 1.0)


def _built(spec: str, code: Code) -> Decoder:
    from polarbench.components.recipes import make_decoder  # which is built on this module

    return make_decoder(spec, code)


@functools.lru_cache(64)
def _named_like(inner: type[Decoder]) -> type[WrappedDecoder]:
    shared = {key: getattr(inner, key) for key in ("name", "family", "options", "thread_safe")}
    return type(inner.__name__, (WrappedDecoder,), shared)
