"""Results as plain values: points, and the runs that they belong to."""

from __future__ import annotations

import dataclasses
import datetime
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from polarbench import intervals
from polarbench.errors import InputError
from polarbench.results.counts import FALSE_ALARMS, ROUND_ERRORS, UNDETECTED, Counts
from polarbench.results.estimations import Estimation, PointEstimate
from polarbench.results.levels import Level
from polarbench.results.request import Request
from polarbench.results.rules import Rules
from polarbench.results.streams import Stream

UNFINISHED = "interrupted"
TIMINGS = "info_mbps", "latency_us", "latency_max_us"

# The arrays that define each code, by its `code_id`.
Structures: TypeAlias = Mapping[str, dict[str, np.ndarray]]


@dataclasses.dataclass(frozen=True)
class Provenance:
    """Hashes of all that produced a point's counts, beyond what its specs say."""

    code: str = ""
    """Of the code's arrays and a few codewords."""
    sources: str = ""
    """`name=hash` for the source of each component, and for an object that came from Python."""
    noise: str = ""
    """Of a sample of the payloads and the noise."""
    base_code: str = ""
    """As `code`, before the code follows any SNR. Format 1 lacks this and `files`."""
    files: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """Of the content behind each option that names a file, as in `decoder.weights`."""


@dataclasses.dataclass
class Point:
    """One entry at one noise level. What was not measured is None.

    Its public attributes are the keys of `to_dict`.
    """

    label: str
    """The entry as it was typed, or the name that it was given."""
    decoder: str
    """The decoder's spec, with every option."""
    code: str
    """The code's spec, with every option."""
    n: int
    """Transmitted bits."""
    k: int
    """Payload bits, without any CRC."""
    level: Level
    provenance: Provenance = Provenance()
    counts: Counts = dataclasses.field(default_factory=Counts)
    streams: tuple[Stream, ...] = ()
    seconds: float = 0.0
    """The time spent on counting."""
    stop: str = UNFINISHED
    """The rule that ended the count: `errors`, `frames` or `time`. Until then, `interrupted`."""
    info_mbps: float | None = None
    """Payload Mb/s of the decoder alone, on one core, in batches."""
    latency_us: float | None = None
    """The median time for one frame alone, in µs."""
    latency_max_us: float | None = None
    """The same for the slowest frame that was timed."""
    estimate: PointEstimate | None = None
    """The FER and BER by rare-event simulation. All the other rates are counts."""
    estimate_note: str = ""
    """Why the estimate is unreliable, or why there is none although one was tried."""
    is_estimating: bool = False  # its counting has stopped, and its estimate has not
    channel: str = "awgn"  # its spec, with every option
    is_awgn: bool = True  # as the channel declared: the finite-length bounds apply

    # Copies from `level` and `provenance`, for those who read a point as a dataclass.
    ebn0_db: float | None = dataclasses.field(default=None, init=False)
    """Eb/N0 in dB."""
    esn0_db: float | None = dataclasses.field(default=None, init=False)
    """Es/N0 in dB."""
    prob: float | None = dataclasses.field(default=None, init=False)
    """The level of a channel that is set by a probability."""
    code_id: str = dataclasses.field(default="", init=False)
    """A hash that is equal for two points just if they had the same code."""

    def __post_init__(self) -> None:
        self.ebn0_db, self.esn0_db = self.level.ebn0_db, self.level.esn0_db
        self.prob, self.code_id = self.level.prob, self.provenance.code

    def __repr__(self) -> str:
        rate = f", FER {self.fer:.3g}" if self.frame_errors else ""
        estimate = f", estimate {self.estimate.fer:.2g}" if self.estimate else ""
        counts = f"{self.frame_errors} errors in {self.frames} frames{rate}{estimate}"
        unsure = " (unreliable)" if self.estimate and not self.estimate.reliable else ""
        return f"<Point {self.label!r} at {self.level.text}: {counts}{unsure}>"

    def with_streams(self, streams: Iterable[Stream]) -> Point:
        kept = tuple(streams)
        counts = sum((stream.counts for stream in kept), Counts())
        seconds = sum(stream.seconds for stream in kept)
        return dataclasses.replace(self, counts=counts, seconds=seconds, streams=kept)

    def with_timings_of(self, other: Point | None) -> Point:
        timings: dict[str, Any] = {name: getattr(other, name, None) for name in TIMINGS}
        return dataclasses.replace(self, **timings)

    @property
    def is_finished(self) -> bool:
        return self.stop != UNFINISHED and not self.is_estimating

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
        """The frame error rate, or BLER. `fer_low` and `fer_high` are its 95% interval."""
        return self.frame_errors / self.frames if self.frames else None

    @property
    def ber(self) -> float | None:
        """The error rate of the payload bits. `ber_low` and `ber_high` are its 95% interval."""
        has_bits = self.frames and not self.counts_false_alarms
        return self.bit_errors / (self.frames * self.k) if has_bits else None

    @property
    def counts_false_alarms(self) -> bool:
        return FALSE_ALARMS in self.counts.details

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
        """Wrong answers that were likelier than the word sent. None without exact LLRs."""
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
        own = (name for name in sorted(sums) if name not in (UNDETECTED, FALSE_ALARMS))
        return {name: sums[name] / self.frames for name in own if not name.startswith(ROUND_ERRORS)}

    @property
    def estimations(self) -> list[Estimation]:
        return [stream.estimation for stream in self.streams if stream.estimation]

    def to_dict(self) -> dict[str, Any]:
        """As in the JSON. It has `prob`, or else `ebn0_db` and `esn0_db`."""
        absent = ("prob",) if self.prob is None else ("ebn0_db", "esn0_db")
        fields = {key: getattr(self, key) for key in _POINT_KEYS if key not in absent}
        fields |= dict.fromkeys(("ber_low", "ber_high") * self.counts_false_alarms)
        estimate = dict(self.estimate) if self.estimate else None
        return {**fields, "estimate": estimate, "estimate_note": self.estimate_note}


_POINT_KEYS = (
    *("label", "decoder", "code", "n", "k", "ebn0_db", "prob"),
    *("frames", "frame_errors", "bit_errors"),
    *("fer", "fer_low", "fer_high", "ber", "ber_low", "ber_high"),
    *("info_mbps", "latency_us", "latency_max_us", "seconds", "stop"),
    *("undetected_errors", "ml_errors", "ml_fer_bound", "statistics", "code_id", "esn0_db"),
)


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


def _new_id() -> str:
    return uuid.uuid4().hex


def _now() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")


@dataclasses.dataclass(frozen=True)
class Run:
    """A request, and what came of it. A run replaces its points, and never changes one."""

    request: Request
    channel: str  # its first entry's, which stands for the points' until there are any
    machine: dict[str, str]
    points: tuple[Point, ...] = ()
    codes: Structures = dataclasses.field(default_factory=dict)
    failures: Mapping[str, str] = dataclasses.field(default_factory=dict)
    advice: tuple[Advice, ...] = ()
    # By label, in sentences, what the search for advice could not settle.
    warnings: Mapping[str, list[str]] = dataclasses.field(default_factory=dict)
    # What became of it that its figures do not show, such as a change of source.
    notes: tuple[str, ...] = ()
    id: str = dataclasses.field(default_factory=_new_id)
    created: str = dataclasses.field(default_factory=_now)
    number: int = 1  # in its file
    revision: int = 0

    def as_new(self) -> Run:
        """The same as a run of its own, so that saving it leaves the original in its file."""
        return dataclasses.replace(self, id=_new_id(), created=_now(), revision=0)

    def noted(self, *notes: str) -> Run:
        return dataclasses.replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def with_points(self, points: Iterable[Point]) -> Run:
        return dataclasses.replace(self, points=tuple(points))

    def with_curves(self, change: Callable[[Sequence[Point]], Sequence[Point]]) -> Run:
        """With each entry's points changed together, and each left in its place."""
        curves = {label: iter(change(curve)) for label, curve in self.curves().items()}
        return self.with_points(next(curves[point.label]) for point in self.points)

    def relabelled(self, names: Mapping[str, str]) -> Run:
        """With only these entries, in this order, and under their new labels."""
        replace, curves, entries = dataclasses.replace, self.curves(), {}
        names = {old: new for old, new in names.items() if old in curves}
        for old, new in names.items():
            if new in entries:
                raise InputError(f"two entries would have the same label {new}: rename one")
            asked = self.request.entries[old]
            entries[new] = replace(asked, stages=tuple(names.get(s, "") for s in asked.stages))
        return replace(
            self,
            request=replace(self.request, entries=entries),
            points=tuple(replace(p, label=new) for old, new in names.items() for p in curves[old]),
            advice=tuple(replace(a, label=names[a.label]) for a in self.advice if a.label in names),
            warnings={names[old]: own for old, own in self.warnings.items() if old in names},
        )

    def curves(self) -> dict[str, list[Point]]:
        """The points of each entry, by label."""
        curves: dict[str, list[Point]] = {}
        for point in self.points:
            curves.setdefault(point.label, []).append(point)
        return curves

    @property
    def channels(self) -> list[str]:
        return list(dict.fromkeys(point.channel for point in self.points)) or [self.channel]

    def has_own_size(self, label: str) -> bool:
        """Whether a code set this entry's size and modulation, as by an MCS."""
        return self.request.entries[label].named_channel is not None

    def comparable(self) -> list[list[str]]:
        """Groups of labels on one channel. Only a user can allow unequal sizes in a group."""
        places = {label: (p.channel, p.n, p.k) for label, (p, *_) in self.curves().items()}
        own = {place for label, place in places.items() if self.has_own_size(label)}
        groups: dict[object, list[str]] = {}
        for label, place in places.items():
            groups.setdefault(place if place in own else place[0], []).append(label)
        return list(groups.values())

    @property
    def seeds(self) -> set[int]:
        return {stream.seed for point in self.points for stream in point.streams}

    @property
    def rules(self) -> Rules:
        return self.request.rules

    @property
    def unit(self) -> str:
        """That of all its levels."""
        return next((point.level.unit for point in self.points), "snr")

    @property
    def is_finished(self) -> bool:
        return all(point.is_finished for point in self.points)
