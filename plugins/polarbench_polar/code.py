"""The polar code."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from polarbench import Code, Crc, Decoder, InputError, InputFile, Option, WeakSpots, make_crc, simd
from polarbench_polar import words
from polarbench_polar.construction import formats, partial_order
from polarbench_polar.construction.fitting import Fit
from polarbench_polar.construction.listing import EXPORTED_TITLE, is_exported, read_listing
from polarbench_polar.construction.partial_order import SYMMETRIC
from polarbench_polar.construction.reliability import (
    FIXED_ORDERS,
    METHODS,
    SNR_RANGE,
    default_design_snr,
    input_errors,
    noise_deviation,
    reliability_order,
)
from polarbench_polar.spots.nodes import node_spots
from polarbench_polar.spots.undetected import undetected_words

DYNAMIC_BITS = "dynamic frozen bits"

_TRACK = "track"
_MAX_LENGTH = 1 << 20  # by judgement: it bounds the time and the memory of a construction
_MAX_CRC_BITS = 64  # a syndrome is one packed word
_PUNCTURE_UP_TO_RATE = 7 / 16  # as in 5G NR (TS 38.212, 5.4.1.1)
_TUNED_CRCS = "none", "crc6", "crc8", "crc11", "crc16", "crc16-nr", "crc24c", "crc32"
_DESIGN_STEPS = -2, -1, 1, 2, 3, 4, 6  # that `tune` tries; by judgement, more of them upwards


def _parse_design_snr(text: str) -> float | str:
    if text.lower() == _TRACK:
        return _TRACK
    if not SNR_RANGE[0] <= float(text) <= SNR_RANGE[1]:
        raise ValueError(text)
    return float(text)


def _parse_generators(text: str) -> str:
    indices = {int(each) for each in text.split("+")}
    if min(indices) < 0:
        raise ValueError(text)
    return _generators_text(indices)


def _generators_text(indices: Iterable[int]) -> str:
    return "+".join(map(str, sorted(indices)))


def _design_snrs(n: int, k: int, options: Mapping[str, Any]) -> list[float]:
    """Around the default, in steps of 1 dB at n=128. A longer code changes sooner."""
    if options["file"] or options["construction"] in (*FIXED_ORDERS, SYMMETRIC):
        return []
    step = min((128 / n) ** 0.5, 1.0)
    return [round(options["design-snr"] + step * steps, 2) for steps in _DESIGN_STEPS]


class PolarCode(Code):
    """A polar code of any length, without bit reversal, with an optional CRC.

    A codeword is x = u·F^⊗m, where F = [[1, 0], [1, 1]] and the input u has 2^m bits. Its least
    reliable inputs are frozen to 0. The payload, then its CRC, fills the unfrozen positions in
    rising order: of the codeword by default, and of u with `systematic=false`. n may be from 2 to
    2^20. For the CRCs and the rate matching of 5G NR, use `nr-polar`.

    `crc` is `crc32` by default, which makes it a CRC-aided (CA) polar code. It may be `none`,
    another name, or a polynomial of up to 64 bits: `0xD5/8` in the normal notation, or
    `0xEA/koopman`. CRC-32 costs a short code much of its rate, so the decoders advise a shorter one
    there. A long CRC pays only with a list decoder, at low error rates.

    `construction` ranks the inputs:

    - `tal-vardy`, the default, bounds each input's error probability by degrading merges. It keeps
      64 outputs up to n = 4096, 32 up to n = 65536, and 16 beyond. It picks merges by the
      Bhattacharyya parameter and not by capacity, which stays accurate for very good channels. It
      takes about 10 s at n = 65536, and is then cached.
    - `ga` is the Gaussian approximation of density evolution.
    - `bhattacharyya` is Arıkan's recursion of the Bhattacharyya parameter.
    - `pw` is the polarisation weight, or β-expansion, with β = 2^(1/4).
    - `rm` takes the heaviest rows of the transform, and among equals goes by `pw`. With `crc=none`
      and a k that takes all rows of a weight, that is a Reed-Muller (RM) code.
    - `rm-lowest` is the same, but among equals takes the lowest indices, as GRAND-MATLAB does.
    - `5g` is the reliability sequence of 3GPP TS 38.212, up to n = 1024.
    - `symmetric` has the automorphisms that `aed` needs, for an n that is a power of two. Its
      unfrozen inputs are the `generators`, as in `generators=31+57`, and all that lie above one in
      the universal partial order: those that come from it by setting bits or moving ones upwards.
      Without `generators`, up to n = 4096, it searches for a reliable set that stays the same when
      the highest three to five bits of an index change places. SC alone does worse on these codes.

    The first three assume AWGN at `design-snr`, an Eb/N0 in dB. By default that depends on the code
    alone. It is where successive cancellation has a frame error rate of 5e-2 with a CRC and 1e-2
    without, by the Gaussian approximation: 4.05 dB at (2048, 1723) with CRC-32. For a curve far
    below that rate, a higher one may serve better. `design-snr=track` rebuilds the code at each
    level. For a BEC with erasure probability p, `bhattacharyya` is exact at a design SNR of
    10·log10(-ln p · n/k).

    Where n is no power of two, `fit=shorten` drops the last bits of the next longer code, and
    `fit=puncture` the first. The first three constructions allow for that. With them, the default
    punctures up to rate 7/16. Otherwise it shortens.

    In place of a construction, `file` may hold a reliability order, a list of positions, a mask, or
    a figure of merit for each position. Its meaning is told from its values. Where they leave that
    open, the message asks for `holds`, `base` or `indexing`.

    A plugin's decoder starts from `root_llrs`, decides the inputs that are not `frozen`, and passes
    its codewords to `read_out`.

    References:
        - E. Arıkan, "Channel polarization: a method for constructing capacity-achieving codes for
          symmetric binary-input memoryless channels", IEEE Trans. Inf. Theory 55(7), 2009.
        - E. Arıkan, "Systematic polar coding", IEEE Communications Letters 15(8), 2011.
        - I. Tal and A. Vardy, "How to construct polar codes", IEEE Trans. Inf. Theory 59(10), 2013.
        - P. Trifonov, "Efficient design and decoding of polar codes", IEEE Trans. Commun. 60(11),
          2012.
        - G. He et al., "β-expansion: a theoretical framework for fast and recursive construction of
          polar codes", IEEE GLOBECOM, 2017.
        - M. Geiselhart, A. Elkelesh, M. Ebada, S. Cammerer and S. ten Brink, "On the automorphism
          group of polar codes", IEEE International Symposium on Information Theory, 2021.
    """

    name = "polar"
    other_names = (
        "ca-polar",
        "crc-polar",
        "rm:construction=rm,crc=none",
        "reed-muller:construction=rm,crc=none",
    )
    family = "polar"
    family_is_linear = True
    thread_safe = True
    options: ClassVar[Sequence[Option]] = (
        Option.crc("crc", "crc32", "outer CRC").tunable(_TUNED_CRCS),
        Option.choice(
            "construction", ("auto", *METHODS, SYMMETRIC), "tal-vardy, without a file or generators"
        ),
        Option(
            "design-snr",
            None,
            "Eb/N0 to construct for; track rebuilds the code at each point",
            _parse_design_snr,
            "dB from {:g} to {:g}, or track".format(*SNR_RANGE),
        ).tunable(_design_snrs),
        Option.flag("systematic", True, "whether the payload appears in the codeword"),
        Option.choice("fit", ("auto", "shorten", "puncture"), "for an n that is no power of two"),
        Option.file(
            "file", "a .pc file, an order, a list of positions, a mask or figures of merit"
        ),
        Option.choice("holds", ("auto", *formats.MEANINGS), "what the file's numbers mean"),
        Option.integer("base", None, "the file's lowest possible index", 0, 1),
        Option.choice("indexing", ("auto", "natural", "bit-reversed"), "of the file's positions"),
        Option("array", None, "which array of a .npz or .mat file", accepts="a name"),
        Option(
            "generators",
            None,
            "of construction=symmetric: its lowest unfrozen inputs",
            _parse_generators,
            "indices from 0, joined by +",
        ),
    )

    frozen: np.ndarray
    """One read-only boolean for each input of the transform: n, rounded up to a power of two."""
    crc: Crc | None
    """The outer CRC, or None."""
    systematic: bool
    """Whether the payload and its CRC stand in the codeword, and not in the transform's input."""
    precoder: np.ndarray | None = None
    """With dynamic frozen bits, the matrix from the payload and its CRC to the transform's input.

    Dynamic frozen bits are sums of earlier inputs, as in `pac` and in 5G's UCI of 12 to 19 bits.
    The matrix is read-only, and None for other codes. Each row has its first one at an unfrozen
    input of its own. A decoder that reads only `frozen` would take those sums for 0, so it is
    refused unless it sets `known_quirks = ("dynamic frozen bits",)`.
    """
    _profile_cost = 1.0

    def __init__(
        self,
        n: int,
        k: int,
        crc: str,
        construction: str | None,
        design_snr: float | str | None,
        systematic: bool,
        fit: str | None,
        file: InputFile | None,
        generators: str | None = None,
        **reading: Any,
    ) -> None:
        super().__init__(n, k)
        self.crc = None if crc == "none" else make_crc(crc)
        self.systematic = systematic
        self._crc_bits = self.crc.width if self.crc else 0
        self._tracks = design_snr == _TRACK
        self._takes_any_crc = True
        self._check_size()
        if file and (construction, design_snr) != (None, None):
            raise InputError(
                "construction and design-snr have no effect with a file: leave them out"
            )
        if not file and any(value is not None for value in reading.values()):
            raise InputError("holds, base, indexing and array describe a file: add file=PATH")

        if generators and (file or construction not in (None, SYMMETRIC)):
            raise InputError("generators define the code: leave out the file or the construction")
        self._generators = generators
        self._construction = construction or (SYMMETRIC if generators else METHODS[0])
        self._choose_fit(fit, knows_channel=not file and construction not in FIXED_ORDERS)
        if not isinstance(design_snr, float):
            design_snr = default_design_snr(self._fit, k, self._crc_bits)
        self._sigma = noise_deviation(design_snr, k / n)
        if file:
            self._unfreeze(self._read(file, **reading))
            return
        self.settle("construction", self._construction)
        self.settle("design-snr", _TRACK if self._tracks else design_snr)
        self._construct()

    @classmethod
    def fixed_size(cls, **options: Any) -> tuple[int, int] | None:
        file, crc = options["file"], options["crc"]
        listing = file and read_listing(file, options["holds"], options.get("array"))
        mask = formats.read_mask(listing) if listing else None
        if mask is None:
            return None
        k = int(np.count_nonzero(~mask)) - (0 if crc == "none" else make_crc(crc).width)
        if k < 1:
            raise file.error(f"it leaves no room for a payload beside {crc}: add crc=none")
        return len(mask), k

    def _check_size(self) -> None:
        if self.n > _MAX_LENGTH:
            raise InputError(f"a polar code has n up to {_MAX_LENGTH}, not {self.n}")
        if self._crc_bits > _MAX_CRC_BITS:
            raise InputError(f"a polar code's CRC can have at most {_MAX_CRC_BITS} bits")
        if self.k + self._crc_bits > self.n:
            raise InputError(
                f"k={self.k} and a CRC of {self._crc_bits} bits do not fit in n={self.n}: lower k, "
                "or choose a shorter CRC, as in polar:crc=crc8 or polar:crc=none"
            )

    def _choose_fit(self, fit: str | None, knows_channel: bool) -> None:
        # Puncturing changes the reliabilities more than an order made without it can bear.
        is_low_rate = self.k + self._crc_bits <= _PUNCTURE_UP_TO_RATE * self.n
        fit = fit or ("puncture" if is_low_rate and knows_channel else "shorten")
        self._fit = Fit(self.n, fit == "puncture")
        self.settle("fit", fit if self.n < self._fit.length else None)

    def _read(
        self,
        file: InputFile,
        holds: str | None,
        base: int | None,
        indexing: str | None,
        array: str | None = None,
    ) -> np.ndarray:
        fit, count = self._fit, self.k + self._crc_bits
        if is_exported(file, array):
            holds, base, indexing = holds or "frozen", base or 0, indexing or "natural"
        listing = read_listing(file, holds, array)
        unfrozen = formats.read_unfrozen(listing, base, fit, count)
        self._takes_any_crc = formats.ranks_every_position(listing, fit)
        if len(unfrozen) != count:
            raise file.error(
                f"it leaves {len(unfrozen)} of {fit.length} positions unfrozen, and k={self.k} "
                f"with a CRC of {self._crc_bits} bits needs {count}: change n, k or crc"
            )
        if indexing == "bit-reversed":
            unfrozen = formats.bit_reversed(unfrozen, fit.length)
        elif formats.looks_like_ranks(listing, unfrozen, fit, self._sigma):
            self.advise("holds", "ranks", "read as an order, the file gives a very poor code")
        elif indexing is None and formats.looks_bit_reversed(unfrozen, fit.length):
            raise file.error(
                "its positions look bit-reversed: add indexing=bit-reversed, or indexing=natural"
            )
        if len(fit.usable(unfrozen)) < count:
            raise file.error(f"it uses positions that are not sent at n={self.n}: change n or fit")
        return unfrozen

    def _construct(self) -> None:
        if self._construction == SYMMETRIC:
            self._unfreeze(self._generated())
            return
        order = reliability_order(self._construction, self._fit, self._sigma)
        self._unfreeze(order[: self.k + self._crc_bits])

    def _generated(self) -> np.ndarray:
        n, count = self.n, self.k + self._crc_bits
        if n != self._fit.length:
            raise InputError(
                f"construction=symmetric needs a length that is a power of two: "
                f"give n={self._fit.length}"
            )
        if self._generators:
            generators = [int(each) for each in self._generators.split("+")]
            if generators[-1] >= n:
                raise InputError(f"generators are indices below n={n}, and not {generators[-1]}")
            self._takes_any_crc = False
        elif n > partial_order.MAX_SEARCHED_LENGTH:
            longest = partial_order.MAX_SEARCHED_LENGTH
            raise InputError(f"above n={longest}, construction=symmetric needs its generators")
        else:
            generators = partial_order.found_generators(input_errors(self._fit, self._sigma), count)
        unfrozen = np.flatnonzero(partial_order.unfrozen_by(generators, n))
        if len(unfrozen) != count:
            k = len(unfrozen) - self._crc_bits
            source = "the generators give" if self._generators else "the nearest symmetric code has"
            raise InputError(
                f"{source} {len(unfrozen)} unfrozen inputs at n={n}, and the payload with any CRC "
                f"needs {count}: {f'give k={k}, or ' * (k > 0)}change crc"
            )
        if not self._tracks:
            self.settle("generators", _generators_text(generators))
        return unfrozen

    def _unfreeze(self, positions: np.ndarray) -> None:
        self.frozen = np.ones(self._fit.length, bool)
        self.frozen[positions] = False
        self.frozen.flags.writeable = False
        self._layout = words.layout(self.frozen, self._fit.sent, self.k, self.crc, self.systematic)

    def at_snr(self, ebn0_db: float) -> PolarCode:
        if not self._tracks:
            return self
        rebuilt = copy.copy(self)
        rebuilt._sigma = noise_deviation(float(np.clip(ebn0_db, *SNR_RANGE)), self.k / self.n)
        rebuilt._construct()
        return rebuilt

    def structure(self) -> dict[str, np.ndarray]:
        return {"frozen_indices": np.flatnonzero(self.frozen).astype(np.int32)}

    def export(self) -> str:
        """The frozen indices, from 0, one on each line."""
        title = f"{EXPORTED_TITLE} with n={self.n} and k={self.k}\n"
        return title + "".join(f"{index}\n" for index in np.flatnonzero(self.frozen))

    def weak_spots(self, doubt: float) -> list[WeakSpots]:
        """The inputs of each node of the tree, and the lightest words that pass the CRC."""
        bhattacharyya = doubt
        return node_spots(self.frozen, self._fit, bhattacharyya) + self._light_words()

    def _light_words(self) -> list[WeakSpots]:
        return undetected_words(self.frozen, self._fit.sent, self.crc, self.systematic)

    def encode_batch(self, payload: np.ndarray) -> np.ndarray:
        if payload.shape[1:] != (self.k,) or payload.dtype != np.uint8:
            raise InputError(f"expected uint8 payloads of shape (frames, {self.k})")
        codewords = np.empty((len(payload), self._fit.length), np.uint8)
        self._encode(np.ascontiguousarray(payload), codewords)
        return np.ascontiguousarray(codewords[:, self._fit.sent])

    def _encode(self, payloads: np.ndarray, codewords: np.ndarray) -> None:
        words.encode(self._layout, payloads, words.word_buffer(self._fit.length, 4), codewords)

    def root_llrs(self, llrs: np.ndarray) -> np.ndarray:
        """A copy of a batch for the root of the decoding tree, from (frames, n) to float32.

        It has the shape (frames, len(frozen)). A punctured bit gets 0, and a shortened one 2^100.
        The others are clipped to ±2^100, so that they are safe to add up.
        """
        limit = 2.0**100
        root = np.full((len(llrs), self._fit.length), 0 if self._fit.punctures else limit, "f4")
        root[:, self._fit.sent] = np.clip(llrs, -limit, limit)
        return root

    def read_out(self, codewords: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The payloads in a batch of root codewords, and for each whether its CRC is right.

        Args:
            codewords: Bits of shape (frames, len(frozen)), with the punctured and shortened ones.

        Returns:
            Payloads as uint8 of shape (frames, k), and a boolean for each frame, which is true for
                a code without a CRC.
        """
        bits, length = np.ascontiguousarray(codewords, np.uint8), self._fit.length
        if bits.shape[1:] != (length,):
            raise ValueError(f"expected codewords of shape (frames, {length}), got {bits.shape}")
        payloads, valid = np.empty((len(bits), self.k), np.uint8), np.empty(len(bits), bool)
        words.read_out(self._layout, bits, words.word_buffer(length, 2), payloads, valid)
        return payloads, valid


def polar_code_for(decoder: Decoder, code: Code) -> PolarCode:
    if not isinstance(code, PolarCode):
        raise InputError(f"{decoder.name} needs a polarbench_polar.PolarCode")
    return code


def frame_count(code: Code, llrs: np.ndarray) -> int:
    """Of a batch that a kernel may read."""
    if llrs.shape[1:] != (code.n,) or llrs.dtype.char != "f" or not llrs.flags.c_contiguous:
        raise InputError(f"expected contiguous float32 LLRs of shape (frames, {code.n})")
    return len(llrs)


class _Bare(PolarCode):
    def __init__(self, code: PolarCode) -> None:
        Code.__init__(self, len(code.frozen), int(np.count_nonzero(~code.frozen)))
        self.crc, self.systematic, self._crc_bits = None, code.systematic, 0
        self._tracks = self._takes_any_crc = False
        self._fit, self._sigma = Fit(self.n), code._sigma
        self._unfreeze(np.flatnonzero(~code.frozen))


def bare_code(code: PolarCode) -> PolarCode:
    """The code with the same frozen inputs, at the mother length and without a CRC."""
    return _Bare(code)


class Design(NamedTuple):
    """What this package's own decoders know of a code, beyond its public attributes."""

    fit: Fit
    sigma: float
    """The deviation of the noise that the code is made for."""
    layout: simd.Workspace
    takes_any_crc: bool
    """False if a file fixes the number of unfrozen positions."""
    profile_cost: float
    """SC's errors on a default Reed-Muller profile, over those on one that is made for it."""


def design_of(code: PolarCode) -> Design:
    return Design(code._fit, code._sigma, code._layout, code._takes_any_crc, code._profile_cost)
