"""Builds each entry once before any work, to refuse bad input and to record its set-up."""

from __future__ import annotations

import contextlib
import math
import traceback
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from polarbench.components.blame import blaming
from polarbench.components.channels.noise_models import noise_model_of
from polarbench.components.entries import Entry, code_identity
from polarbench.components.interfaces import Channel, Code, Decoder, as_array, build_notes
from polarbench.components.registry import noting_parts
from polarbench.engine import machine
from polarbench.engine.frames import noise_identity
from polarbench.engine.sampling import Workers
from polarbench.errors import InputError
from polarbench.results.counts import Counts
from polarbench.results.records import (
    Advice,
    Fingerprint,
    Point,
    Run,
    esn0_offset_db,
    new_identity,
    rounded_level,
)
from polarbench.results.streams import Stream
from polarbench.studies import advice
from polarbench.studies.alternatives import measured_advice, tunables, untuned
from polarbench.studies.arguments import Job


def _esn0_offset(code: Code, channel: Channel) -> float:
    bits = channel.bits_per_symbol
    with blaming(type(channel)):
        if not 0 < bits < math.inf:
            raise ValueError(f"bits_per_symbol must be above 0, not {bits!r}")
    return esn0_offset_db(code.n, code.k, bits)


class Planner:
    """Makes the points of one entry."""

    def __init__(
        self, job: Job, entry: Entry, code: Code, channel: Channel, parts: list[Any]
    ) -> None:
        """`parts` are the classes that the code and the channel have built."""
        self.entry = entry
        self.codes: dict[str, dict[str, np.ndarray]] = {}  # those of the points made so far
        self._code = code
        self._channel = channel
        self._is_by_esn0 = job.unit == "esn0"
        self._esn0_offset = _esn0_offset(code, channel)
        self._stream = Stream(job.seed, Counts(ml_errors=0 if channel.exact_llrs else None))
        with entry.naming(), noting_parts(parts):
            decoder = entry.decoder.build(code)
            with blaming(type(code)):
                self.fingerprint = Fingerprint(code_identity(code), entry.file_digests())
        self._source_id = entry.source_id_with(parts)
        self._decoder_spec: str = decoder.spec
        self._settled = {"code": build_notes(code).settled, "decoder": build_notes(decoder).settled}
        self._studied = advice.under_study(entry, job.entries)
        self.advice = self._advice(decoder, {})
        self.untuned = untuned(entry, self._studied)

    def _advice(self, decoder: Decoder, measured: advice.Measured) -> list[Advice]:
        parts = {"channel": self._channel, "code": self._code, "decoder": decoder}
        return advice.remaining(self.entry.label, parts, self._studied, measured)

    def advice_after(
        self, run: Run, workers: Workers, tick: Callable[[], None]
    ) -> tuple[list[Advice] | None, list[str]]:
        """All the entry's advice, if its counts change it, and what they could not settle."""
        entry = self.entry
        standing = {(a.component, a.option): a for a in run.advice if a.label == entry.label}
        with entry.naming():
            options = tunables(entry, run.untuned.get(entry.label, ()), self._settled, standing)
            curve = run.curves()[entry.label]
            measured, unsettled = measured_advice(entry, curve, options, workers, tick)
            doubts = [v for key, v in unsettled.items() if key in measured or key not in standing]
            if not measured:
                return None, doubts
            renewed = self._advice(entry.decoder.build(self._code), measured)
        # A resumed entry has set all its options, so its rules give no advice again.
        kept = {key: each for key, each in standing.items() if key not in measured}
        return list((kept | {(a.component, a.option): a for a in renewed}).values()), doubts

    def _decibels(self, level: float) -> tuple[float, float]:
        """Eb/N0 and Es/N0, at a level in the job's unit."""
        if self._is_by_esn0:
            return rounded_level(level - self._esn0_offset), level
        return level, rounded_level(level + self._esn0_offset)

    def require_estimates(self, level: float) -> None:
        """Refuse a channel on which no point could be estimated."""
        code, model = self._code, None
        # The estimate will meet an exception again, and report it.
        with contextlib.suppress(Exception), self.entry.naming():
            model = noise_model_of(self._channel, self._decibels(level)[0], code.k / code.n, code.n)
        if isinstance(model, str):
            raise InputError(
                f"cannot estimate: {model}. A channel joins in by defining llr_quantiles to match "
                "its transmit. Or use --estimate auto, which skips such a channel"
            )

    def new_point(self, level: float) -> Point:
        is_snr = self._channel.level == "snr"
        ebn0, esn0 = self._decibels(level)
        with self.entry.naming(), blaming(type(self._code)):
            code = self._code.at_snr(ebn0) if is_snr else self._code
            code_id = code_identity(code)
            self.codes[code_id] = {name: as_array(each) for name, each in code.structure().items()}
        point = Point(
            self.entry.label,
            self._decoder_spec,
            self._code.spec,
            code.n,
            code.k,
            ebn0_db=ebn0 if is_snr else None,
            prob=None if is_snr else level,
            code_id=code_id,
            source_id=self._source_id,
            esn0_db=esn0 if is_snr else None,
            is_by_esn0=self._is_by_esn0,
        )
        return point.with_streams([self._stream])


@contextlib.contextmanager
def _failing(entries: Sequence[Entry], failures: dict[str, str], name: str) -> Iterator[None]:
    """Bad input raises. A component that breaks fails the entries that need it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (Exception, SystemExit):
        failures.update((entry.label, traceback.format_exc()) for entry in entries)


def plan_run(job: Job) -> tuple[Run, dict[str, Planner]]:
    """A run whose points have no frames yet, and a planner for each entry that has not failed."""
    failures: dict[str, str] = {}
    recipe = job.entries[0].channel
    channel_spec, noise_id = recipe.component.name, ""
    channel_parts: list[Any] = []
    with (
        _failing(job.entries, failures, f"the channel {channel_spec}"),
        job.entries[0].naming(),
        noting_parts(channel_parts),
    ):
        channel = recipe.build()
        channel_spec, noise_id = channel.spec, noise_identity(channel)
    parts = {entry.label: [*channel_parts] for entry in job.entries}

    # All the codes first: they are quick to refuse, and a decoder may take seconds to compile.
    codes: dict[str, Code] = {}
    for entry in job.entries if noise_id else ():
        own = parts[entry.label]
        with _failing([entry], failures, entry.label), entry.naming(), noting_parts(own):
            codes[entry.label] = entry.code.build(entry.n, entry.k)
    planners: dict[str, Planner] = {}
    points: list[Point] = []
    for entry in (each for each in job.entries if each.label in codes):
        with _failing([entry], failures, entry.label):
            planner = Planner(job, entry, codes[entry.label], channel, parts[entry.label])
            points += [planner.new_point(level) for level in job.levels[entry.label]]
            planners[entry.label] = planner

    run = Run(
        **new_identity(),  # type: ignore[arg-type]
        title=job.title,
        seed=job.seed,
        channel=channel_spec,
        noise_id=noise_id,
        rules=job.rules,
        machine=machine.describe(),
        points=tuple(points),
        codes={key: code for each in planners.values() for key, code in each.codes.items()},
        failures=failures,
        stages=job.stages,
        fingerprints={label: planner.fingerprint for label, planner in planners.items()},
        advice=tuple(each for planner in planners.values() for each in planner.advice),
        untuned={label: planner.untuned for label, planner in planners.items()},
    )
    return run, planners
