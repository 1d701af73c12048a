"""Result files that are old, open elsewhere, locked, or where nothing can be locked."""

import errno
import os
import pickle
import shutil
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import filelock
import h5py
import pytest

import polarbench
from polarbench import load
from polarbench.errors import STOP_SIGNALS
from polarbench.results import locking, store
from support import ROOT, counts, posix_only
from toys import Vote, run

FORMAT_1 = ROOT / "tests" / "data" / "format-1.h5"


def test_old_runs_stay_whole_beside_a_new_one():
    run(output=shutil.copy(FORMAT_1, "a.h5"))
    with h5py.File(FORMAT_1) as old, h5py.File("a.h5") as new:
        assert (old.attrs["format_version"], new.attrs["format_version"]) == (1, 3)
        names = []
        old["runs"].visit(names.append)
        for before, after in ((old["runs"][name], new["runs"][name]) for name in names):
            assert dict(before.attrs) == dict(after.attrs)
            if isinstance(before, h5py.Dataset):
                assert repr(before[()].tolist()) == repr(after[()].tolist())
    assert load("a.h5").points[:-1] == load(FORMAT_1).points


def test_results_survive_pickling():
    results = run(output="a.h5")
    copy = pickle.loads(pickle.dumps(polarbench.RunError("stopped", results))).results
    assert (copy.points, copy.to_dict()) == (results.points, results.to_dict())


@posix_only("Windows cannot replace an open file: see tests/systems")
@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_h5py_holds_open_is_healthy(mode):
    first = run(output="a.h5")
    with h5py.File("a.h5", mode):
        assert load("a.h5").points == first.points
        second = run(output="a.h5", seed=1)
    assert load("a.h5").points == first.points + second.points


@pytest.mark.parametrize("number", STOP_SIGNALS)
def test_a_held_lock_heeds_a_signal_and_loses_nothing(number, monkeypatch, capsys):
    monkeypatch.setattr(locking, "_PATIENT_SECONDS", 0.1)
    lock = filelock.FileLock(".a.h5.lock", thread_local=False)
    timer = threading.Timer(0.5, signal.raise_signal, [number])

    class Locker(Vote):
        name = "locker"

        def decode_batch(self, llrs):
            if not lock.is_locked:
                lock.acquire()
                timer.start()
            return super().decode_batch(llrs)

    try:
        with pytest.raises(polarbench.Interrupted) as stopped:
            run("locker", plugins=[Locker], output="a.h5")
    finally:
        timer.cancel()
        lock.release()
    results = stopped.value.results
    assert results.path != Path("a.h5")
    assert counts(load(results.path)) == counts(results)
    assert "waiting to write a.h5: another process holds" in capsys.readouterr().err


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_writers_take_turns_where_there_are_no_locks(number, monkeypatch):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    fcntl = pytest.importorskip("fcntl", reason="Windows has locks on every file system")
    monkeypatch.setattr(fcntl, "flock", flock)
    run(output="own.h5")
    (stored,) = store.load(Path("own.h5"))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: polarbench.merge("own.h5", "shared.h5"), range(8)))
    assert [point.frames for point in load("shared.h5").points] == [stored.points[0].frames] * 8
    assert not list(Path().glob(".*.busy*"))
