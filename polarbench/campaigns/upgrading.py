"""Rebuilds a stored run's entries, and proves that they still do what the run recorded."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from polarbench.campaigns.pooling import changed_sources, difference, set_ups
from polarbench.campaigns.progress import Observer
from polarbench.campaigns.replay import Agreement, Unrepeatable, replay, replay_sample
from polarbench.catalogue.built import FROM_PYTHON
from polarbench.catalogue.entries import Entry
from polarbench.catalogue.recipes import Recipe
from polarbench.catalogue.registry import registry, using
from polarbench.errors import InputError, RunError, describe
from polarbench.results.records import Point, Run, new_identity
from polarbench.simulation.sampling import Workers


def rebuilt(point: Point, channel: str) -> Entry:
    """Where a plugin and a built-in share a name, the stored sources tell which one ran."""
    if any(spec.endswith(FROM_PYTHON) for spec in (point.decoder, point.code)):
        raise InputError(
            f"{point.label} was built in Python, and only its counts are stored: "
            f"give it again, as in resume(path, add={{{point.label!r}: entry}})"
        )

    def parsed() -> Entry:
        specs = ("decoder", point.decoder), ("code", point.code), ("channel", channel)
        decoder, code, medium = (Recipe.parse(*each) for each in specs)
        return Entry(point.label, decoder, code, medium, point.n, point.k)

    sources, found = set(point.source_id.split()), []
    for reading in registry().readings({word.partition("=")[0] for word in sources}):
        with using(reading), contextlib.suppress(InputError):
            found.append(parsed())
    return max(found or [parsed()], key=lambda each: len(sources & {*each.source_id.split()}))


def _changes(stored: Run, now: Run) -> dict[str, list[str]]:
    """By label, the components whose source has changed. Any other change is refused."""
    for label, trace in now.failures.items():
        raise InputError(f"{label} fails to build: {trace.strip().splitlines()[-1]}")
    before, after = set_ups(stored), set_ups(now)
    shared = [label for label in before if label in after]
    for label in shared:
        if cause := difference(before[label], after[label]):
            raise InputError(f"for {label}, {cause}")
    if now.noise_id != stored.noise_id:
        raise InputError("the noise source has changed")
    return {
        label: names for label in shared if (names := changed_sources(before[label], after[label]))
    }


@contextlib.contextmanager
def _refusing(preamble: str) -> Iterator[None]:
    try:
        yield
    except RunError:
        raise
    except (Exception, SystemExit) as error:
        cause = error if isinstance(error, InputError) else f"it fails with {describe(error)}"
        raise InputError(f"{preamble}: {cause}") from None


def _replayed(curve: list[Point], entry: Entry, names: list[str], workers: Workers) -> Agreement:
    changed = f"the source of the plugin behind {_listed(names)} differs"
    with _refusing(f"for {entry.label}, {changed}, and so do its results"):
        return replay(curve, entry, workers)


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


def unverified(run: Run, label: str, cause: str, observer: Observer) -> Run:
    """The run with a note that stays in its file."""
    note = f"nothing shows that all counts of {label} are from one decoder, since {cause}"
    observer.note(f"note: {note}")
    return dataclasses.replace(run, notes=tuple(dict.fromkeys((*run.notes, note))))


def _listed(names: Iterable[str]) -> str:
    *others, last = dict.fromkeys(names)
    return f"{', '.join(others)} and {last}" if others else last


def without_estimates(point: Point) -> Point:
    streams = (dataclasses.replace(stream, estimation=None) for stream in point.streams)
    bare = dataclasses.replace(point, is_estimating=False, estimate=None, estimate_note="")
    return bare.with_streams(streams)


def _renewed(point: Point, now: Point, agreement: Agreement) -> Point:
    """Under its new source, whose speed is not known yet."""
    point = dataclasses.replace(point, decoder=now.decoder, code=now.code, source_id=now.source_id)
    if agreement.in_trials is False:
        point = without_estimates(point)
    return point.with_timings_of(None)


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
    changes, curves, agreements = _changes(stored, now), stored.curves(), {}
    run = dataclasses.replace(stored, fingerprints={**stored.fingerprints, **now.fingerprints})
    for entry in (e for e in entries if e.label in curves.keys() - {*changes, *resting}):
        observer.phase(f"{entry.label}: decoding a sample of the recorded frames again")
        if cause := replay_unchanged(stored, now, entry, workers):
            run = unverified(run, entry.label, cause, observer)
    if not changes:
        return run
    for entry in (each for each in entries if each.label in changes):
        observer.phase(f"{entry.label}: its source has changed; decoding recorded frames again")
        label = entry.label
        agreements[label] = _replayed(curves[label], entry, changes[label], workers)
    notes, fresh = _notes(changes, agreements), now.curves()
    for note in notes:
        observer.note(f"note: {note}")
    points = tuple(
        _renewed(p, fresh[p.label][0], agreements[p.label]) if p.label in changes else p
        for p in stored.points
    )
    if any(each.in_trials is False for each in agreements.values()):
        run = dataclasses.replace(run, **new_identity(), revision=0)  # type: ignore[arg-type]
    return dataclasses.replace(run, points=points, notes=(*run.notes, *notes))
