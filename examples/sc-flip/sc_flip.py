"""SC-Flip: O. Afisiadis, A. Balatsoukas-Stimming and A. Burg, Asilomar Conference, 2014."""

from __future__ import annotations

import numpy as np

import polarbench
from polarbench_polar import PolarCode

NO_FLIP = -1


def successive_cancellation(
    llrs: np.ndarray, frozen: np.ndarray, flip: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Codewords, and the |LLR| behind each decision. Each frame's bit `flip` is inverted."""
    if frozen.all():
        return np.zeros(llrs.shape, bool), np.full(llrs.shape, np.inf, np.float32)
    if len(frozen) == 1:
        return (llrs < 0) ^ (flip == 0)[:, None], np.abs(llrs)
    half = len(frozen) // 2
    a, b = llrs[:, :half], llrs[:, half:]
    of_xor = np.sign(a) * np.sign(b) * np.minimum(np.abs(a), np.abs(b))
    left, left_trust = successive_cancellation(of_xor, frozen[:half], flip)
    right, right_trust = successive_cancellation(
        np.where(left, b - a, b + a), frozen[half:], flip - half
    )
    return np.hstack([left ^ right, right]), np.hstack([left_trust, right_trust])


class ScFlip(polarbench.Decoder):
    """SC that tries again, flipping one weak decision at a time, until the CRC is right."""

    name = "sc-flip"
    family = "polar"
    options = (polarbench.Option.integer("flips", 16, "most further tries", 0, 1024),)
    code: PolarCode

    def __init__(self, code: PolarCode, flips: int) -> None:
        if code.crc is None:
            raise polarbench.InputError("sc-flip needs a code with a CRC, to know when to stop")
        super().__init__(code)
        self.flips = min(flips, int(np.count_nonzero(~code.frozen)))

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        code, root = self.code, self.code.root_llrs(llrs)
        words, trust = successive_cancellation(root, code.frozen, np.full(len(root), NO_FLIP))
        payloads, self.valid = code.read_out(words)
        self.tries = np.ones(len(root), int)
        for weakest in np.argsort(trust, axis=1, kind="stable").T[: self.flips]:
            failed = np.flatnonzero(~self.valid)
            if not len(failed):
                break
            words, _ = successive_cancellation(root[failed], code.frozen, weakest[failed])
            retried, is_right = code.read_out(words)
            payloads[failed[is_right]] = retried[is_right]
            self.valid[failed] = is_right
            self.tries[failed] += 1
        return payloads

    def details(self) -> dict[str, np.ndarray]:
        return {"valid": self.valid, "tries": self.tries}


@polarbench.hookimpl
def polarbench_decoders() -> list[type[polarbench.Decoder]]:
    return [ScFlip]
