"""Result files. A save builds the whole file anew and renames it into place, so that a crash or a
full disk leaves the previous version intact."""

from __future__ import annotations

import contextlib
import dataclasses
import io
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import h5py

from polarbench.errors import InputError
from polarbench.io.output import HDF5_MARK
from polarbench.io.windows import retried
from polarbench.results import layout
from polarbench.results.layout import FORMAT_VERSION
from polarbench.results.locking import Waiter, locked
from polarbench.results.records import Run

FORMAT = "polarbench-results"
_SILENT = Waiter()
_DAMAGE = (
    OSError,
    KeyError,
    ValueError,
    TypeError,
    IndexError,
    AttributeError,
    RuntimeError,
    ArithmeticError,
)


def _open_hdf5(path: Path) -> BinaryIO:
    with contextlib.ExitStack() as unless_sound:
        raw = unless_sound.enter_context(path.open("rb"))
        if raw.read(len(HDF5_MARK)) != HDF5_MARK:
            raise InputError(f"{path} is not a polarbench result file: it is not HDF5")
        unless_sound.pop_all()
        return raw


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    """A result file. Raises OSError if it cannot be opened, and InputError for what is in it."""
    raw = retried(lambda: _open_hdf5(path))
    try:
        # Given a name, HDF5 would insist on the settings of any handle that this process holds.
        with raw, h5py.File(raw, "r", locking=False) as file:
            if str(file.attrs.get("format")) != FORMAT:
                raise InputError(f"{path} is an HDF5 file, but not a polarbench result file")
            if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format {version}, and this polarbench reads up to "
                    f"{FORMAT_VERSION}: upgrade polarbench"
                )
            yield file
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged ({error}): restore it from a copy") from None


def load(path: Path, run: int | None = None) -> list[Run]:
    """The runs of a result file, oldest first, or the one with this number (from 1)."""
    try:
        with _opened(path) as file:
            groups = dict(sorted((int(name), group) for name, group in file["runs"].items()))
            if run is not None and run not in groups:
                raise InputError(f"{path} has no run {run}: choose from 1 to {len(groups)}")
            chosen = groups if run is None else [run]
            return [layout.read_run(groups[number], number) for number in chosen]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _has_content(path: Path) -> bool:
    return path.exists() and (not path.is_file() or path.stat().st_size > 0)


def check_writable(path: Path, waiter: Waiter) -> None:
    """Refuse, before any work, an output that could not be saved or that would lose data."""
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write results to {path}: it is not a regular file")
    if _has_content(path):
        load(path)
    try:
        path.resolve().parent.mkdir(parents=True, exist_ok=True)
        if path.exists():
            retried(lambda: path.open("r+b")).close()
        with locked(path.resolve(), waiter) as draft:
            retried(lambda: draft.write_bytes(bytes(4096)))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _carry_over(old: h5py.File, new: h5py.File, run: Run) -> Run:
    """Copy all but the earlier state of `run`. Returns the run under the number it now takes."""
    new.attrs.update(old.attrs)
    for name in old.keys() - {"runs"}:
        old.copy(name, new)
    number = max(map(int, old["runs"]), default=0) + 1
    for name, group in old["runs"].items():
        if group.attrs["id"] == run.id:
            if group.attrs["revision"] <= run.revision:
                number = int(name)
                continue
            # Another process has continued this run meanwhile: keep its work and ours.
            run = dataclasses.replace(run, id=uuid.uuid4().hex)
        old.copy(group, new["runs"], name)
    return dataclasses.replace(run, number=number)


def save(path: Path, run: Run, waiter: Waiter = _SILENT) -> Run:
    """Add a run to a file, or replace its earlier state there. Raises OSError if it cannot.

    Returns the run with the number and the revision that it has there.
    """
    path = path.resolve()
    image = io.BytesIO()  # in the layout of HDF5 1.10, which has checksums on its structure
    with locked(path, waiter) as draft:
        with h5py.File(image, "w", libver=("v110", "v110")) as new:
            runs = new.create_group("runs")
            saved = dataclasses.replace(run, number=1)
            if _has_content(path):
                with _opened(path) as old:
                    saved = _carry_over(old, new, run)
            new.attrs.update(format=FORMAT, format_version=FORMAT_VERSION)
            saved = dataclasses.replace(saved, revision=saved.revision + 1)
            layout.write_run(runs.create_group(str(saved.number)), saved)
        with retried(lambda: draft.open("wb")) as file:
            file.write(image.getbuffer())
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        retried(lambda: draft.replace(path))
    return saved


def append(path: Path, run: Run, waiter: Waiter = _SILENT) -> Run:
    """Add a run under an id of its own, so that it replaces nothing."""
    try:
        return save(path, dataclasses.replace(run, id=uuid.uuid4().hex, revision=0), waiter)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def append_missing(path: Path, runs: Iterable[Run]) -> list[Run]:
    """Add those of these runs that a file lacks. Returns all, under their numbers there."""
    check_writable(path, _SILENT)
    held = load(path) if _has_content(path) else []

    def twin(run: Run) -> Run | None:
        return next((r for r in held if (r.created, r.points) == (run.created, run.points)), None)

    return [twin(run) or append(path, run) for run in runs]
