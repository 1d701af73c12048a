"""A source has one hash on all systems: the one that result files from Linux hold."""

import hashlib
import ntpath
import os
import subprocess
import sys
import types
from pathlib import Path

import pytest
from stand_ins import Like

from polarbench.components.plugin_sources import import_file
from polarbench.io import loaded_source
from polarbench.io.loaded_source import source_digest
from support import ROOT

ENDINGS = pytest.mark.parametrize("ending", [b"\n", b"\r\n"], ids=["LF", "CRLF"])


@ENDINGS
def test_a_package(ending, monkeypatch):
    Path("pkg").mkdir()
    Path("pkg/__init__.py").write_bytes(b"A = 1" + ending)
    Path("pkg/b.py").write_bytes(b"B = 2" + ending)
    module = types.SimpleNamespace(__file__=os.path.abspath("pkg/__init__.py"))
    monkeypatch.setitem(sys.modules, "pkg", module)
    assert source_digest("pkg") == hashlib.sha256(b"A = 1\n\0B = 2\n").hexdigest()


@ENDINGS
def test_a_plugin_file(ending, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("own.py").write_bytes(b"ENDING = 1" + ending)
    name, digest = import_file(Path("own.py")).__name__, hashlib.sha256(b"ENDING = 1\n").hexdigest()
    assert source_digest(name) == digest
    assert sys.modules.pop(name).__name__ == f"polarbench_file_{digest[:16]}"


def test_a_backslash_does_not_change_the_order_of_files(monkeypatch):
    tree = [("C:\\pkg", [], ["bg2.py"]), ("C:\\pkg\\bg", [], ["a.py"])]
    monkeypatch.setattr(loaded_source, "os", Like(os, path=ntpath, sep="\\", walk=lambda _: tree))
    assert loaded_source._files("C:\\pkg\\__init__.py") == ["C:\\pkg\\bg\\a.py", "C:\\pkg\\bg2.py"]


def test_git_for_windows_checks_out_lf():
    Path(".gitattributes").write_bytes((ROOT / ".gitattributes").read_bytes())
    Path("run").write_bytes(b"set -e\n")
    for line in "init -q", "add .", "checkout-index --prefix=copy/ run":
        subprocess.run(["git", "-c", "core.autocrlf=true", *line.split()], check=True)
    assert Path("copy/run").read_bytes() == b"set -e\n"
