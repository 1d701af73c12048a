"""The functions that simulate. Each hands its arguments, by name, to what builds its request."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from polarbench.api.results import Results, load, runs_of, with_entries
from polarbench.api.tuning import Tuning
from polarbench.components.entries import DEFAULT_CHANNEL
from polarbench.components.objects import classes_among, labelled
from polarbench.components.registry import plugins_loaded
from polarbench.errors import InputError
from polarbench.reporting.progress import watching
from polarbench.results import store
from polarbench.results.levels import Levels
from polarbench.results.locking import Waiter
from polarbench.results.rules import DEFAULT_ESTIMATOR, DEFAULT_MAX_TIME
from polarbench.studies.merge import merged
from polarbench.studies.requests import comparison
from polarbench.studies.resume import continuation, stored_run
from polarbench.studies.run import Ending, Runner
from polarbench.studies.suite import coarsened, load_suite
from polarbench.tuning import tuner
from polarbench.tuning.axes import Over

FilePath = str | os.PathLike[str]


@contextlib.contextmanager
def _runner(arguments: Mapping[str, Any], entries: Mapping[str, Any]) -> Iterator[Runner]:
    with (
        plugins_loaded(arguments["plugins"], classes_among(entries)),
        watching(arguments["progress"]) as observer,
        Runner(observer, arguments["output"], arguments["workers"], arguments["client"]) as runner,
    ):
        yield runner


def _results(ending: Ending) -> Results:
    results = with_entries(Results([ending.run], ending.path), ending.entries)
    ending.require_whole(results)
    return results


def _own_labels(entries: Mapping[str, Any]) -> list[str]:
    return [label for label, entry in entries.items() if entry != label]


def compare(
    entries: Any,
    snr: Levels | None = None,
    *,
    esn0: Levels | None = None,
    prob: Levels | None = None,
    channel: str = DEFAULT_CHANNEL,
    n: int | None = None,
    k: int | None = None,
    code: Any = (),
    precision: str | None = None,
    allow_unequal: bool = False,
    errors: int = 100,
    max_frames: int | None = None,
    max_time: float | None = DEFAULT_MAX_TIME,
    target_fer: float | None = None,
    estimate: str = "auto",
    estimator: str = DEFAULT_ESTIMATOR,
    tune: bool = False,
    over: Over = None,
    seed: int = 0,
    workers: int | None = None,
    client: Any = None,
    plugins: Iterable[Any] = (),
    output: FilePath | None = None,
    progress: bool = False,
) -> Results:
    """Simulate and time each entry at each noise level, on equal codes and the same noise.

    The arguments that are not described here are the flags of `polarbench compare`.

    Args:
        entries: One entry, a list, or a mapping from labels to entries. An entry is the text
            `DECODER[@CODE]`, a `Decoder` subclass or instance, or a pair of a decoder's spec or
            class and a code. An instance runs on its own code. An object must be one that
            cloudpickle can take, and a result file holds its counts but not its state.
        snr: Eb/N0 in dB: a number, a list, or text such as `"3:0.25:4"`. `esn0` and `prob` take
            the same forms.
        channel: Unless it is given, a code that has a modulation of its own gets that on AWGN.
        code: The default code of a family, or several, as specs, classes or built codes. A built
            code sets the size.
        max_time: In seconds, with None for no limit. Unless it is given, a point whose verdict is
            open gets more time.
        client: A Dask client, or a scheduler's address.
        plugins: Component classes, modules and paths of Python files.
        output: A result file to add the run to. Without it, nothing is saved.
        progress: Whether to show progress on stderr.

    Raises:
        InputError: For bad input, before any work.
        RunError: If the run cannot go on. An entry that fails is only listed in `Results.failures`.
    """
    entries = labelled(entries)
    with _runner(arguments := dict(locals()), entries) as runner:
        request = comparison(arguments)
        if tune or over:
            rankings = tuner.rankings_of(request, over, runner)
            for outcome in tuner.outcomes(request, rankings):
                runner.observer.phase(outcome)
            request = tuner.with_winners(request, rankings, _own_labels(entries))
        return _results(runner.run(request))


def tune(
    entry: Any,
    snr: Levels | None = None,
    *,
    target_fer: float | None = None,
    over: Over = None,
    esn0: Levels | None = None,
    prob: Levels | None = None,
    n: int | None = None,
    k: int | None = None,
    channel: str = DEFAULT_CHANNEL,
    precision: str | None = None,
    code: Any = (),
    errors: int = 100,
    max_time: float | None = DEFAULT_MAX_TIME,
    max_frames: int | None = None,
    estimate: str = "auto",
    estimator: str = DEFAULT_ESTIMATOR,
    seed: int = 0,
    output: FilePath | None = None,
    plugins: Iterable[Any] = (),
    workers: int | None = None,
    client: Any = None,
    progress: bool = False,
) -> Tuning:
    """Race the settings that an entry leaves open, then measure the best on fresh frames.

    `over` names the options to search, as in `"crc"` or `{"L": [8, 32], "crc": None}`. By default
    they are those that the components declare tunable. The other arguments are those of `compare`.
    A race is not saved, so one that is interrupted starts again.
    """
    entries = labelled([entry])
    with _runner(arguments := dict(locals(), allow_unequal=False), entries) as runner:
        request = comparison(arguments)
        if not (rankings := tuner.rankings_of(request, over, runner)):
            raise InputError(
                f"{next(iter(entries))} leaves no tunable option open: "
                "name options and their values, as in --over L=8,32"
            )
        request = tuner.with_winners(request, rankings, _own_labels(entries))
        return Tuning(rankings[0], _results(runner.run(request)))


def run_suite(
    suite: FilePath,
    *,
    quick: bool = False,
    errors: int | None = None,
    max_frames: int | None = None,
    max_time: float | None = None,
    estimate: str | None = None,
    estimator: str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    plugins: Iterable[Any] = (),
    output: FilePath | None = None,
    progress: bool = False,
) -> Results:
    """Run a shipped suite by name, or a TOML file. Options that are given replace its own."""
    with _runner(arguments := dict(locals()), {}) as runner:
        request = load_suite(str(suite)).amended(estimate=estimate)  # `quick` allows for it
        return _results(runner.run((coarsened(request) if quick else request).amended(**arguments)))


def resume(
    path: FilePath,
    *,
    run: int | None = None,
    add: Any = (),
    snr: Levels | None = None,
    esn0: Levels | None = None,
    prob: Levels | None = None,
    allow_unequal: bool = False,
    errors: int | None = None,
    max_frames: int | None = None,
    max_time: float | None = None,
    estimate: str | None = None,
    estimator: str | None = None,
    workers: int | None = None,
    client: Any = None,
    plugins: Iterable[Any] = (),
    progress: bool = False,
) -> Results:
    """Go on with a stored run: by default the last unfinished one, or else the last.

    `add` takes entries as `compare` does, and `snr`, `esn0` or `prob` more levels. Only what is
    missing is simulated. A limit that is given replaces the stored one, and counts what is already
    done. Without `estimate` or `estimator`, the stored one holds. An entry that was an object must
    be given again under its label, as in `add={"mine": model}`.
    """
    add = labelled(add)
    with _runner(arguments := dict(locals(), output=path), add) as runner:
        stored = stored_run(Path(path), run)
        return _results(runner.run(continuation(stored, arguments, runner.observer), stored))


def merge(
    paths: Iterable[FilePath | Results] | FilePath | Results,
    output: FilePath | None = None,
    *,
    allow_unequal: bool = False,
    plugins: Iterable[Any] = (),
) -> Results:
    """One run with the entries and counts of these files or results, added to `output` if given.

    Timings are never pooled, and all come from one machine. An entry that several runs share
    is replayed if `plugins` let it be built, and must be if its source differs between them.
    """
    sources = [paths] if isinstance(paths, str | os.PathLike | Results) else paths
    opened = [each if isinstance(each, Results) else load(each) for each in sources]
    named = [
        (f"{results.path or f'results {position}'} (run {run.number})", run)
        for position, results in enumerate(opened, 1)
        for run in runs_of(results)
    ]
    with plugins_loaded(plugins), watching(progress=False) as observer:
        if output is None:
            return Results([merged(named, allow_unequal, observer)])
        path, waiter = Path(output), Waiter(observer.note)
        store.check_writable(path, waiter)  # before a replay
        total = merged(named, allow_unequal, observer)
        return Results([store.append(path, total, waiter)], path)
