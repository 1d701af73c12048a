"""Results as plain values: points, and the runs that they belong to."""

from __future__ import annotations

import dataclasses
import datetime
import math
import numbers
import uuid
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from polarbench import intervals
from polarbench.errors import InputError
from polarbench.results.counts import UNDETECTED, Counts
from polarbench.results.estimations import Estimation, PointEstimate
from polarbench.results.streams import Stream

UNFINISHED = "interrupted"
ESTIMATE_MODES = ("auto", "never", "always")
DEFAULT_ESTIMATOR = "smc"
PRECISION = "precision"  # the option of a decoder that `--precision` sets
UNIT_NAMES = {"snr": "Eb/N0", "esn0": "Es/N0", "prob": "prob"}

# The arrays that define each code, by its `code_id`.
Structures: TypeAlias = Mapping[str, dict[str, np.ndarray]]


@dataclasses.dataclass
class Point:
    """One entry at one noise level.

    Its public attributes are the keys of `to_dict`. What was not measured is None.
    A run replaces its points as it goes, and never changes one.
    """

    label: str
    decoder: str
    code: str
    n: int
    k: int
    ebn0_db: float | None = None
    prob: float | None = None
    seconds: float = 0.0
    stop: str = UNFINISHED
    info_mbps: float | None = None
    latency_us: float | None = None
    latency_max_us: float | None = None
    code_id: str = dataclasses.field(default="", repr=False)
    source_id: str = dataclasses.field(default="", repr=False)
    counts: Counts = dataclasses.field(default_factory=Counts)
    streams: tuple[Stream, ...] = dataclasses.field(default=(), repr=False)
    # Its counting has stopped, and its estimate has not.
    is_estimating: bool = dataclasses.field(default=False, repr=False)
    # Why the estimate is unreliable, or why there is none although one was tried.
    estimate_note: str = dataclasses.field(default="", repr=False)
    esn0_db: float | None = None
    # Its level was asked for as Es/N0.
    is_by_esn0: bool = dataclasses.field(default=False, repr=False)
    # The FER and BER by rare-event simulation, as `vetting` left them. Other rates are counts.
    estimate: PointEstimate | None = dataclasses.field(default=None, repr=False)

    def with_streams(self, streams: Iterable[Stream]) -> Point:
        kept = tuple(streams)
        counts = sum((stream.counts for stream in kept), Counts())
        seconds = sum(stream.seconds for stream in kept)
        return dataclasses.replace(self, counts=counts, seconds=seconds, streams=kept)

    def with_timings_of(self, other: Point | None) -> Point:
        names = "info_mbps", "latency_us", "latency_max_us"
        timings: dict[str, Any] = {name: getattr(other, name, None) for name in names}
        return dataclasses.replace(self, **timings)

    @property
    def unit(self) -> str:
        """What its level was asked for in: a key of `UNIT_NAMES`."""
        return "esn0" if self.is_by_esn0 else "snr" if self.prob is None else "prob"

    @property
    def channel_level(self) -> float:
        """What the channel takes: Eb/N0, or a probability."""
        level = self.prob if self.ebn0_db is None else self.ebn0_db
        assert level is not None
        return level

    @property
    def level(self) -> float:
        """In its `unit`. Entries are compared at equal levels."""
        return self.esn0_db if self.is_by_esn0 and self.esn0_db is not None else self.channel_level

    @property
    def symbol_offset_db(self) -> float:
        """What turns an Eb/N0 into its `unit`."""
        return self.level - self.channel_level

    @property
    def place(self) -> str:
        return f"{self.level:g}" + (" dB" if self.prob is None else "")

    @property
    def is_finished(self) -> bool:
        return self.stop != UNFINISHED and not self.is_estimating

    @property
    def quality(self) -> float:
        """Rises as the channel gets better."""
        return self.level if self.prob is None else -self.level

    @property
    def frames(self) -> int:
        return self.counts.frames

    @property
    def frame_errors(self) -> int:
        return self.counts.frame_errors

    @property
    def bit_errors(self) -> int:
        return self.counts.bit_errors

    @property
    def fer(self) -> float | None:
        return self.frame_errors / self.frames if self.frames else None

    @property
    def ber(self) -> float | None:
        return self.bit_errors / (self.frames * self.k) if self.frames else None

    @property
    def fer_low(self) -> float:
        return intervals.binomial_interval(self.frame_errors, self.frames)[0]

    @property
    def fer_high(self) -> float:
        return intervals.binomial_interval(self.frame_errors, self.frames)[1]

    @property
    def ber_low(self) -> float:
        return intervals.ber_interval(self.counts, self.k)[0]

    @property
    def ber_high(self) -> float:
        return intervals.ber_interval(self.counts, self.k)[1]

    @property
    def ml_errors(self) -> int | None:
        return self.counts.ml_errors

    @property
    def ml_fer_bound(self) -> float | None:
        """An estimate of a lower bound on this code's FER under maximum-likelihood decoding."""
        return self.ml_errors / self.frames if self.frames and self.ml_errors is not None else None

    @property
    def undetected_errors(self) -> int | None:
        """Wrong frames that passed the decoder's own check."""
        return self.counts.details.get(UNDETECTED)

    @property
    def statistics(self) -> dict[str, float]:
        """The decoder's own figures, as means over the frames."""
        sums = self.counts.details
        return {name: sums[name] / self.frames for name in sorted(sums) if name != UNDETECTED}

    @property
    def estimations(self) -> list[Estimation]:
        return [stream.estimation for stream in self.streams if stream.estimation]

    def to_dict(self) -> dict[str, Any]:
        absent = ("prob",) if self.prob is None else ("ebn0_db", "esn0_db")
        fields = {key: getattr(self, key) for key in _POINT_KEYS if key not in absent}
        estimate = dict(self.estimate) if self.estimate else None
        return {**fields, "estimate": estimate, "estimate_note": self.estimate_note}


_POINT_KEYS = (
    *("label", "decoder", "code", "n", "k", "ebn0_db", "prob"),
    *("frames", "frame_errors", "bit_errors"),
    *("fer", "fer_low", "fer_high", "ber", "ber_low", "ber_high"),
    *("info_mbps", "latency_us", "latency_max_us", "seconds", "stop"),
    *("undetected_errors", "ml_errors", "ml_fer_bound", "statistics", "code_id", "esn0_db"),
)


def esn0_offset_db(n: int, k: int, bits_per_symbol: int) -> float:
    """Es/N0 less Eb/N0."""
    return 10 * math.log10(k * bits_per_symbol / n)


def rounded_level(level: float) -> float:
    """A level seeds the noise, so 3 + 3 × 0.1 must be 3.3."""
    return round(level, 12) + 0.0


def checked_rate(name: str, value: Any) -> float | None:
    if value is not None and not (isinstance(value, numbers.Real) and 1e-15 <= float(value) < 1):
        raise InputError(f"{name} must lie between 1e-15 and 1, as in 1e-4, not {value!r}")
    return None if value is None else float(value)


@dataclasses.dataclass(frozen=True)
class Rules:
    """When a point stops, and when a curve does."""

    errors: int = 100
    max_frames: int | None = None
    max_time: float | None = 5.0
    fer_floor: float | None = None
    target_fer: float | None = None
    finds_range: bool = False
    estimate: str = "auto"
    estimator: str = DEFAULT_ESTIMATOR
    # Where no time limit was given: what a point may take in all, while a verdict is open.
    time_cap: float | None = None


@dataclasses.dataclass(frozen=True)
class Fingerprint:
    """What an entry's specs leave open. Runs from before format 2 have none."""

    base_code_id: str  # of the code as built, before it follows any SNR
    files: Mapping[str, str]  # a hash of each file's content, by option


@dataclasses.dataclass(frozen=True)
class Advice:
    """A default that suits an entry badly. `spec` is the entry, or the channel, with all mended."""

    label: str
    component: str  # whose option it is: decoder, code or channel
    option: str
    value: str
    reason: str
    spec: str

    @property
    def setting(self) -> str:
        return f"{self.option}={self.value}"


def is_core_channel(channel: str, source_id: str) -> bool:
    """Whether a stored channel was one of polarbench's own, and no plugin of the same name."""
    return f"{channel}=polarbench" in source_id.split()


def new_identity() -> dict[str, str]:
    """The `id` and `created` of a new run."""
    now = datetime.datetime.now(datetime.UTC)
    return {"id": uuid.uuid4().hex, "created": now.isoformat(timespec="seconds")}


@dataclasses.dataclass(frozen=True)
class Run:
    id: str
    created: str
    title: str
    seed: int | None  # None once merged
    channel: str
    noise_id: str
    rules: Rules
    machine: dict[str, str]
    points: tuple[Point, ...] = ()
    codes: Structures = dataclasses.field(default_factory=dict)
    failures: Mapping[str, str] = dataclasses.field(default_factory=dict)
    # For an entry that falls back on a slower decoder: the labels of its two stages.
    stages: Mapping[str, list[str]] = dataclasses.field(default_factory=dict)
    fingerprints: Mapping[str, Fingerprint] = dataclasses.field(default_factory=dict)
    advice: tuple[Advice, ...] = ()
    # By label, the tunable options that the user left alone, as in decoder.scale.
    untuned: Mapping[str, list[str]] = dataclasses.field(default_factory=dict)
    # By label, in sentences, what the search for advice could not settle.
    doubts: Mapping[str, list[str]] = dataclasses.field(default_factory=dict)
    number: int = 1
    revision: int = 0
    # What became of it that its figures do not show, such as a change of source.
    notes: tuple[str, ...] = ()

    def curves(self) -> dict[str, list[Point]]:
        """The points of each entry, by label."""
        curves: dict[str, list[Point]] = {}
        for point in self.points:
            curves.setdefault(point.label, []).append(point)
        return curves

    @property
    def seeds(self) -> set[int]:
        return {stream.seed for point in self.points for stream in point.streams}

    @property
    def unit(self) -> str:
        """That of all its points."""
        return next((point.unit for point in self.points), "snr")

    @property
    def is_awgn(self) -> bool:
        """Whether the finite-length limit applies. QPSK is two uses of BPSK."""
        name, _, options = self.channel.partition(":")
        is_qpsk = name == "qam" and {"order=4", "fading=none"} <= {*options.split(",")}
        is_core = all(is_core_channel(name, point.source_id) for point in self.points[:1])
        return is_core and (is_qpsk or self.channel == "awgn")

    @property
    def is_finished(self) -> bool:
        return all(point.is_finished for point in self.points)
