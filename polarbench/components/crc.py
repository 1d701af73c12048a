"""CRCs as plain polynomial remainders: no initial value, reflection or final inversion.

Those three guard against framing faults, and do not change which bit errors are detected.
"""

from __future__ import annotations

import re
import warnings
from typing import Any

import numpy as np

from polarbench.components.interfaces import Crc
from polarbench.errors import InputError

MAX_WIDTH = 64

_KOOPMAN = "koopman"
_NOTATIONS = (
    "Write the polynomial in the normal notation, with its width, as in 0xD5/8; "
    f"or in Koopman's, as in 0xEA/{_KOOPMAN}"
)
_EXAMPLE = 0x1D5  # whoever copies it from our own messages needs no note
_noted: dict[Any, Any] = {}  # lets Python show each note once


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


class _OwnSpec(str):
    """The spec of a CRC that has been built. Read again, it leaves no doubt about its notation."""


def _written_out(generator: int) -> str:
    powers = (power for power in reversed(range(generator.bit_length())) if generator >> power & 1)
    return " + ".join({0: "1", 1: "x"}.get(power, f"x^{power}") for power in powers)


def _in_normal_notation(spec: str, number: int, width: int) -> int:
    """The whole polynomial. Any other notation of this width would have its top bit set."""
    if number >> width > 1:
        raise InputError(f"the CRC polynomial in {spec!r} has more than {width} bits. {_NOTATIONS}")
    generator, as_koopman = number | 1 << width, f"0x{number:X}/{_KOOPMAN}"
    may_be_other = number.bit_length() == width
    if not number & 1:
        cause = f"the CRC {spec!r} has no constant term in the normal notation"
        if not may_be_other:
            raise InputError(f"{cause}. {_NOTATIONS}")
        mirrored = int(f"{number:b}"[::-1], 2) | 1 << width
        raise InputError(
            f"{cause}. If it is in Koopman's, write {as_koopman}; "
            f"if it is reversed, write 0x{mirrored:X}/{width}"
        )
    is_known = isinstance(spec, _OwnSpec) or generator == _EXAMPLE
    if may_be_other and generator != 2 * number + 1 and not is_known:
        note = (
            f"the CRC 0x{number:X}/{width} is read in the normal notation, as "
            f"{_written_out(generator)}. To confirm that, write 0x{generator:X}/{width}. "
            f"For Koopman's notation, write {as_koopman}"
        )
        warnings.warn_explicit(note, UserWarning, "<polarbench>", 0, registry=_noted)
    return generator


def from_polynomial(spec: str) -> PolynomialCrc:
    """The normal notation leaves out x^width, and may include it. Koopman's leaves out the 1.

    The latter is from P. Koopman and T. Chakravarty, "Cyclic Redundancy Code (CRC) Polynomial
    Selection for Embedded Networks", DSN 2004.
    """
    match = re.fullmatch(rf"0x([0-9a-f]{{1,17}})/([0-9]{{1,2}}|{_KOOPMAN})", spec.strip().lower())
    if not match:
        raise InputError(f"the CRC {spec!r} is not valid. {_NOTATIONS}")
    number, is_koopman = int(match[1], 16), match[2] == _KOOPMAN
    width = number.bit_length() if is_koopman else int(match[2])
    if not 1 <= width <= MAX_WIDTH:
        raise InputError(f"the CRC {spec!r} has {width} bits, and may have 1 to {MAX_WIDTH}")
    generator = 2 * number + 1 if is_koopman else _in_normal_notation(spec, number, width)
    crc = PolynomialCrc()
    crc.polynomial, crc.width = generator % (1 << width), width
    crc.spec = _OwnSpec(f"0x{crc.polynomial:X}/{width}")
    return crc


def _named(name: str, polynomial: int, width: int, origin: str, *other_names: str) -> type[Crc]:
    doc = f"0x{polynomial:0{-(-width // 4)}X}/{width} in the normal notation: {origin}."
    facts = {"name": name, "polynomial": polynomial, "width": width, "other_names": other_names}
    title = name.title().replace("-", "")  # under which pickle finds it here
    return type(title, (PolynomialCrc,), {**facts, "__doc__": doc, "__module__": __name__})


Crc8 = _named("crc8", 0xD5, 8, "DVB-S2's CRC-8")
Crc16 = _named("crc16", 0x8005, 16, "the polynomial of IBM's Bisync and of USB")
Crc32 = _named("crc32", 0x04C11DB7, 32, "the polynomial of Ethernet")
Crc6 = _named("crc6", 0x21, 6, "5G NR's CRC6")
Crc11 = _named("crc11", 0x621, 11, "5G NR's CRC11")
_CCITT = "ccitt", "crc16-ccitt", "crc16-lte", "xmodem"
Crc16Nr = _named("crc16-nr", 0x1021, 16, "CRC16 of 5G NR and LTE, and UMTS's polynomial", *_CCITT)
Crc24A = _named("crc24a", 0x864CFB, 24, "CRC24A of 5G NR and LTE")
Crc24B = _named("crc24b", 0x800063, 24, "CRC24B of 5G NR and LTE")
Crc24C = _named("crc24c", 0xB2B117, 24, "5G NR's CRC24C")
NAMED: list[type[Crc]] = [Crc8, Crc16, Crc32, Crc6, Crc11, Crc16Nr, Crc24A, Crc24B, Crc24C]
