"""A case and its truth, and the file that keeps them."""

from __future__ import annotations

import dataclasses
import json
from pathlib import Path

_STORE = Path(__file__).with_name("truths.json")


@dataclasses.dataclass(frozen=True)
class Truth:
    fer: float
    error: float
    """The relative half-width of a 95% interval, or of bounds."""
    source: str


@dataclasses.dataclass(frozen=True)
class Case:
    name: str
    entry: str
    """SHARED and SCRATCH stand for folders: see `matrices.with_folders`."""
    n: int
    k: int
    channel: str
    level: float
    """Eb/N0 in dB, or the probability of a flip or an erasure."""
    truth: Truth


def stored() -> dict[str, Case]:
    rows = json.loads(_STORE.read_text()) if _STORE.exists() else []
    return {row["name"]: Case(**row | {"truth": Truth(**row["truth"])}) for row in rows}


def store(case: Case) -> Case:
    fer, error, source = dataclasses.astuple(case.truth)
    case = dataclasses.replace(case, truth=Truth(float(f"{fer:.4g}"), round(error, 4), source))
    rows = (
        json.dumps(dataclasses.asdict(each)) for each in (stored() | {case.name: case}).values()
    )
    _STORE.write_text("[\n" + ",\n".join(rows) + "\n]\n")
    return case
