"""What a channel, a code, a CRC and a decoder must provide.

Bits are uint8 0 or 1, an LLR is log P(0)/P(1), and batches have the shape (frames, length).
"""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from polarbench import gf2
from polarbench.components.arrays import as_array, as_frames, as_llrs, shaped_like
from polarbench.components.options import Option
from polarbench.components.weak_spots import WeakSpots
from polarbench.errors import InputError

_KNOWN_LLR = 1e7  # from here on, a float32 sum has rounded away what the other bits said
_MOST_MATRIX_ENTRIES = 1 << 26  # 64 MB as bytes


class Component:
    """Something that a spec names. The first line of a subclass's docstring describes it."""

    name: ClassVar[str]
    """What a spec calls it: letters, digits and . + - _"""

    options: ClassVar[Sequence[Option]] = ()
    """What a spec may set. Each reaches the constructor as a keyword."""

    other_names: ClassVar[Sequence[str]] = ()
    """What else the field calls it. Whoever types one is pointed here, and to any options that
    follow it, as in "spa:rule=sum-product". Case and punctuation do not matter."""

    thread_safe: ClassVar[bool] = False
    """True promises that instances share no state, leave their input alone and release the GIL
    for most of their work. Simulations then run in threads, and otherwise in processes."""

    spec: str = ""
    """The name and every option's value, set once the component is built."""

    def __repr__(self) -> str:
        return f"<{_title(self)}>"

    def settle(self, option: str, value: Any) -> None:
        """Report, while being built, the value chosen for an option left at `auto`."""
        build_notes(self).settled[option] = value

    def advise(self, option: str, value: Any, reason: str) -> None:
        """Say, while being built, that `value` suits this size or code far better than the default.

        A decoder may name an option of its code. Users see it only if they left that option alone.
        """
        build_notes(self).advice[option] = value, reason


@dataclasses.dataclass
class BuildNotes:
    """By option: what the user typed, what the component settled on, and what it advises."""

    chosen: dict[str, str] = dataclasses.field(default_factory=dict)
    settled: dict[str, Any] = dataclasses.field(default_factory=dict)
    advice: dict[str, tuple[Any, str]] = dataclasses.field(default_factory=dict)
    inner_options: list[str] = dataclasses.field(default_factory=list)
    has_plugin_inside: bool = False


def option_names(component: Component) -> list[str]:
    """With those of its inner decoders."""
    return [option.name for option in component.options] + build_notes(component).inner_options


def name_of(component: Any) -> str:
    return getattr(component, "name", type(component).__name__)


def _title(component: Component) -> str:
    spec = component.spec or getattr(component, "name", "")
    return f"{type(component).__name__} {spec}".rstrip()


def build_notes(component: Component) -> BuildNotes:
    # Made on first use, since a subclass need not call any `__init__` of ours.
    return vars(component).setdefault("_build_notes", BuildNotes())


class NoiseModel(ABC):
    """A channel without memory at one level, as a function of independent standard normal deviates.

    A symbol has `axes` axes, each with `bits_per_axis` bits and one deviate. Its bit j lies on axis
    j % axes. With `has_gain`, a last deviate is shared by all axes, and a low one is a deep fade.
    All axes behave alike. Bits have the shape (frames, bits of whole symbols), and deviates are
    float32 of shape (frames, symbols, deviates of a symbol). They reach ±16, so mind the tails.
    """

    axes: int = 1
    bits_per_axis: int = 1
    has_gain: bool = False

    @abstractmethod
    def llrs(self, bits: np.ndarray, deviates: np.ndarray) -> np.ndarray:
        """What the decoder receives: float32, in the shape of `bits`."""

    def log_likelihood_ratios(
        self, bits: np.ndarray, rivals: np.ndarray, deviates: np.ndarray
    ) -> np.ndarray | None:
        """log P(y | rivals) / P(y | bits) for what is received, of shape (frames, symbols, axes).

        Without it, there is no lower bound on the FER.
        """
        return None


class Channel(Component, ABC):
    """Modulation, noise and demodulation. Built as `cls(**options)`."""

    level: ClassVar[str] = "snr"
    """What sets the noise: `snr`, which is Eb/N0 in dB, or `prob`, a probability."""

    bits_per_symbol: int = 1
    """Es/N0 is Eb/N0 times k/n times this. Where an option sets it, set it in `__init__`."""

    exact_llrs: ClassVar[bool] = False
    """True promises that the bits' LLRs give a word's likelihood, as they do where each bit is sent
    alone and without memory. The ML bound needs that. A new `transmit` must promise it anew."""

    is_binary_awgn: bool = False
    """True promises that it amounts to BPSK on AWGN, to which the finite-length bounds apply.
    A subclass must promise it anew."""

    sends_nothing: ClassVar[bool] = False
    """True says that the receiver gets noise alone. A frame is then wrong just if it passes the
    decoder's check, so the FER is the rate of false alarms."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.is_binary_awgn = vars(cls).get("is_binary_awgn", False)
        nearest = next(c for c in cls.__mro__ if vars(c).keys() & {"transmit", "exact_llrs"})
        if "exact_llrs" not in vars(nearest):
            cls.exact_llrs = False

    @abstractmethod
    def transmit(
        self, codewords: np.ndarray, level: float, rate: float, rng: np.random.Generator
    ) -> np.ndarray:
        """Float32 LLRs for a batch of codewords. `rate` is k/n.

        All randomness comes from `rng`, and does not depend on the bits sent.
        """

    def llr_quantiles(self, deviates: np.ndarray, level: float, rate: float) -> np.ndarray | None:
        """The LLR of a sent 0 for each standard normal deviate, rising with it.

        This lets rare errors be estimated. It promises that LLRs are independent, and that a sent
        1 only turns their sign, which is tested against `transmit`. Deviates reach -22, so mind
        the tails.
        """
        return None

    def noise_model(self, level: float, rate: float) -> NoiseModel | None:
        """In place of `llr_quantiles`, for a channel whose bits share a symbol."""
        return None


class Crc(Component, ABC):
    """Check bits that are an affine function of the payload. Built as `cls(**options)`."""

    width: int
    """The number of check bits."""

    @abstractmethod
    def checksum(self, payload: np.ndarray) -> np.ndarray:
        """The check bits of a batch: (frames, k) to (frames, width)."""

    def matrix(self, k: int) -> np.ndarray:
        """The (width, k) matrix M for which checksum(x) = M·x + checksum(0), over GF(2)."""
        offset = as_array(self.checksum(np.zeros((1, k), np.uint8)))
        units = (np.eye(min(256, k - start), k, start, np.uint8) for start in range(0, k, 256))
        return np.concatenate([as_array(self.checksum(batch)) ^ offset for batch in units]).T


class Code(Component, ABC):
    """A map from k payload bits to n transmitted bits. Built as `cls(n, k, **options)`."""

    family: ClassVar[str]
    """The kind of code, such as `polar`. A decoder serves the codes of its family."""

    linear: ClassVar[bool | None] = None
    """Whether `check` holds the code to be linear, up to a constant word. None leaves that to
    `family_is_linear` of the built-in code that has its family's name."""

    family_is_linear: ClassVar[bool] = False
    """Whether the codes of its family are linear unless they say otherwise."""

    crc: Crc | None
    """The outer CRC, in a code that has one. `check` expects no decoder to correct with it."""

    standard: ClassVar[bool] = False
    """Whether, at its fixed size, this code is its family's default."""

    quirks: Sequence[str] = ()
    """What would mislead a decoder that knows only the family, such as "dynamic frozen bits".
    One that lacks any of them in its `known_quirks` is refused."""

    harq_rounds: int = 1
    """They are equal parts of n. With several, its decoder has the detail `rounds`."""

    mismatch_hints: Sequence[str] = ()
    """Sentences on what another transmitter may have chosen differently, and which option says so.
    `decode` shows them when a user's frames do not pass."""

    def __init__(self, n: int, k: int) -> None:
        self.n = n
        """The bits that are sent."""
        self.k = k
        """The payload bits, without any CRC."""

    def __repr__(self) -> str:
        return f"<{_title(self)} with n={getattr(self, 'n', '?')}, k={getattr(self, 'k', '?')}>"

    @classmethod
    def fixed_size(cls, **options: Any) -> tuple[int, int] | None:
        """(n, k), if the code with these options exists in one size only."""
        return None

    @classmethod
    def own_channel(cls, **options: Any) -> str | None:
        """The spec of its channel, if these options fix the modulation as well as `fixed_size`.

        It runs on that unless the user names a channel, which then takes the spec's options as
        defaults. Entries of other sizes may share its run, and get no verdict against it.
        """
        return None

    def at_snr(self, ebn0_db: float) -> Code:
        """The code to use at this point of a sweep."""
        return self

    def decoder_around(self, inner: Callable[[Code], Decoder]) -> Decoder | None:
        """Optional: its own decoder, made of the user's, which `inner` builds for any code."""
        return None

    def advice_for(
        self, channel: Channel, decoder: Decoder
    ) -> Mapping[str, tuple[Any, str] | None]:
        """As `advise`, for what depends on the rest of the link: a value and a reason by option.

        None withdraws any other advice on that option, unless the run's own frames gave it.
        """
        return {}

    def structure(self) -> dict[str, np.ndarray]:
        """The arrays that define the code, to be stored with results."""
        return {}

    def export(self) -> str:
        """The code as text, in the form that its family's tools read."""
        raise InputError(f"the code {self.name} has no form to export")

    def weak_spots(self, doubt: float) -> Sequence[WeakSpots]:
        """The sets of bits on which decoding tends to fail, to sharpen estimates of rare errors.

        `doubt` is the channel's Bhattacharyya parameter, and the same value must give the same
        sets. An estimate trusts a code that names any, so name all the kinds that matter.
        """
        return ()

    def weak_spots_as_sent(self, bhattacharyya: float, copies: np.ndarray) -> Sequence[WeakSpots]:
        """The `weak_spots` inside a `WrappedCode`, which sends each bit `copies` times.

        A punctured bit has 0 copies, and one that the receiver knows has infinitely many.
        """
        return self.weak_spots(bhattacharyya ** float(copies[np.isfinite(copies)].mean()))

    def generator_matrix(self) -> np.ndarray:
        """The (k, n) matrix G for which encode(u) = u·G + encode(0), over GF(2).

        encode(0) need not be zero, as where a CRC has a start value. Raises InputError for a code
        that is not linear, or whose matrix would have over 2^26 entries.
        """
        return gf2.unpack(_generator_rows(self, "generator", self.k), self.n)

    def parity_check_matrix(self) -> np.ndarray:
        """Independent rows H for which H·(c + encode(0)) = 0 just if c is a codeword.

        There are n - k, and more if payloads share a codeword. It refuses as `generator_matrix`.
        """
        rows = _generator_rows(self, "parity-check", self.n - self.k)
        return gf2.null_space(gf2.unpack(rows, self.n))

    @abstractmethod
    def encode_batch(self, payload: np.ndarray) -> np.ndarray:
        """Encode a checked, C-contiguous uint8 batch."""

    def encode(self, payload: ArrayLike) -> np.ndarray:
        """Codewords for payloads: (..., k) to (..., n), from any array that `decode` takes."""
        bits = as_frames(payload, self.k, "payload bits", kinds="biuf")
        if ((bits != 0) & (bits != 1)).any():
            raise InputError("payload bits must be 0 or 1")
        batch = np.ascontiguousarray(bits, np.uint8).reshape(-1, self.k)
        return shaped_like(bits, self.encode_batch(batch))


class Decoder(Component, ABC):
    """Built as `cls(code, **options)` for a code of its family, once for each worker."""

    family: ClassVar[str | tuple[str, ...]]
    """One or several, of which the first gives the default code. `linear` is any linear code."""

    known_quirks: ClassVar[Sequence[str]] = ()
    """Those of its codes' `quirks` that it handles."""

    refuses_nan: ClassVar[bool] = False
    """Whether `decode_batch` raises InputError for NaN, which saves `decode` a pass."""

    def __init__(self, code: Code) -> None:
        self.code = code
        """The code that it decodes."""

    def __repr__(self) -> str:
        return f"<{_title(self)} for {getattr(self, 'code', None)!r}>"

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        from polarbench.components.snapshots import rebuilding  # which is built on this module

        return rebuilding(self) or super().__reduce_ex__(protocol)

    @abstractmethod
    def decode_batch(self, llrs: np.ndarray) -> np.ndarray:
        """Payloads as uint8 of shape (frames, k), for C-contiguous float32 LLRs without NaN.

        Leave the LLRs unchanged. A frame's result must not depend on the rest of its batch, which
        has up to 4096 frames. A CPU tensor may stand for this or any other array that a component
        returns. Do not seed random numbers of your own with a constant, or all workers would share
        them.
        """

    def details(self) -> dict[str, np.ndarray]:
        """Integers about each frame of the last batch, such as `iterations`. Results show means.

        The key `valid` says whether the decoder's own check (a CRC or the syndrome) passed, and
        gives the count of undetected errors. Each array is flat, whatever dimensions the LLRs had.
        """
        return {}

    def frame_costs(self) -> dict[str, np.ndarray | int]:
        """Optional: what each frame of the last batch would cost on any machine.

        A cost is an array as in `details`, or one integer for all frames. Results hold its mean
        beside those of the details, and any can be a plot's axis. Each built-in decoder's
        description has its formulas for these three:

        - `operations` counts the additions, comparisons and check-node updates of LLRs and metrics.
          Work on single bits is free, as are a CRC and rate matching.
        - `memory_bits` is what the algorithm must store.
        - `time_steps` is the latency of hardware that does all independent work at once. A sum, a
          minimum or a sort of many values is one step.
        """
        return {}

    def fer_by_luck(self, doubt: float) -> float:
        """Roughly, the FER from failures that no noise can be aimed at.

        A wrong first guess that passes the CRC is one. `doubt` is the channel's Bhattacharyya
        parameter. An estimate of rare errors that is not well above this is not reliable.
        """
        return 0.0

    def decode_soft_batch(self, llrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Optional: float32 a-posteriori LLRs of shape (frames, n), and the payloads.

        It takes and leaves what `decode_batch` does. `details` may then add `p_correct`.
        """
        if type(self).decode_soft is Decoder.decode_soft:
            raise InputError(f"the decoder {name_of(self)} has no soft output")
        payloads = self.decode(llrs)
        return self.decode_soft(llrs), payloads

    def decode_list_batch(self, llrs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Optional: what `decode_list` returns, for the LLRs that `decode_batch` takes."""
        raise InputError(f"the decoder {name_of(self)} has no list of candidates")

    def decode(self, llrs: ArrayLike) -> np.ndarray:
        """Payloads for LLRs: (..., n) to (..., k).

        It takes any array on the CPU that has `__array__` or DLPack, and returns one of NumPy.
        """
        frames = as_llrs(llrs, self.code.n, not self.refuses_nan)
        if frames.ndim == 1:  # whose time would show the general way
            return as_array(self.decode_batch(frames[None]))[0]
        batch = frames if frames.ndim == 2 else frames.reshape(-1, self.code.n)
        return shaped_like(frames, self.decode_batch(batch))

    def decode_checked(self, llrs: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The payloads, and for each whether it passed the decoder's check.

        That is a CRC or the parity checks. Raises InputError if the decoder has none. LLRs that are
        all 0 pass most checks, as the all-zero word.
        """
        payloads = self.decode(llrs)
        valid = self.details().get("valid", None if payloads.size else ())
        if valid is None:
            raise InputError(
                f"the decoder {name_of(self)} has no check on this code, such as a CRC: use decode"
            )
        return payloads, np.array(as_array(valid), bool).reshape(payloads.shape[:-1])[()]

    def decode_soft(self, llrs: ArrayLike, *, extrinsic: bool = False) -> np.ndarray:
        """The a-posteriori LLR of each transmitted bit: (..., n) to float32 of the same shape.

        Give it true LLRs. With `extrinsic` they are subtracted, and a known bit gets 0. Afterwards
        `details()` is as after `decode`, and a list decoder adds `p_correct`, the chance that the
        payload of `decode` is right. Raises InputError if the decoder has no soft output.
        """
        frames = as_llrs(llrs, self.code.n)
        if type(self).decode_soft_batch is Decoder.decode_soft_batch:
            raise InputError(f"the decoder {name_of(self)} has no soft output")
        soft = shaped_like(frames, self.decode_soft_batch(frames.reshape(-1, self.code.n))[0])
        if not extrinsic:
            return soft
        return np.subtract(soft, frames, out=np.zeros_like(frames), where=abs(frames) < _KNOWN_LLR)

    def decode_list(self, llrs: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A list decoder's candidates, best first. Any other decoder raises InputError.

        Returns:
            Their payloads, of shape (..., L, k). Their path metrics, of shape (..., L), as LLRs
                above that of the best; a place that no path has reached is infinite. And for each,
                whether it passes the CRC, if there is one.
        """
        frames = as_llrs(llrs, self.code.n)
        payloads, metrics, valid = (
            shaped_like(frames, each)
            for each in self.decode_list_batch(frames.reshape(-1, self.code.n))
        )
        return payloads, metrics, valid


def _generator_rows(code: Code, matrix: str, height: int) -> np.ndarray:
    title = f"the code {name_of(code)}"
    if max(height, code.k) * code.n > _MOST_MATRIX_ENTRIES:
        raise InputError(
            f"{title} is too large at ({code.n}, {code.k}) for a dense {matrix} matrix: it takes "
            f"{max(height, code.k) * code.n} entries, and the limit is {_MOST_MATRIX_ENTRIES}"
        )
    if not gf2.is_affine(code.encode, code.k):
        raise InputError(f"{title} is not linear, so it has no {matrix} matrix")
    return gf2.generator_rows(code.encode, code.k)
