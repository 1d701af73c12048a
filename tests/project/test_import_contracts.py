"""Each contract of .importlinter holds, and fails when it is broken."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT

LAYERS = "Imports run one way"
CORE = "The core imports no plugin"
PLUGINS = "Plugins use public names only"


@pytest.mark.parametrize(
    ("file", "line", "broken"),
    [
        ("polarbench/errors.py", "", []),
        ("polarbench/results/counts.py", "def f(): import polarbench.reporting.text", [LAYERS]),
        ("polarbench/errors.py", "if TYPE_CHECKING: from polarbench import Results", [LAYERS]),
        ("polarbench/cli/output.py", "import polarbench_polar.code", [CORE]),
        ("polarbench_ldpc/__init__.py", "from polarbench.errors import unknown", [PLUGINS]),
        ("polarbench_polar/code.py", "from polarbench.simd import _ir", [PLUGINS]),
    ],
)
def test_contracts(file, line, broken):
    pytest.importorskip("importlinter")
    for package in ROOT / "polarbench", *ROOT.glob("plugins/polarbench_*"):
        shutil.copytree(package, package.name, ignore=shutil.ignore_patterns("__pycache__"))
    Path(file).write_bytes(Path(file).read_bytes() + f"\n{line}\n".encode())
    script = "from importlinter.cli import lint_imports_command as lint; lint()"
    done = subprocess.run(
        [sys.executable, "-c", script, "--no-cache", "--config", ROOT / ".importlinter"],
        env={**os.environ, "PYTHONPATH": os.getcwd()},
        capture_output=True,
        text=True,
    )
    assert [name for name in (LAYERS, CORE, PLUGINS) if f"{name} BROKEN" in done.stdout] == broken
    assert done.returncode == bool(broken), done.stdout + done.stderr
