import numpy as np

import polarbench
from polarbench_polar import PolarCode


def descend(llrs: np.ndarray, frozen: np.ndarray) -> np.ndarray:
    if len(frozen) == 1:
        return (llrs < 0) & ~frozen
    (a, b), (left_frozen, right_frozen) = np.hsplit(llrs, 2), np.split(frozen, 2)
    left = descend(np.sign(a) * np.sign(b) * np.minimum(abs(a), abs(b)), left_frozen)
    right = descend(np.where(left, b - a, b + a), right_frozen)
    return np.hstack([left ^ right, right])


class Mine(polarbench.Decoder):
    """Successive cancellation in NumPy."""

    name = "mine"
    family = "polar"
    code: PolarCode

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        codewords = descend(self.code.root_llrs(llrs), self.code.frozen)
        return self.code.read_out(codewords)[0]
