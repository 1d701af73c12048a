"""The LDPC codes."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from polarbench import Code, InputError, InputFile, Option, WeakSpots
from polarbench_ldpc import constructions, generator
from polarbench_ldpc.addresses import Addresses
from polarbench_ldpc.encoder import Encoder, GivenEncoder
from polarbench_ldpc.formats import alist, detection
from polarbench_ldpc.formats.generator_hints import hint_of_generator, is_exported_generator
from polarbench_ldpc.matrix import MAX_SIDE, ParityChecks, checks_of
from polarbench_ldpc.spots.trapping_sets import trapping_sets

MAX_GROWN_LENGTH = 1 << 15  # by judgement: the time of edge growth is quadratic in n
_MOST_REDUNDANT = 1 / 3  # of an ordinary H's distinct checks, by judgement: 802.3an has 59 of 384


class LdpcCode(Code):
    """A systematic code given by a parity-check matrix H, with k = columns - rank.

    The first n columns are transmitted. Any others are punctured.

    It is the base of every code that the `ldpc` decoder takes. Build one with `from_matrix`, or
    subclass `FileCode` to read the matrix from a file. H may have redundant checks.
    """

    family = "ldpc"
    family_is_linear = True
    thread_safe = True

    checks: ParityChecks
    """H by rows: check i covers `checks.bits[checks.starts[i]:checks.starts[i + 1]]`.

    H has `checks.m` rows and `checks.n` columns, and `checks.ones()` gives the row and the column
    of each one.
    """
    payload_positions: np.ndarray
    """The column of each payload bit. They rise, unless some are punctured."""
    suited_scale: float | None = None
    """The scale of min-sum that suits this code, for a decoder whose user gives none."""
    suited_offset: float | None = None
    """The offset of min-sum that suits this code, for a decoder whose user gives none."""
    advised_scale: tuple[float, str] | None = None
    """A scale that the decoder advises in the place of `suited_scale`, and the reason."""
    suited_gain: float = 1.0
    """A factor on the LLRs in `i8`, for a modulation whose weakest lie far below their mean."""
    suits_block_layers: bool = False
    """Whether a layered decoder takes H by its block rows, unless its user says otherwise."""

    def __init__(self, encoder: Encoder | GivenEncoder, n: int) -> None:
        self._encoder = encoder
        self.checks = encoder.checks
        self.payload_positions = encoder.payload_positions
        super().__init__(n, len(self.payload_positions))

    @staticmethod
    def from_matrix(
        matrix: Any, encode: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> LdpcCode:
        """The code of a parity-check matrix. All its columns are sent; `WrappedCode` punctures.

        Args:
            matrix: H, of shape (checks, n): an array of 0 and 1, or a SciPy sparse one.
            encode: A function to replace the general encoder. It takes a contiguous uint8 batch of
                shape (frames, k), with k = columns - rows, and returns uint8 codewords of shape
                (frames, n) that start with their payloads. It is tested against H.

        Raises:
            InputError: If H is not a binary matrix, is too large or leaves no payload, or if
                `encode` fails the test.
        """
        checks = checks_of(matrix)
        code = _OfMatrix(GivenEncoder(checks, encode) if encode else Encoder(checks), checks.n)
        if not code.k:
            raise InputError("the matrix's checks leave no bit free for a payload")
        return code

    @staticmethod
    def from_addresses(table: Sequence[Sequence[int]], n: int, z: int = 360) -> LdpcCode:
        """The code of length `n` of a table of parity addresses, as in DVB-S2 (EN 302 307-1).

        Row g of the table serves the `z` payload bits from g·z on. With M = n - k parity bits and
        q = M / z, bit g·z + i is added to parity bit (a + i·q) mod M, for each address a in the
        row. Then each parity bit is added to the next. The payload comes first.

        Raises:
            InputError: If the table does not fit `n` and `z`.
        """
        addresses = Addresses(table, n, z)
        code = _OfMatrix(GivenEncoder(addresses.checks(), addresses.encode), n)
        code.suits_block_layers = True
        return code

    def structure(self) -> dict[str, np.ndarray]:
        return {
            "check_starts": self.checks.starts,
            "check_bits": self.checks.bits,
            "payload_positions": self.payload_positions.astype(np.int32),
        }

    def export(self) -> str:
        """H as an alist, with any punctured columns back in their places."""
        places = np.argsort(self._encoder.order)
        return alist.alist_text(self.checks.with_columns(places), places < self.n)

    def weak_spots(self, doubt: float) -> list[WeakSpots]:
        """Its absorbing sets of up to 24 bits, with a family for each class."""
        bhattacharyya = doubt
        return [trapping_sets(self.checks, self.k, bhattacharyya, np.ones(self.n))]

    def weak_spots_as_sent(self, bhattacharyya: float, copies: np.ndarray) -> list[WeakSpots]:
        if type(self).weak_spots is not LdpcCode.weak_spots:  # a subclass names its own
            return list(super().weak_spots_as_sent(bhattacharyya, copies))
        return [trapping_sets(self.checks, self.k, bhattacharyya, copies)]

    def encode_batch(self, payload: np.ndarray) -> np.ndarray:
        if payload.shape[1:] != (self.k,) or payload.dtype != np.uint8:
            raise InputError(f"expected uint8 payloads of shape (frames, {self.k})")
        codewords = self._encoder.encode(np.ascontiguousarray(payload))
        return np.ascontiguousarray(codewords[:, : self.n])


class _OfMatrix(LdpcCode):
    name = "matrix"


class Ethernet(LdpcCode):
    """The two (2048, 1723) codes that go by the name of 10GBASE-T, built from their algebra.

    Both are (6, 32)-regular low-density parity-check (LDPC) codes, and come from one Reed-Solomon
    construction. They are different graphs, as the traces of A³ and A⁴ show, where A is H·Hᵀ with
    its diagonal zeroed.

    | `graph` | has the invariants of AFF3CT's matrix | trace of A³ | trace of A⁴ |
    | --- | --- | --- | --- |
    | `aff3ct`, the default | `10GBPS-ETHERNET`, as in its published curves | 3868416 | 666042368 |
    | `ieee` | `10GBPS-ETHERNET_ALT` | 3905664 | 665756672 |

    **The default is probably not the graph of IEEE 802.3an.** The `ALT` matrix probably is: its
    last 325 columns are independent, as a standard that sends the payload first needs. Neither
    graph has been compared with IEEE's own file, and neither has the bit order of the matrix that
    it follows. So they serve for error rates, and not for decoding a real link.

    References:
        - I. Djurdjevic, J. Xu, K. Abdel-Ghaffar and S. Lin, "A class of low-density parity-check
          codes constructed based on Reed-Solomon codes with two information symbols", IEEE
          Communications Letters 7(7), 2003.
    """

    name = "802.3an"
    other_names = "10gbase-t", "ethernet"
    standard = True
    options = (
        Option.choice(
            "graph",
            ("auto", "aff3ct", "ieee"),
            "aff3ct, as in its published curves; ieee is probably the standard's own",
        ),
    )

    def __init__(self, n: int, k: int, graph: str | None) -> None:
        super().__init__(Encoder(constructions.ethernet(graph == "ieee")), n)

    @classmethod
    def fixed_size(cls, **options: Any) -> tuple[int, int]:
        return 2048, 1723


class _Read(NamedTuple):
    encoder: Encoder
    n: int
    holds: str | None
    advice: dict[str, tuple[str, str]]


def _orientation_advice(
    file: InputFile, checks: ParityChecks, k: int
) -> dict[str, tuple[str, str]]:
    """Each redundant check of a transposed alist is a payload bit of the alist as it stands."""
    if not (redundant := checks.m - (checks.n - k)):
        return {}
    choice = (
        f"bits=first gives a ({checks.m}, {redundant}) code with {checks.n} checks, "
        f"and bits=second a ({checks.n}, {k}) code"
    )
    distinct = {row.tobytes() for row in np.split(checks.bits, checks.starts[1:-1]) if len(row)}
    if len(distinct) - (checks.n - k) > _MOST_REDUNDANT * checks.m:
        raise file.error(f"either size may count the bits, so add one of these: {choice}")
    return {"bits": ("second", f"the alist was transposed, which may be wrong: {choice}")}


@functools.lru_cache(4)
def _from_file(
    file: InputFile,
    holds: str | None,
    punctured: int | None,
    punctured_first: int | None,
    **reading: Any,
) -> _Read:
    checks, is_sent, is_transposed = detection.read_matrix(file, detection.Reading(**reading))
    is_sent = np.ones(checks.n, bool) if is_sent is None else is_sent
    sent = np.flatnonzero(is_sent)[punctured_first or 0 :]
    sent = sent[: max(len(sent) - (punctured or 0), 0)]
    advice = {}
    if not holds and is_exported_generator(file, reading["array"]):
        holds = "generator"
    elif not holds and (hint := hint_of_generator(file, reading["array"], checks)):
        advice["holds"] = "generator", f"{hint}; holds=checks confirms H"
    if holds == "generator":
        checks = generator.parity_checks(file, checks)
        sent += checks.n - len(is_sent)
    encoder = Encoder(checks, np.append(sent, np.setdiff1d(np.arange(checks.n), sent)))
    n, k = len(sent), len(encoder.payload_positions)
    if is_transposed and holds != "generator":
        advice |= _orientation_advice(file, checks, k)
    if not k:
        raise file.error("its checks leave no bit free for a payload")
    if n < max(k, 2):
        raise file.error(f"only {n} bits are transmitted, for a payload of {k}")
    return _Read(encoder, n, holds, advice)


class FileCode(LdpcCode):
    """A base for codes whose matrix comes from a file, in any form that is read.

    A subclass needs only a `name`. It inherits the options below, and is built as
    `cls(n, k, file, **reading)`, where `reading` holds the options other than `file`. The matrix
    sets n and k, with k = columns - rank.

    The file may hold an alist, a quasi-cyclic (QC) matrix in AFF3CT's form, rows of 0 and 1, or the
    columns of each check, counted from `base`. It may also hold a base graph of shifts, with the
    lifting size as `z`. The form is told from the numbers, and `format` overrides that. What could
    mean two things is refused, with the option that settles it. Non-binary matrices are not read.

    With the code's `length`, the file is a table of parity addresses as in DVB, with a line for
    each `z` payload bits, 360 by default. `LdpcCode.from_addresses` has the rule.

    The matrix is taken for a parity-check matrix H. With `holds=generator` it is a generator G, and
    the payload u is sent as u·G. The payload is in the file's first columns where the matrix
    allows. `punctured-first` and `punctured` leave the first and the last columns unsent.

    A matrix has at most 2^20 rows, 2^20 columns and 2^24 ones, and a generator 2^25 entries.
    """

    options: ClassVar[tuple[Option, ...]] = (
        Option.file("file", "a matrix: alist, qc, a base graph, 0 and 1, or lists of columns"),
        Option.choice("holds", ("auto", "checks", "generator"), "what the matrix is; checks"),
        Option.choice("format", ("auto", *detection.FORMATS), "the file's form"),
        Option.integer("z", None, "the lifting size of a base graph", 1, MAX_SIDE),
        Option.integer("length", None, "the code's bits, for a table of addresses", 2, MAX_SIDE),
        Option("array", None, "which array of a .npz or .mat file", accepts="a name"),
        Option.integer("base", None, "what lists of columns count from", 0, 1),
        Option.choice("bits", ("auto", "first", "second"), "which size of a file counts the bits"),
        Option.integer("punctured", None, "last columns of a file that are not sent", 0, MAX_SIDE),
        Option.integer("punctured-first", None, "first columns that are not sent", 0, MAX_SIDE),
    )

    def __init__(self, n: int, k: int, file: InputFile, **reading: Any) -> None:
        read = _from_file(file, **reading)
        super().__init__(read.encoder, read.n)
        self.suits_block_layers = reading.get("length") is not None
        self.settle("holds", read.holds)
        for option, (value, reason) in read.advice.items():
            self.advise(option, value, reason)

    @classmethod
    def fixed_size(cls, **options: Any) -> tuple[int, int] | None:
        if options["file"] is None:
            return None
        names = (option.name.replace("-", "_") for option in FileCode.options)
        reading = {name: options[name] for name in names}
        read = _from_file(reading.pop("file"), **reading)
        return read.n, len(read.encoder.payload_positions)


class General(FileCode):
    """An LDPC code from a file, or of any size by progressive edge growth.

    Without a `file`, it builds a low-density parity-check (LDPC) code of exactly the requested n
    and k, up to n = 32768. Progressive edge growth (PEG) adds the edges of the Tanner graph one at
    a time, each to a check that is as far as possible from its bit, which avoids short cycles. Each
    bit gets `degree` checks, 3 by default, and `seed` breaks the ties. Such a code is regular, and
    so weaker than a well-designed irregular one.

    With a `file`, the matrix sets n and k. It may be an alist, a quasi-cyclic (QC) matrix, a base
    graph, a dense or sparse array, or lists of columns, as `polarbench_ldpc.FileCode` describes.
    Checks that are derived from a generator are seldom sparse, and belief propagation is poor on
    dense ones. So to judge an LDPC code, give its own parity-check matrix.

    References:
        - X.-Y. Hu, E. Eleftheriou and D. M. Arnold, "Regular and irregular progressive edge-growth
          Tanner graphs", IEEE Trans. Inf. Theory 51(1), 2005.
    """

    name = "ldpc"
    other_names = "peg", "alist", "qc-ldpc"
    options = (
        *FileCode.options,
        Option.integer("degree", None, "checks on each grown bit; 3 where there is room", 1, 16),
        Option.integer("seed", None, "breaks the ties of the growth; 0", 0, 2**32 - 1),
    )

    def __init__(
        self,
        n: int,
        k: int,
        file: InputFile | None,
        degree: int | None,
        seed: int | None,
        **reading: Any,
    ) -> None:
        if file and (degree, seed) != (None, None):
            raise InputError("degree and seed have no effect with a file: leave them out")
        given = [name.replace("_", "-") for name, value in reading.items() if value is not None]
        if not file and given:
            raise InputError(f"{given[0]} describes a file: add file=PATH, or leave it out")
        if file:
            super().__init__(n, k, file, **reading)
        else:
            LdpcCode.__init__(self, Encoder(self._grow(n, k, degree, seed or 0)), n)

    def _grow(self, n: int, k: int, degree: int | None, seed: int) -> ParityChecks:
        if k == n:
            raise InputError(f"an LDPC code needs a parity bit: choose k below n={n}")
        if n > MAX_GROWN_LENGTH:
            raise InputError(f"edge growth builds codes up to n={MAX_GROWN_LENGTH}, not n={n}")
        degree = degree or max(1, min(3, n - k - 1))
        if degree > n - k:
            raise InputError(f"degree={degree} exceeds the n - k = {n - k} checks: lower it")
        self.settle("degree", degree)
        self.settle("seed", seed)
        return constructions.edge_growth(n, k, degree, seed)
