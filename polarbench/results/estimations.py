"""An estimate as users see it, and the record that a file holds of one seed's trials."""

from __future__ import annotations

import dataclasses
import functools
import gzip
import json
import math
import numbers
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

from polarbench.components.estimator import Estimate

FAILED = "the estimator stopped on "  # starts the obstacle that an exception leaves
EARLIER = "earlier", "format 2"  # the estimator and the version of a format 2 estimate
KEYS = tuple(field.name for field in dataclasses.fields(Estimate))
_MAX_TEXT_BYTES = 1 << 24
_GZIP = 31


class PointEstimate(Mapping[str, Any], Estimate):
    """An estimate that reads as `estimate.fer` or, like the JSON, as `estimate["fer"]`."""

    def __getitem__(self, key: str) -> Any:
        if key not in KEYS:
            raise KeyError(key)
        return getattr(self, key)

    def __iter__(self) -> Iterator[str]:
        return iter(KEYS)

    def __len__(self) -> int:
        return len(KEYS)

    def __hash__(self) -> int:
        return hash(tuple(self.values()))


def is_earlier(record: Estimate | Estimation) -> bool:
    return (record.estimator, record.version) == EARLIER


def is_lower_bound(estimate: Estimate) -> bool:
    return not estimate.reliable and estimate.fer == estimate.fer_low and estimate.fer_high == 1


def checked_estimate(fields: Mapping[str, Any]) -> PointEstimate:
    """With plain types. Raises ValueError if these cannot be an estimate's figures."""
    names = "fer", "fer_low", "fer_high", "ber", "fer_at_least"
    rates = {name: float(fields[name]) for name in names if isinstance(fields[name], numbers.Real)}
    is_sound = (
        len(rates) == len(names)
        and all(0 <= rate <= 1 for rate in rates.values())
        and rates["fer_low"] <= rates["fer"] <= rates["fer_high"]
        and rates["fer"] > 0
        and rates["ber"] <= rates["fer"] * (1 + 1e-6)  # they are equal for k = 1, up to rounding
        and all(
            isinstance(fields[name], str) for name in ("method", "note", "estimator", "version")
        )
        and _is_count(fields["frames"])
    )
    if not is_sound:
        raise ValueError(
            "impossible figures in an estimate: it needs 0 ≤ fer_low ≤ fer ≤ fer_high ≤ 1, "
            "a fer above 0, and a ber no higher than the fer"
        )
    return PointEstimate(**{**fields, **rates, "reliable": bool(fields["reliable"])})


def _is_count(value: Any) -> bool:
    return type(value) is int and value >= 0


def as_text(value: Any) -> str:
    """As JSON. NumPy's numbers and arrays become plain ones."""

    def plain(other: Any) -> Any:
        if not hasattr(other, "tolist"):
            raise TypeError(f"a {type(other).__name__} is none of JSON's types")
        return other.tolist()

    return json.dumps(value, default=plain)


@dataclasses.dataclass(frozen=True)
class Estimation:
    """Where the trials of one seed at one point stand."""

    estimator: str = ""
    """Its spec, with every option."""
    version: str = ""
    state: str = "null"
    """JSON that only this version of this estimator reads."""
    trials: int = 0
    frames: int = 0
    seconds: float = 0.0
    reported: PointEstimate | None = None
    note: str = ""
    """Why nothing is reported."""
    obstacle: str = ""
    """Why no more trials can run."""
    witness: tuple[float, ...] = ()
    """The `figures` when a wrong bit was first reported, to check a new source against."""
    seconds_needed: float = 0.0
    """In all, until it has the fewest trials that can be reliable. 0 once it has them."""
    seconds_left: float = 0.0
    """Until it is as precise as the run asked for."""

    def __post_init__(self) -> None:
        texts = self.estimator, self.version, self.state, self.note, self.obstacle
        figures = self.seconds, self.seconds_needed, self.seconds_left, *self.witness
        is_sound = (
            all(isinstance(each, str) for each in texts)
            and _is_count(self.trials)
            and _is_count(self.frames)
            and all(isinstance(each, int | float) and 0 <= each < math.inf for each in figures)
            and len(self.witness) in (0, len(self.figures))
            and self.witness[:1] <= (self.trials,)
        )
        if not is_sound:
            raise ValueError("impossible figures in an estimate")

    @property
    def figures(self) -> tuple[float, float, float]:
        """Any other decision in any trial would change them."""
        own = self.reported
        return self.trials, own.fer if own else 0.0, own.ber if own else 0.0

    def loaded_state(self) -> Any:
        return json.loads(self.state)

    @classmethod
    def from_fields(cls, fields: Mapping[str, Any]) -> Estimation:
        reported = None if fields["reported"] is None else checked_estimate(fields["reported"])
        own = {"reported": reported, "state": as_text(fields["state"])}
        return cls(**{**fields, **own, "witness": tuple(fields["witness"])})


@functools.lru_cache(1024)  # a checkpoint then compresses only what has changed
def packed(estimation: Estimation | None) -> bytes:
    if estimation is None:
        return b""
    fields = dataclasses.asdict(estimation) | {"state": estimation.loaded_state()}
    return gzip.compress(json.dumps(fields).encode(), 6, mtime=0)


def unpacked(content: bytes) -> dict[str, Any]:
    stream = zlib.decompressobj(_GZIP)
    try:
        text = stream.decompress(content, _MAX_TEXT_BYTES)
    except zlib.error as error:
        raise ValueError(f"an estimate is unreadable: {error}") from None
    if not stream.eof:
        raise ValueError("an estimate is cut short, or impossibly large")
    return json.loads(text.decode())
