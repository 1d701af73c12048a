from collections.abc import Callable

import numpy as np

from polarbench import Code, Decoder, Option


class Perturbed(Decoder):
    """Tries again with other weights on the LLRs, until the CRC is right."""

    name = "perturbed"
    family = "polar"
    options = (Option.decoder("inner", "fast-ssc", "the decoder that tries"),)

    def __init__(self, code: Code, inner: Callable[[Code], Decoder]) -> None:
        super().__init__(code)
        self.inner = inner(code)
        self.weights = np.random.default_rng(0).lognormal(0, 0.5, (16, code.n))

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        payloads, valid = self.inner.decode_checked(llrs)
        for weights in self.weights:
            if not len(failed := np.flatnonzero(~valid)):
                break
            payloads[failed], valid[failed] = self.inner.decode_checked(llrs[failed] * weights)
        return payloads
