"""Builds each entry once before any work, to refuse bad input and to record its set-up."""

from __future__ import annotations

import traceback
from collections.abc import Sequence

import numpy as np

from polarbench.campaigns.job import Job
from polarbench.catalogue.entries import Entry, code_identity
from polarbench.errors import InputError
from polarbench.execution import machine
from polarbench.interfaces import Code
from polarbench.results.records import Point, Run, Stream, new_identity
from polarbench.simulation.frames import noise_identity


class Planner:
    """Makes the points of one entry."""

    def __init__(self, entry: Entry, code: Code) -> None:
        self.entry = entry
        self.codes: dict[str, dict[str, np.ndarray]] = {}  # those of the points made so far
        self._code = code
        self._decoder_spec: str = entry.decoder.build(code).spec

    def new_point(self, level: float, seed: int) -> Point:
        entry = self.entry
        is_snr = entry.channel.component.level == "snr"
        code = self._code.at_snr(level) if is_snr else self._code
        code_id = code_identity(code)
        self.codes[code_id] = code.structure()
        return Point(
            entry.label,
            self._decoder_spec,
            self._code.spec,
            code.n,
            code.k,
            ebn0_db=level if is_snr else None,
            prob=None if is_snr else level,
            code_id=code_id,
            source_id=entry.source_id,
            streams=(Stream(seed),),
        )


def plan_entries(entries: Sequence[Entry], failures: dict[str, str]) -> dict[str, Planner]:
    """Bad input raises. A component that breaks fails its own entry, into `failures`."""
    codes: dict[str, Code] = {}
    planners = {}
    # All the codes first: they are quick to refuse, and a decoder may take seconds to compile.
    for needs_decoder in (False, True):
        for entry in entries:
            try:
                if not needs_decoder:
                    codes[entry.label] = entry.code.build(entry.n, entry.k)
                elif entry.label in codes:
                    planners[entry.label] = Planner(entry, codes[entry.label])
            except InputError as error:
                raise InputError(f"{entry.label}: {error}") from None
            except Exception:
                failures[entry.label] = traceback.format_exc()
    return planners


def plan_run(job: Job) -> tuple[Run, dict[str, Planner]]:
    """A run whose points have no frames yet."""
    channel = job.entries[0].channel.build()
    noise_id = noise_identity(channel)
    failures: dict[str, str] = {}
    planners = plan_entries(job.entries, failures)
    points = [
        planner.new_point(level, job.seed)
        for label, planner in planners.items()
        for level in job.levels[label]
    ]
    run = Run(
        **new_identity(),  # type: ignore[arg-type]
        title=job.title,
        seed=job.seed,
        channel=channel.spec,
        noise_id=noise_id,
        rules=job.rules,
        machine=machine.describe(),
        points=tuple(points),
        codes={key: code for each in planners.values() for key, code in each.codes.items()},
        failures=failures,
        stages=job.stages,
    )
    return run, planners
