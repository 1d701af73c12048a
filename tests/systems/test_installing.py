"""What pip, asv and make are asked for on each system."""

import json
import shutil
import subprocess
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


@pytest.mark.parametrize(
    ("system", "cpu", "chosen"),
    [
        ("darwin", "x86_64", ["0.62.1"]),  # later ones have no wheel there
        ("darwin", "arm64", ["0.68.1"]),
        ("win32", "AMD64", ["0.68.1"]),
        ("linux", "x86_64", ["0.68.1"]),
    ],
)
def test_each_system_gets_a_numba_that_has_a_wheel(system, cpu, chosen):
    (numba,) = (
        each
        for each in map(Requirement, PROJECT["dependencies"])
        if each.name == "numba"
        and (
            not each.marker
            or each.marker.evaluate({"sys_platform": system, "platform_machine": cpu})
        )
    )
    assert list(numba.specifier.filter(["0.62.0", "0.62.1", "0.63.0", "0.68.1"])) == chosen


def test_pip_make_and_the_readme_name_the_same_pythons():
    minors = [m for m in range(30) if f"3.{m}" in SpecifierSet(PROJECT["requires-python"])]
    for name in "README.md", "Makefile":
        assert f"Python 3.{minors[0]} to 3.{minors[-1]}" in (ROOT / name).read_text("utf-8")


@pytest.mark.parametrize("folder", [".", "examples/sc-flip"])
def test_asv_installs_what_a_commit_depends_on_and_needs_no_fork(folder):
    settings = json.loads((ROOT / folder / "asv.conf.json").read_text("utf-8"))
    assert "--no-deps" not in " ".join(settings["install_command"])
    listed = settings.get("matrix", {}).get("req", {})
    assert not listed.keys() & {Requirement(each).name for each in PROJECT["dependencies"]}
    assert settings.get("launch_method") != "forkserver"


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_make_finds_the_programs_of_a_windows_environment():
    command = ["make", "--dry-run", "--file", ROOT / "Makefile", "OS=Windows_NT", "test"]
    shutil.copy(ROOT / "pyproject.toml", ".")
    plan = subprocess.check_output(command, text=True)
    assert ".venv/Scripts/pytest" in plan
    assert ".venv/bin" not in plan
