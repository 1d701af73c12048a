"""Whether the counts of two runs may be added up, by `resume` or by `merge`."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from polarbench.components.entries import Entry
from polarbench.components.objects import FROM_PYTHON
from polarbench.components.recipes import Recipe
from polarbench.components.registry import registry, using
from polarbench.components.specs import split_spec
from polarbench.engine.sampling import Workers
from polarbench.errors import InputError, RunError, describe
from polarbench.io.tables import is_number
from polarbench.results.records import Fingerprint, Point, Run, new_identity
from polarbench.studies.progress import Observer
from polarbench.studies.replay import Agreement, Unrepeatable, replay, replay_sample


@dataclasses.dataclass(frozen=True)
class SetUp:
    """All that a run knows about what produced one entry's counts."""

    size: tuple[int, int]
    decoder: str
    code: str
    channel: str
    source_id: str
    code_ids: dict[float, str]  # by level
    fingerprint: Fingerprint | None
    symbol_offset_db: float


def set_ups(run: Run) -> dict[str, SetUp]:
    """By label."""
    return {
        label: SetUp(
            (first.n, first.k),
            first.decoder,
            first.code,
            run.channel,
            first.source_id,
            {point.level: point.code_id for point in (first, *rest)},
            run.fingerprints.get(label),
            round(first.symbol_offset_db, 9),
        )
        for label, (first, *rest) in run.curves().items()
    }


def _changed_options(stored: str, now: str) -> str:
    before, after = split_spec(stored)[1], split_spec(now)[1]
    keys = (key for key in {**before, **after} if before.get(key) != after.get(key))
    return ", ".join(
        f"{key} was {before.get(key, 'absent')} and is {after.get(key, 'absent')}" for key in keys
    )


def changed_sources(a: SetUp, b: SetUp) -> list[str]:
    """The components whose source differs, or whose state if they came built from Python."""
    changed = {word.partition("=")[0] for word in {*a.source_id.split()} ^ {*b.source_id.split()}}
    before, after = (each.fingerprint.files if each.fingerprint else {} for each in (a, b))
    for key in _states(a):
        if before.get(key) != after.get(key):
            changed.add(split_spec(getattr(a, key.partition(".")[0]))[0])
    return sorted(changed)


def _states(set_up: SetUp) -> list[str]:
    """The keys of a fingerprint that stand for objects, and not for files."""
    specs = {"decoder": set_up.decoder, "code": set_up.code}
    return [f"{kind}.state" for kind, spec in specs.items() if spec.endswith(FROM_PYTHON)]


def _is_same_spec(a: SetUp, b: SetUp, kind: str) -> bool:
    """A new source may bring new options. Whether they change anything, a replay tells."""
    (name, before), (other, after) = (split_spec(getattr(each, kind)) for each in (a, b))
    is_extended = before.items() <= after.items() or after.items() <= before.items()
    return name == other and (before == after or (is_extended and name in changed_sources(a, b)))


def _likely_files(spec: str) -> list[str]:
    """The options that seem to name a file. A spec alone is all that format 1 has to go by."""

    def is_path(text: str) -> bool:
        is_figure = is_number(text) or text.lower().startswith("0x")
        return not is_figure and bool(re.search(r"[./\\]", text) or os.path.isfile(text))

    return [key for key, text in split_spec(spec)[1].items() if key == "file" or is_path(text)]


def _code_difference(a: SetUp, b: SetUp) -> str | None:
    shared = a.code_ids.keys() & b.code_ids.keys()
    cause = _changed_options(a.code, b.code) or "the same spec gives other codewords"
    if all(a.code_ids[level] == b.code_ids[level] for level in shared):
        is_one_code = len({*a.code_ids.values(), *b.code_ids.values()}) == 1
        if is_one_code or len(shared) == min(len(a.code_ids), len(b.code_ids)):
            return None
        # Only a code that tracks the SNR may differ from level to level.
        if a.fingerprint and b.fingerprint:
            is_same_base = a.fingerprint.base_code_id == b.fingerprint.base_code_id
        else:
            is_same_base = not _likely_files(a.code)
        if _is_same_spec(a, b, "code") and is_same_base:
            return None
    return f"the code differs: {cause}"


def _file_difference(a: SetUp, b: SetUp) -> str | None:
    if a.fingerprint and b.fingerprint:
        before, after = a.fingerprint.files, b.fingerprint.files
        keys = (key for key in before if key not in _states(a))
        changed = [key for key in keys if after.get(key, before[key]) != before[key]]
        return f"the content of the file behind {changed[0]} differs" if changed else None
    # A code's codewords vouch for its files, and nothing does for the others.
    if known := a.fingerprint or b.fingerprint:
        unproven = [key for key in known.files if not key.startswith("code.")]
    else:
        specs = {"decoder": a.decoder, "channel": a.channel}
        unproven = [f"{kind}.{key}" for kind, spec in specs.items() for key in _likely_files(spec)]
    if not unproven:
        return None
    return (
        f"the file behind {unproven[0]} may have changed: "
        "runs from before format 2 hold no record of its content"
    )


def difference(stored: SetUp, now: SetUp) -> str | None:
    """Why two curves' counts must not be added up, if more than their source differs."""
    if stored.size != now.size:
        return f"the code's size differs: {stored.size} and {now.size}"
    if stored.symbol_offset_db != now.symbol_offset_db:
        return "the channel's bits a symbol differ"
    if not _is_same_spec(stored, now, "decoder"):
        options = _changed_options(stored.decoder, now.decoder)
        return f"the decoder's options differ: {options or f'{stored.decoder} and {now.decoder}'}"
    return _code_difference(stored, now) or _file_difference(stored, now)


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
