"""Wraps a C decoder. Build it first: cc -O2 -shared -fPIC sc.c -o sc.so -lm"""

import ctypes
from pathlib import Path

import numpy as np

import polarbench
from polarbench_polar import PolarCode

_FLOATS, _BYTES = (np.ctypeslib.ndpointer(each, flags="C") for each in (np.float32, np.uint8))
_sc = ctypes.CDLL(str(Path(__file__).with_name("sc.so"))).sc
_sc.argtypes, _sc.restype = [ctypes.c_int, _FLOATS, _BYTES, _BYTES], None


class CSc(polarbench.Decoder):
    """Successive cancellation in C."""

    name = "c-sc"
    family = "polar"
    code: PolarCode

    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        root, frozen = self.code.root_llrs(llrs), self.code.frozen.astype(np.uint8)
        codewords = np.empty(root.shape, np.uint8)
        for frame, bits in zip(root, codewords, strict=True):
            _sc(len(frozen), np.tile(frame, 2), frozen, bits)
        return self.code.read_out(codewords)[0]
