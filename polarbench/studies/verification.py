"""Rebuilds a stored run's entries, and proves that they still do what the run recorded."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from polarbench.components.entries import Entry
from polarbench.components.objects import FROM_PYTHON
from polarbench.components.recipes import Recipe
from polarbench.components.registry import registry, using
from polarbench.engine.workers import Workers
from polarbench.errors import InputError, RunError, describe
from polarbench.results.records import Point, Run
from polarbench.studies.progress import Observer
from polarbench.studies.provenance import changed_sources, difference, has_one_noise, sources_of
from polarbench.studies.replay import Agreement, Unrepeatable, replay, replay_sample


def rebuilt(run: Run, label: str, remedy: str = "") -> Entry:
    """Where a plugin and a built-in share a name, the stored sources tell which one ran.

    `remedy` ends the refusal of an object from Python.
    """
    point, asked = run.curves()[label][0], run.request.entries[label]
    if any(spec.endswith(FROM_PYTHON) for spec in (point.decoder, point.code)):
        raise InputError(f"{label} was built in Python, and only its counts are stored{remedy}")

    def parsed() -> Entry:
        specs = ("decoder", point.decoder), ("code", point.code), ("channel", point.channel)
        decoder, code, medium = (Recipe.parse(*each) for each in specs)
        if asked.decoder and asked.code:
            decoder, code = decoder.as_typed(asked.decoder), code.as_typed(asked.code)
        return Entry(label, decoder, code, medium, point.n, point.k, asked.named_channel)

    sources, found = set(point.provenance.sources.split()), []
    for reading in registry().readings({word.partition("=")[0] for word in sources}):
        with using(reading), contextlib.suppress(InputError):
            found.append(parsed())
    return max(found or [parsed()], key=lambda each: len(sources & {*sources_of(each).split()}))


def _changes(stored: Run, now: Run) -> dict[str, list[str]]:
    """By label, the components whose source has changed. Any other change is refused."""
    for label, trace in now.failures.items():
        raise InputError(f"{label} fails to build: {trace.strip().splitlines()[-1]}")
    before, after = stored.curves(), now.curves()
    shared = [label for label in before if label in after]
    for label in shared:
        if cause := difference(before[label], after[label]):
            raise InputError(f"for {label}, {cause}")
    if not has_one_noise((*stored.points, *now.points)):
        raise InputError("the noise source has changed")
    changes = {label: changed_sources(before[label][0], after[label][0]) for label in shared}
    return {label: names for label, names in changes.items() if names}


@contextlib.contextmanager
def _refusing(preamble: str) -> Iterator[None]:
    try:
        yield
    except RunError:
        raise
    except (Exception, SystemExit) as error:
        cause = error if isinstance(error, InputError) else f"it fails with {describe(error)}"
        raise InputError(f"{preamble}: {cause}") from None


def replay_unchanged(
    stored: Run, now: Run, entry: Entry, workers: Workers, share: float = 1
) -> str:
    """For an entry that nothing shows to have changed. Returns why that told nothing, if so."""
    label, is_same_machine = entry.label, stored.machine == now.machine
    guess = "perhaps by an imported helper, a class attribute or a library"
    with _refusing(f"for {label}, the results have changed, {guess}"):
        try:
            replay_sample(stored.curves()[label], entry, workers, is_same_machine, share)
        except Unrepeatable:
            return "it answers the same frames in several ways. Test it with `polarbench check`"
    return ""


def unverified(label: str, cause: str) -> str:
    """A note that stays in the run's file."""
    return f"nothing shows that all counts of {label} are from one decoder, since {cause}"


def _listed(names: Iterable[str]) -> str:
    *others, last = dict.fromkeys(names)
    return f"{', '.join(others)} and {last}" if others else last


def without_estimates(point: Point) -> Point:
    streams = (dataclasses.replace(stream, estimation=None) for stream in point.streams)
    bare = dataclasses.replace(point, is_estimating=False, estimate=None, estimate_note="")
    return bare.with_streams(streams)


def _renewed(point: Point, now: Point, agreement: Agreement | None) -> Point:
    """With its provenance as it is now. The speed of a new source is not known yet."""
    provenance = dataclasses.replace(now.provenance, code=point.code_id)
    point = dataclasses.replace(point, provenance=provenance)
    if agreement is None:
        return point
    specs: dict[str, Any] = {kind: getattr(now, kind) for kind in ("decoder", "code", "channel")}
    point = dataclasses.replace(point, **specs).with_timings_of(None)
    return without_estimates(point) if agreement.in_trials is False else point


def _notes(changes: Mapping[str, list[str]], agreements: Mapping[str, Agreement]) -> list[str]:
    names = _listed(name for each in changes.values() for name in each)
    wrong = sum(each.wrong for each in agreements.values())
    right = sum(each.right for each in agreements.values())
    notes = [
        f"the source behind {names} has changed. {wrong} wrong frames and {right} right ones were "
        "decoded again, and all agree"
    ]
    if labels := [label for label, each in agreements.items() if each.in_trials is False]:
        notes.append(
            f"the earlier estimates of {_listed(labels)} are left out, since their trials no "
            "longer come out the same"
        )
    return notes


def brought_up_to_date(
    stored: Run,
    now: Run,
    entries: Sequence[Entry],
    workers: Workers,
    observer: Observer,
    resting: Collection[str] = (),
) -> Run:
    """The stored run, fit to be added to. `now` is a new plan of these entries at its levels.

    Where that costs it estimates, it becomes another run, so that its file keeps them. The
    `resting` entries get no more work, so only a change of source has them replayed.
    """
    changes, curves, fresh = _changes(stored, now), stored.curves(), now.curves()
    agreements, notes = {}, []
    for entry in (each for each in entries if each.label in curves):
        if names := changes.get(label := entry.label):
            observer.phase(f"{label}: its source has changed; decoding recorded frames again")
            changed = f"the source of the plugin behind {_listed(names)} differs"
            with _refusing(f"for {label}, {changed}, and so do its results"):
                agreements[label] = replay(curves[label], entry, workers)
        elif label not in resting:
            observer.phase(f"{label}: decoding a sample of the recorded frames again")
            if cause := replay_unchanged(stored, now, entry, workers):
                notes.append(unverified(label, cause))
    notes += _notes(changes, agreements) if changes else []
    for note in notes:
        observer.note(f"note: {note}")
    run = stored.noted(*notes).with_points(
        _renewed(p, fresh[p.label][0], agreements.get(p.label)) if p.label in fresh else p
        for p in stored.points
    )
    return run.as_new() if any(each.in_trials is False for each in agreements.values()) else run
