"""What is typed into cmd.exe or PowerShell, and what they show."""

import io
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest
from stand_ins import Like, pretend

import polarbench
from polarbench import cli
from polarbench.cli import app, output
from polarbench.reporting import advice, text
from polarbench.results.records import Advice
from support import ROOT
from toys import run

QUOTED = {
    "sc@polar:crc=none": "sc@polar:crc=none",
    "ssc-list:L=8,precision=i8": '"ssc-list:L=8,precision=i8"',
    "results\\a.h5": '"results\\a.h5"',
    "C:\\My runs\\": '"C:\\My runs\\\\"',
    "R&D's (1)^2.h5": '"R&D\'s (1)^2.h5"',
    'a"b&c': '"a""b&c"',
    "@a": '"@a"',
    "": '""',
}


@pytest.fixture
def main(monkeypatch):
    """Runs `main` as on Windows, with its output redirected in the code page 1252."""

    def started(words, command):
        streams = {name: io.TextIOWrapper(io.BytesIO(), "cp1252") for name in ("stdout", "stderr")}
        system = Like(sys, platform="win32", argv=["polarbench", *words], **streams)
        monkeypatch.setattr(cli, "sys", system)
        monkeypatch.setattr(cli, "signal", Like(signal, signal=lambda *_: None))
        monkeypatch.setattr(cli, "_run", lambda: command(system))
        with pytest.raises(SystemExit):
            cli.main()
        system.stdout.flush()
        return system.stdout.buffer.getvalue()

    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    return started


def test_words_are_quoted_for_windows(monkeypatch):
    pretend(monkeypatch, "win32", text)
    assert {word: text.quote(word) for word in QUOTED} == QUOTED


@pytest.mark.skipif(sys.platform != "win32", reason="needs cmd.exe")
def test_cmd_hands_over_the_words_that_were_quoted():
    words = [sys.executable, "-c", "import json, sys; print(json.dumps(sys.argv[1:]))", *QUOTED]
    shown = subprocess.check_output(" ".join(map(text.quote, words)), shell=True)
    assert json.loads(shown) == list(QUOTED)


def test_what_is_to_be_pasted_has_no_single_quotes_on_windows(monkeypatch, capsys):
    pretend(monkeypatch, "win32", text)
    stopped = polarbench.Interrupted(run(output="my run.h5"))
    monkeypatch.setattr(polarbench, "resume", Mock(side_effect=stopped))
    app(["resume", "my run.h5"], standalone_mode=False)
    assert 'To go on: polarbench resume "my run.h5" --run 1' in capsys.readouterr().err
    given = Advice("a", "code", "crc", "none", "why", "sc@polar:file=my set.txt")
    assert 'Try: "sc@polar:file=my set.txt"' in advice.sentences([given])


def test_the_manuals_commands_suit_cmd():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    text = "\n".join(page.read_text("utf-8") for page in pages)
    commands = re.findall(r"(?:^|`)((?:polarbench|pip|asv|python -m) [^`#\n]*)", text, re.M)
    assert len(commands) > 50
    assert not [each for each in commands if re.search(r" '|\\$", each)]


def test_redirected_output_is_utf_8(main, monkeypatch):
    def show(system):
        system.stdout.write("µ σ ×")

    assert main([], show) == "µ σ ×".encode()
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    assert main([], show) == b"\xb5 \\u03c3 \xd7"


def test_a_pattern_is_not_taken_for_file_names(main):
    def show(system):  # as Click and Typer do on Windows
        for word in system.argv[1:]:
            print(*[path.name for path in Path().glob(word)] or [word], file=system.stdout)

    Path("ldpc.h5").touch()
    words = main(["plot", "*.h5", "--select", "ldpc*", "--bench", "*"], show).split()
    assert words == [b"plot", b"ldpc.h5", b"--select=ldpc*", b"--bench=*"]


def test_a_plugin_may_print_while_stdout_is_a_console_and_stderr_is_not(monkeypatch, capfd):
    class Console(io.StringIO):
        def write(self, text):
            if os.path.sameopenfile(1, 2):
                raise OSError("The handle is invalid")

    monkeypatch.setattr(sys, "stdout", Console())
    with output.stdout_reserved():
        print("chatter")
    assert "chatter" in capfd.readouterr().err


def test_a_spec_takes_a_drive_and_backslashes(tmp_path):
    path = tmp_path / "new, 1.txt" if sys.platform == "win32" else Path("C:\\temp\\new, 1.txt")
    path.write_text("0 1 2 4")
    code = polarbench.make_code(f"polar:file={path},crc=none", 8, 4)
    assert code.frozen.nonzero()[0].tolist() == [0, 1, 2, 4]
    assert polarbench.make_code(code.spec, 8, 4).spec == code.spec
