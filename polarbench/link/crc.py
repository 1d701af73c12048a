"""CRCs as plain polynomial remainders: no initial value, reflection or final inversion.

Those three guard against framing faults, and do not change which bit errors are detected.
"""

from __future__ import annotations

import re

import numpy as np

from polarbench.errors import InputError
from polarbench.interfaces import Crc

MAX_WIDTH = 64


class PolynomialCrc(Crc):
    """The remainder of payload(x)·x^width. The first bit is the highest power, in both."""

    thread_safe = True
    polynomial: int  # without its leading term

    def matrix(self, k: int) -> np.ndarray:
        generator = self.polynomial | 1 << self.width
        remainders = np.empty(k, np.uint64)
        remainder = self.polynomial
        for position in reversed(range(k)):
            remainders[position] = remainder
            remainder <<= 1
            if remainder >> self.width:
                remainder ^= generator
        return np.array(
            [remainders >> power & 1 for power in reversed(range(self.width))], np.uint8
        )

    def checksum(self, payload: np.ndarray) -> np.ndarray:
        bits = np.asarray(payload, np.uint8)
        return bits @ self.matrix(bits.shape[-1]).T & 1  # overflow keeps the parity


def from_polynomial(spec: str) -> PolynomialCrc:
    match = re.fullmatch(r"0x([0-9a-f]{1,17})/([0-9]{1,2})", spec.strip().lower())
    if not match or not 1 <= int(match[2]) <= MAX_WIDTH:
        raise InputError(
            f"the CRC {spec!r} is not valid: write a polynomial and a width of 1 to {MAX_WIDTH}, "
            "as in 0xD5/8"
        )
    polynomial, width = int(match[1], 16), int(match[2])
    if polynomial >> width > 1:
        raise InputError(f"the CRC polynomial in {spec!r} has more than {width} bits")
    if not polynomial & 1:
        raise InputError(
            f"the CRC polynomial in {spec!r} has no constant term: use the normal notation, "
            "as in 0x04C11DB7/32, and not the reversed or Koopman one"
        )
    crc = PolynomialCrc()
    crc.polynomial, crc.width = polynomial % (1 << width), width
    crc.spec = f"0x{crc.polynomial:X}/{width}"
    return crc


class Crc8(PolynomialCrc):
    """0xD5/8, as in DVB-S2."""

    name, polynomial, width = "crc8", 0xD5, 8


class Crc16(PolynomialCrc):
    """0x8005/16, as in UMTS."""

    name, polynomial, width = "crc16", 0x8005, 16


class Crc32(PolynomialCrc):
    """0x04C11DB7/32, as in Ethernet."""

    name, polynomial, width = "crc32", 0x04C11DB7, 32


class Crc6(PolynomialCrc):
    """0x21/6, as in 5G NR."""

    name, polynomial, width = "crc6", 0x21, 6


class Crc11(PolynomialCrc):
    """0x621/11, as in 5G NR."""

    name, polynomial, width = "crc11", 0x621, 11


class Crc16Nr(PolynomialCrc):
    """0x1021/16, as in 5G NR."""

    name, polynomial, width = "crc16-nr", 0x1021, 16


class Crc24A(PolynomialCrc):
    """0x864CFB/24, as in 5G NR."""

    name, polynomial, width = "crc24a", 0x864CFB, 24


class Crc24B(PolynomialCrc):
    """0x800063/24, as in 5G NR."""

    name, polynomial, width = "crc24b", 0x800063, 24


class Crc24C(PolynomialCrc):
    """0xB2B117/24, as in 5G NR."""

    name, polynomial, width = "crc24c", 0xB2B117, 24


NAMED: list[type[Crc]] = [Crc8, Crc16, Crc32, Crc6, Crc11, Crc16Nr, Crc24A, Crc24B, Crc24C]
