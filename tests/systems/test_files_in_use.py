"""On Windows an open file can be neither replaced nor deleted. Elsewhere this is imitated."""

import contextlib
import errno
import os
import sys
from pathlib import Path

import psutil
import pytest

import polarbench
from polarbench import load
from polarbench.io import windows
from polarbench.io.output import replacing
from polarbench.results import store
from polarbench.results.locking import Waiter
from polarbench.studies import checkpoints
from support import counts, refused
from toys import TOYS, Vote, run


@pytest.fixture(autouse=True)
def _as_on_windows(monkeypatch):
    def unless_open(action):
        def guarded(*paths):
            held = {each.path for each in psutil.Process().open_files()}
            if any(os.path.realpath(path) in held for path in paths):
                raise PermissionError(errno.EACCES, "Access is denied")
            return action(*paths)

        return guarded

    if sys.platform != "win32":
        monkeypatch.setattr(windows, "_OPEN_FILES_BLOCK", True)
        monkeypatch.setattr(Path, "replace", unless_open(Path.replace))
        monkeypatch.setattr(Path, "unlink", unless_open(os.unlink))
    monkeypatch.setattr(windows, "_PAUSES", (0.001, 0.001))


@pytest.fixture
def held():
    with contextlib.ExitStack() as files:
        yield files


def hold(held, path):
    held.enter_context(Path(path).open("rb"))  # noqa: SIM115


def result_files():
    return sorted(path.name for path in Path().glob("*.h5"))


def new_ledger(notes):
    run(output="a.h5")
    return checkpoints.LiveRun(*store.load(Path("a.h5")), Path("a.h5"), Waiter(notes.append))


def test_a_brief_reader_is_waited_for(held, monkeypatch, capsys):
    first = run(output="a.h5")
    hold(held, "a.h5")
    monkeypatch.setattr(windows.time, "sleep", lambda _: held.close())
    second = run(output="a.h5", seed=1)
    assert load("a.h5").points == first.points + second.points
    assert "another program" not in capsys.readouterr().err


def test_a_run_outlasts_a_reader_and_ends_in_its_own_file(held, monkeypatch):
    monkeypatch.setattr(checkpoints, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(checkpoints, "WORK_PER_CHECKPOINT", 0)
    first, seen = run(output="a.h5"), []

    class Closer(Vote):
        name = "closer"

        def decode_batch(self, llrs):
            seen.append(len(result_files()))
            held.close()
            return super().decode_batch(llrs)

    hold(held, "a.h5")
    second = run("closer", plugins=[Closer], output="a.h5")
    assert (seen[0], result_files(), second.path) == (2, ["a.h5"], Path("a.h5"))
    assert load("a.h5").points == first.points + second.points


def test_a_run_whose_file_stays_open_is_saved_beside_it(held, capsys):
    first = run(output="a.h5")
    hold(held, "a.h5")
    second = run(output="a.h5", seed=1)
    assert result_files() == [second.path.name, "a.h5"]
    assert (load("a.h5").points, load(second.path).points) == (first.points, second.points)
    assert capsys.readouterr().err.count(f"the run is saved in {second.path}") == 1
    number = second.to_dict()["runs"][0]["run"]
    deeper = polarbench.resume(second.path, run=number, errors=30, plugins=TOYS, workers=1)
    assert counts(deeper) == counts(run(seed=1, errors=30))


def test_the_spare_file_may_be_opened_too(held):
    kept = new_ledger([])
    for _ in range(2):
        hold(held, kept.path)
        kept.save()
    assert len(result_files()) == 3
    assert load(kept.path).points == load("a.h5").points


def test_work_that_others_saved_meanwhile_is_kept(held):
    kept = new_ledger([])
    hold(held, "a.h5")
    kept.save()
    kept.save()
    held.close()
    spare = kept.path
    store.save(Path("a.h5"), *store.load(Path("a.h5")))
    run(output=spare, seed=1)
    kept.save()
    assert (len(store.load(Path("a.h5"))), len(store.load(spare))) == (2, 2)


def test_a_file_that_cannot_be_read_for_now_ends_no_run(monkeypatch):
    notes, opened = [], Path.open
    kept = new_ledger(notes)

    def locked(path, *rest):
        if path.name == "a.h5":
            raise PermissionError(errno.EACCES, "Permission denied")
        return opened(path, *rest)

    monkeypatch.setattr(Path, "open", locked)
    kept.save()
    assert load(kept.path).points == list(kept.run.points)
    with refused("cannot read a.h5: another program has it open"):
        load("a.h5")


def test_a_merge_names_the_cause_and_leaves_the_file_alone(held):
    first = run(output="a.h5")
    hold(held, "a.h5")
    with refused("cannot write a.h5: another program has it open"):
        polarbench.merge(run(seed=1), "a.h5", plugins=TOYS)
    assert load("a.h5").points == first.points


def test_an_output_that_cannot_take_its_place_is_kept(held):
    Path("bits.txt").write_bytes(b"old")
    hold(held, "bits.txt")
    with refused(r"The output is in bits-\w+\.txt"), replacing(Path("bits.txt")) as stream:
        stream.write(b"new")
    assert [path.read_bytes() for path in sorted(Path().iterdir())] == [b"new", b"old"]


def test_a_draft_that_a_scanner_holds_hides_no_error(held):
    def write():
        with replacing(Path("bits.txt")) as stream:
            hold(held, stream.name)
            raise polarbench.InputError("the real cause")

    with refused("the real cause"):
        write()
