"""A first run compiles its entries side by side, and a terminal hears of any compiling."""

import gc
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import time
import venv
from pathlib import Path

import loky
import numba
import psutil
import pytest

import polarbench
from polarbench import simd
from polarbench.engine import compiling
from polarbench.engine.compiling import _is_first_use
from support import COMMAND, counts, posix_only, write

PLUGIN = """
    import os
    import polarbench

    class First(polarbench.Decoder):
        "Notes the process that builds it."
        name, family, thread_safe = "first", "linear", True

        def __init__(self, code):
            super().__init__(code)
            with open(f"{{folder}}/{{self.name}}.{{os.getpid()}}", "w"):
                pass
            if {is_shy} and os.getpid() != {parent}:
                os._exit(1)

        def decode_batch(self, llrs):
            return (llrs < 0).astype("u1")

    class Second(First):
        "The same."
        name = "second"

    folder = {folder!r}
"""


@pytest.fixture
def run(monkeypatch, tmp_path):
    """Returns the counts, and the decoders that other processes have built."""
    notes = {}
    monkeypatch.setattr(compiling, "_is_first_use", _is_first_use)
    monkeypatch.setattr(compiling, "cache", type("Cache", (), {"read": None, "write": None}))
    compiling.cache.read = lambda _, key: notes.get(key)
    compiling.cache.write = lambda _, key, content: notes.update({key: content})

    def compare(workers=2, is_shy=False, as_built_ins=True):
        if as_built_ins:
            monkeypatch.setattr(compiling, "_is_built_in", lambda _: True)
        if not Path("noting.py").exists():
            write(
                "noting.py", PLUGIN.format(folder=str(tmp_path), parent=os.getpid(), is_shy=is_shy)
            )
        entries = ["first@uncoded", "second@uncoded"]
        limits = {"n": 32, "k": 32, "max_frames": 200, "estimate": "never", "workers": workers}
        found = counts(polarbench.compare(entries, 5, plugins=["noting.py"], **limits))
        others = [path for path in tmp_path.glob("*.[0-9]*") if path.suffix != f".{os.getpid()}"]
        for path in others:
            path.unlink()
        return found, sorted(path.stem for path in others)

    return compare


@pytest.mark.slow
def test_only_a_first_run_starts_processes(run, monkeypatch):
    notices = []
    monkeypatch.setattr(compiling, "say_compiling", lambda: notices.append(1))
    found, built_elsewhere = run()
    assert built_elsewhere == ["first", "second"]
    assert run() == (found, [])
    assert len(notices) == 1


@pytest.mark.slow
def test_a_run_outlives_those_processes(run):
    found, built_elsewhere = run(is_shy=True)
    assert built_elsewhere
    assert run() == (found, [])


def test_a_run_goes_on_where_no_process_can_start(run, monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    found, built_elsewhere = run()
    assert (len(found), built_elsewhere) == (2, [])


START = "from polarbench.engine import pools; print(pools.new_process().submit(abs, -7).result())"


@pytest.mark.slow
def test_a_file_in_the_current_folder_is_no_module_to_a_new_process():
    Path("scripts").mkdir()
    write("scripts/job.py", START)
    for name in "queue", "random":
        write(f"{name}.py", "print('it ran')")
    assert subprocess.check_output([sys.executable, "scripts/job.py"], text=True) == "7\n"


@posix_only("needs symbolic links")
@pytest.mark.slow
def test_a_new_process_finds_packages_in_the_current_folder():
    venv.create("bare", symlinks=True)
    packages = [*Path(loky.__file__).parents[1].iterdir(), Path(polarbench.__file__).parent]
    for name, package in {each.name: each for each in packages}.items():
        Path(name).symlink_to(package)
    assert subprocess.check_output(["bare/bin/python", "-c", START], text=True) == "7\n"


@posix_only("sends a signal to a process group")
@pytest.mark.slow
@pytest.mark.parametrize("entries", ["sc fast-ssc", "first@uncoded -n 8 -k 8 --plugin plain.py"])
def test_ctrl_c_is_quiet_while_processes_start(entries, tmp_path):
    plugin = PLUGIN.format(folder=str(tmp_path), parent=0, is_shy=False)
    write("plain.py", plugin.replace('"linear", True', '"linear", False'))
    command = [*COMMAND, "compare", *entries.split(), "--snr", "3", "--workers", "2"]
    with subprocess.Popen(
        command,
        env=os.environ | {"POLARBENCH_CACHE_DIR": "empty"},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as job:
        while len(psutil.Process(job.pid).children()) < 3 and job.poll() is None:
            time.sleep(0.005)  # the first two keep track of resources
        os.killpg(job.pid, signal.SIGINT)
        said = job.communicate()[1]
    assert job.returncode == 130
    assert not re.search("Traceback|leaked|Fatal", said), said


def test_a_users_decoder_is_compiled_where_its_script_has_set_it_up(run):
    assert run(as_built_ins=False)[1] == []


def test_one_worker_starts_none(run):
    assert run(workers=1)[1] == []


def test_none_starts_if_the_cache_cannot_be_written(run):
    compiling.cache.write = lambda *_: None
    assert run()[1] == []


@posix_only("needs a pseudo-terminal")
@pytest.mark.slow
def test_a_terminal_hears_of_compiling_once():
    kernels = "".join(f"@simd.kernel\ndef {name}(): return 1\n{name}()\n" for name in "ab")
    write("two_kernels.py", f"from polarbench import simd\n{kernels}")

    def said(cache, stream):
        command = [sys.executable, "-c", "import two_kernels, sys; print('.', file=sys.stderr)"]
        environment = os.environ | {"POLARBENCH_CACHE_DIR": cache}
        reader, writer = stream()
        with open(reader, "rb", 0) as heard, open(writer, "wb") as errors:
            subprocess.run(command, env=environment, stderr=errors, check=True)
            return heard.read(4096).count(b"is compiling")

    assert [said("one", os.openpty), said("one", os.openpty), said("two", os.pipe)] == [1, 0, 0]


@pytest.mark.parametrize("is_collecting", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was(is_collecting):
    helper = simd.inline(lambda x: x + 1)
    gc.enable() if is_collecting else gc.disable()
    try:
        assert (numba.njit(lambda x: helper(x))(1), gc.isenabled()) == (2, is_collecting)
    finally:
        gc.enable()
