"""Builds each entry once before any work, to refuse bad input and to record its set-up."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import traceback
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from polarbench.components.arrays import as_array
from polarbench.components.blame import blaming
from polarbench.components.channels.noise_models import noise_model_of
from polarbench.components.entries import Entry
from polarbench.components.interfaces import Channel, Code, Decoder, build_notes
from polarbench.components.recipes import code_identity, make_channel
from polarbench.components.registry import noting_parts
from polarbench.engine import machine
from polarbench.engine.frames import noise_identity
from polarbench.engine.workers import Tick, Workers
from polarbench.errors import InputError
from polarbench.results.counts import Counts
from polarbench.results.levels import Level
from polarbench.results.records import Advice, Point, Run
from polarbench.results.request import Request
from polarbench.results.streams import Stream
from polarbench.studies import advice
from polarbench.studies.alternatives import measured_advice, tunables
from polarbench.studies.provenance import provenance_of


class Planner:
    """Makes the points of one entry."""

    def __init__(
        self,
        request: Request,
        entry: Entry,
        code: Code,
        channel: Channel,
        noise: str,
        parts: list[Any],
    ) -> None:
        """`parts` are the classes that the code and the channel have built."""
        self.entry = entry
        self.codes: dict[str, dict[str, np.ndarray]] = {}  # those of the points made so far
        self._code = code
        self._channel = channel
        with blaming(type(channel)):
            if not 0 < (bits := channel.bits_per_symbol) < math.inf:
                raise ValueError(f"bits_per_symbol must be above 0, not {bits!r}")
        self._stream = Stream(
            request.seed or 0, Counts(ml_errors=0 if channel.exact_llrs else None)
        )
        with entry.naming(), noting_parts(parts):
            decoder = entry.decoder.build(code)
            with blaming(type(code)):
                code_id = code_identity(code)
            if channel.sends_nothing:
                _require_check(decoder)
        self._provenance = provenance_of(entry, parts, code_id, noise)
        self._decoder_spec: str = decoder.spec
        self._settled = {"code": build_notes(code).settled, "decoder": build_notes(decoder).settled}
        self._studied = advice.under_study(entry, request.resolved)
        self.advice = self._advice(decoder, {})

    def _advice(self, decoder: Decoder, measured: advice.Measured) -> list[Advice]:
        parts = {"channel": self._channel, "code": self._code, "decoder": decoder}
        found = advice.remaining(self.entry.label, parts, self._studied, measured)
        return [] if self._channel.sends_nothing else found

    def advice_after(
        self, run: Run, workers: Workers, tick: Tick
    ) -> tuple[list[Advice] | None, list[str]]:
        """All the entry's advice, if its counts change it, and what they could not settle."""
        entry, label = self.entry, self.entry.label
        if self._channel.sends_nothing:  # what lowers false alarms may raise the FER
            return None, []
        standing = {(a.component, a.option): a for a in run.advice if a.label == label}
        with entry.naming():
            options = tunables(entry, self._studied, self._settled, standing)
            measured, unsettled = measured_advice(
                entry, run.curves()[label], options, workers, tick
            )
            warnings = [v for key, v in unsettled.items() if key in measured or key not in standing]
            if not measured:
                return None, warnings
            renewed = self._advice(entry.decoder.build(self._code), measured)
        # What an earlier part of the run measured stays, unless it was measured again.
        own = {key: each for key, each in standing.items() if key not in measured}
        return list((own | {(a.component, a.option): a for a in renewed}).values()), warnings

    def _completed(self, level: Level) -> Level:
        return level.for_entry(self._code.n, self._code.k, self._channel.bits_per_symbol)

    def require_estimates(self, level: Level) -> None:
        """Refuse a channel on which no point could be estimated."""
        code, model, level = self._code, None, self._completed(level)
        # The estimate will meet an exception again, and report it.
        with contextlib.suppress(Exception), self.entry.naming():
            model = noise_model_of(self._channel, level.for_channel, code.k / code.n, code.n)
        if isinstance(model, str):
            raise InputError(
                f"cannot estimate: {model}. A channel joins in by defining llr_quantiles to match "
                "its transmit. Or use --estimate auto, which skips such a channel"
            )

    def new_point(self, level: Level) -> Point:
        level = self._completed(level)
        with self.entry.naming(), blaming(type(self._code)):
            code = self._code if level.ebn0_db is None else self._code.at_snr(level.ebn0_db)
            code_id = code_identity(code)
            self.codes[code_id] = {name: as_array(each) for name, each in code.structure().items()}
        specs = self.entry.label, self._decoder_spec, self._code.spec
        provenance = dataclasses.replace(self._provenance, code=code_id)
        link: Any = {"channel": self._channel.spec, "is_awgn": self._channel.is_binary_awgn}
        return Point(*specs, code.n, code.k, level, provenance, **link).with_streams([self._stream])

    def notes(self) -> list[str]:
        with self.entry.naming():
            own = self.entry.code.own_channel()
            bits = make_channel(own).bits_per_symbol if own else None
        if bits in (None, sent := self._channel.bits_per_symbol) or self._channel.sends_nothing:
            return []
        return [
            f"{self.entry.label} is made for {bits} bits a symbol, and the channel that was named "
            f"sends {sent}. Without --channel, it gets its own modulation on AWGN"
        ]


def _require_check(decoder: Decoder) -> None:
    decoder.decode(np.ones((1, decoder.code.n), np.float32))
    if "valid" not in decoder.details():
        raise InputError("false alarms pass a decoder's check, and this one reports none")


@contextlib.contextmanager
def _failing(label: str, failures: dict[str, str], name: str) -> Iterator[None]:
    """Bad input raises. A component that breaks fails the entry."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (Exception, SystemExit):
        failures[label] = traceback.format_exc()


def plan_run(
    request: Request, before_decoders: Callable[[], object] = lambda: None
) -> tuple[Run, dict[str, Planner]]:
    """A run whose points have no frames yet, and a planner for each entry that has not failed."""
    entries, failures = request.resolved, dict[str, str]()
    # All the codes first: they are quick to refuse, and a decoder may take seconds to compile.
    built: dict[str, tuple[Code, Channel, str, list[Any]]] = {}
    channels: dict[str, tuple[Channel, str, list[Any]]] = {}  # each is built once
    for entry in entries:
        label, spec, parts = entry.label, entry.channel.typed, list[Any]()
        if spec not in channels:
            name = f"the channel {entry.channel.component.name}"
            with _failing(label, failures, name), entry.naming(), noting_parts(parts):
                channels[spec] = (channel := entry.channel.build()), noise_identity(channel), parts
        if spec in channels:
            channel, noise, shared = channels[spec]
            with _failing(label, failures, label), entry.naming(), noting_parts(own := [*shared]):
                built[label] = entry.code.build(entry.n, entry.k), channel, noise, own
    before_decoders()
    planners: dict[str, Planner] = {}
    points: list[Point] = []
    for entry in (each for each in entries if each.label in built):
        with _failing(label := entry.label, failures, label):
            planner = Planner(request, entry, *built[label])
            points += [planner.new_point(level) for level in request.entries[label].levels]
            planners[label] = planner

    run = Run(
        request.as_stored(),
        next((each.spec for each, *_ in channels.values()), entries[0].channel.component.name),
        machine.describe(),
        tuple(points),
        codes={key: code for each in planners.values() for key, code in each.codes.items()},
        failures=failures,
        advice=tuple(each for planner in planners.values() for each in planner.advice),
        notes=tuple(each for planner in planners.values() for each in planner.notes()),
    )
    return run, planners
