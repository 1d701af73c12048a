"""Builds each entry once before any work, to refuse bad input and to record its set-up."""

from __future__ import annotations

import traceback
from collections.abc import Mapping, Sequence

from polarbench.catalogue.entries import Entry, code_identity
from polarbench.errors import InputError
from polarbench.execution import machine
from polarbench.interfaces import Code
from polarbench.results.records import Point, Rules, Run, Stream, new_identity
from polarbench.simulation.frames import noise_identity


class Planner:
    """Makes the points of one entry."""

    def __init__(self, entry: Entry, code: Code) -> None:
        self.entry = entry
        self._code = code
        self._decoder_spec: str = entry.decoder.build(code).spec

    def new_point(self, run: Run, level: float) -> Point:
        entry = self.entry
        is_snr = entry.channel.component.level == "snr"
        code = self._code.at_snr(level) if is_snr else self._code
        code_id = code_identity(code)
        run.codes[code_id] = code.structure()
        assert run.seed is not None
        return Point(
            entry.label,
            self._decoder_spec,
            self._code.spec,
            code.n,
            code.k,
            ebn0_db=level if is_snr else None,
            prob=None if is_snr else level,
            code_id=code_id,
            _source_id=entry.source_id,
            _streams=[Stream(run.seed)],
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


def plan_run(
    entries: Sequence[Entry],
    levels: Mapping[str, Sequence[float]],
    seed: int,
    rules: Rules,
    title: str,
) -> tuple[Run, dict[str, Planner]]:
    """A run whose points have no frames yet. `levels` has each entry's, by label."""
    channel = entries[0].channel.build()
    run = Run(
        **new_identity(),  # type: ignore[arg-type]
        title=title,
        seed=seed,
        channel=channel.spec,
        noise_id=noise_identity(channel),
        rules=rules,
        machine=machine.describe(),
    )
    planners = plan_entries(entries, run.failures)
    for label, planner in planners.items():
        run.points += [planner.new_point(run, level) for level in levels[label]]
    return run, planners
