"""Real processes, whose benchmarks bring a clock of their own: no test judges real time."""

import contextlib
import json
import subprocess
import sys
from pathlib import Path

import pytest

from polarbench.gate import builds
from polarbench.gate.runner import Build, Suite
from support import call, refused, write

BENCHMARKS = """
    import os, time

    IS_HEAD = os.environ["SIDE"] == "head"
    if IS_HEAD and os.path.exists(os.environ["FOLDER"] + "/broken"):
        raise ImportError("half-written")

    class Timed:
        params = ["same", "slower", "faster", "erratic"]
        now = 0.0

        def timer(self):
            return self.now

        def setup(self, change):
            self.is_set_up = True
            self.now += 5 if IS_HEAD else 1

        def time_it(self, change):
            del self.is_set_up
            print("chatter")
            time.sleep(0.002)
            # The machine's speed swings fourfold, slowly, whichever side runs.
            with open(os.environ["FOLDER"] + "/calls", "ab") as calls:
                calls.write(b".")
                load = 1 + 3 * abs(calls.tell() / 200 % 2 - 1)
            cost = {"same": 1, "slower": 1.3, "faster": 0.5}.get(change) or self.luck()
            self.now += load * (cost if IS_HEAD else 1)

        def luck(self):
            with open(f"{os.environ['FOLDER']}/pids-{IS_HEAD}", "a+") as pids:
                print(os.getpid(), file=pids)
                pids.seek(0)
                return 2 if len(set(pids)) % 2 else 0.5

    class Values:
        def setup_cache(self):
            return 120 if IS_HEAD else 100

        def track_errors(self, errors):
            return errors

        def peakmem_grows(self, _):
            return b"x" * (4 * 10**8 if IS_HEAD else 1)

    def time_crash():
        if IS_HEAD:
            os._exit(7)

    def time_hang():
        time.sleep(600 * IS_HEAD)

    time_hang.timeout = 2

    def track_new():
        return 1 / IS_HEAD

    def track_always_broken():
        raise ValueError("no good")

    def track_redefined():
        return 100 if IS_HEAD else 1

    track_redefined.version = str(IS_HEAD)

    class Skipped:
        def setup(self):
            if not IS_HEAD:
                raise NotImplementedError

        def time_it(self):
            pass
"""


@pytest.fixture
def _two_builds(tmp_path, monkeypatch):
    Path("suite").mkdir()
    write("suite/__init__.py", BENCHMARKS)
    sides = [
        Build(side, sys.executable, {"SIDE": side, "FOLDER": str(tmp_path)})
        for side in ("base", "head")
    ]
    ready = contextlib.nullcontext((*sides, Suite(tmp_path / "suite")))
    monkeypatch.setattr(builds, "built", lambda *_: ready)


def gate(line, capsys):
    status = call(f"gate {line} --json")
    return status, {
        each["name"]: each for each in json.loads(capsys.readouterr().out)["benchmarks"]
    }


@pytest.mark.slow
@pytest.mark.usefixtures("_two_builds")
def test_times_are_compared_through_a_drift_and_without_their_set_up(capsys):
    status, found = gate("a --bench Timed --max-pairs 4", capsys)
    assert status == 1
    assert [each["verdict"] for each in found.values()] == [
        "ok",
        "worse",
        "better",
        "could not tell",
    ]
    slower = found["Timed.time_it('slower')"]
    assert slower["ratio"] == pytest.approx(1.3, rel=0.005)
    assert 1.05 < slower["ratio_low"] < 1.3 < slower["ratio_high"]
    assert len(set(Path("pids-True").read_text().split())) == 4


@pytest.mark.slow
@pytest.mark.usefixtures("_two_builds")
def test_values_failures_and_what_cannot_be_compared(capsys):
    status, found = gate("a --bench ^(?!Timed)", capsys)
    assert status == 1
    assert {name: each["verdict"] for name, each in found.items()} == {
        "Values.track_errors": "worse",
        "Values.peakmem_grows": "worse",
        "time_crash": "failed",
        "time_hang": "failed",
        "track_always_broken": "failed",
        "track_new": "not compared",
        "track_redefined": "not compared",
        "Skipped.time_it": "not compared",
    }
    assert found["Values.track_errors"]["ratio"] == 1.2
    assert "status 7" in found["time_crash"]["reason"]
    assert "Timeout" in found["time_hang"]["reason"]


@pytest.mark.slow
@pytest.mark.usefixtures("_two_builds")
@pytest.mark.parametrize(
    ("pattern", "status", "lines"),
    [
        ("track_errors", 1, ["WORSE: Values.track_errors: ratio 1.20", "Regression: 1 worse."]),
        ("redefined", 3, ["its version differs", "Could not tell: 1 not compared."]),
        ("same", 0, ["1.00 (0.9", "No regression: 1 ok."]),
    ],
)
def test_the_report_and_the_exit_status(pattern, status, lines, capsys):
    assert call(f"gate a --bench {pattern}") == status
    printed = capsys.readouterr().out
    assert all(line in printed for line in lines), printed


@pytest.mark.usefixtures("_two_builds")
def test_benchmarks_that_head_cannot_import_fail(capsys):
    Path("broken").touch()
    assert call("gate a") == 1
    assert "ImportError: half-written" in capsys.readouterr().out


@pytest.mark.usefixtures("_two_builds")
def test_a_pattern_must_match():
    with refused("no benchmark matches"):
        call("gate a --bench nothing")


@pytest.fixture
def _repository():
    Path("benchmarks").mkdir()
    write("benchmarks/__init__.py", "def track_errors():\n import toy\n return toy.ERRORS")
    copy = "import shutil, site; shutil.copy('toy.py', site.getsitepackages()[0])"
    settings = {
        "version": 1,
        "repo": ".",
        "environment_type": "virtualenv",
        "build_command": [],
        "uninstall_command": [],
        "install_command": [f'python -c "{copy}"'],
    }
    write("asv.conf.json", json.dumps(settings))
    git = ["git", "-c", "user.name=a", "-c", "user.email=a@example.org"]
    subprocess.run([*git, "init", "-q"], check=True)
    for errors in 50, 700:
        write("toy.py", f"ERRORS = {errors}")
        subprocess.run([*git, "add", "toy.py"], check=True)
        subprocess.run([*git, "commit", "-qm", "change"], check=True)


@pytest.mark.slow
@pytest.mark.usefixtures("_repository")
def test_asv_builds_each_commit_for_its_own_side(monkeypatch, capsys):
    import asv_runner
    from asv.plugins.virtualenv import Virtualenv

    # In place of a download, each environment gets a link to the asv_runner that is here.
    def link(environment):
        (packages,) = Path(environment._path).glob("[Ll]ib/**/site-packages")
        (packages / "here.pth").write_text(str(Path(asv_runner.__file__).parents[1]))

    monkeypatch.setattr(Virtualenv, "_install_requirements", link)
    write("toy.py", "ERRORS = 0")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()))
    status, found = gate("HEAD^", capsys)
    assert (status, found["track_errors"]["base"], found["track_errors"]["head"]) == (1, 50, 700)


@pytest.mark.usefixtures("_repository")
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("nowhere", "no commit 'nowhere'"),
        ("HEAD^..HEAD", "no commit"),
        ("HEAD --config absent.json", "there is no absent.json"),
        ("HEAD --config toy.py", "asv could not"),
        ("HEAD --environment existing", "cannot hold two commits"),
        ("HEAD --environment nonsense", "choose with --environment"),
        ("HEAD --bench (", "not a regular expression"),
        ("HEAD --threshold nan", "out of range"),
        ("HEAD --max-pairs 1", "4 or more"),
    ],
)
def test_bad_requests_are_refused(line, message):
    with refused(message):
        call(f"gate {line}")
