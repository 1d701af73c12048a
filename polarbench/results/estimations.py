"""A point's estimations: as users see their sum, and as files hold each."""

from __future__ import annotations

import dataclasses
import functools
import gzip
import math
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

from polarbench.results.estimates import Estimate, Estimation, Events

FAILED = "the estimator stopped on "  # starts the obstacle that an exception leaves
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


def checked(estimation: Estimation) -> Estimation:
    """Raises ValueError if no trials could have led to this."""
    tally = estimation.tally
    parts = (
        vars(each).values() if isinstance(each, Events) else [each] for each in vars(tally).values()
    )
    figures = [
        estimation.seconds,
        *estimation.witness,
        *(figure for part in parts for figure in part),
    ]
    is_sound = (
        all(
            type(each) is int and each >= 0
            for each in (estimation.done, tally.trials, tally.frames)
        )
        and all(isinstance(each, str) for each in (estimation.memory, estimation.obstacle))
        and all(isinstance(each, int | float) and math.isfinite(each) for each in figures)
        and min(estimation.seconds, tally.weight, *vars(tally.lineages).values()) >= 0
        and tally.trials <= estimation.done
        and len(estimation.witness) in (0, len(estimation.state))
        and estimation.witness[:1] <= (estimation.done,)
        and (not tally.lineages.total or min(tally.weight, tally.lineages.largest) > 0)
    )
    if not is_sound:
        raise ValueError("impossible figures in an estimate")
    return estimation


@functools.lru_cache(1024)  # a checkpoint then compresses only what has changed
def packed(estimation: Estimation | None) -> bytes:
    return b"" if estimation is None else gzip.compress(estimation.to_json().encode(), 6, mtime=0)


def unpacked(content: bytes) -> Estimation | None:
    if not content:
        return None
    stream = zlib.decompressobj(_GZIP)
    try:
        text = stream.decompress(content, _MAX_TEXT_BYTES)
    except zlib.error as error:
        raise ValueError(f"an estimate is unreadable: {error}") from None
    if not stream.eof:
        raise ValueError("an estimate is cut short, or impossibly large")
    return checked(Estimation.from_json(text.decode()))
