import re
import subprocess
import sys
import zipfile

from polarbench.studies.suite_files import shipped
from support import ROOT


def test_the_wheel_holds_the_core_the_plugins_and_the_suites(tmp_path):
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(tmp_path)]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    packages = {name.partition("/")[0] for name in names if "dist-info" not in name}
    assert packages == {"polarbench"} | {
        f"polarbench_{family}"
        for family in ("dvb", "ldpc", "linear", "nr", "polar", "rare", "trellis")
    }
    assert len({f"polarbench/suites/{name}.toml" for name in shipped()} & set(names)) == 13
    tables = [path for path in (ROOT / "plugins").rglob("*") if path.suffix in (".csv", ".txt")]
    assert {path.relative_to(ROOT / "plugins").as_posix() for path in tables} < set(names)


def test_plugins_import_only_public_names_and_the_core_imports_no_plugin():
    def imported(folder):
        sources = (
            path.read_text("utf-8")
            for path in (ROOT / folder).rglob("*.py")
            if ".asv" not in path.parts
        )
        return {
            name
            for text in sources
            for name in re.findall(r"^\s*(?:from|import) (polarbench\S*)", text, re.M)
        }

    assert not [name for name in imported("polarbench") if name.startswith("polarbench_")]
    assert {name for name in imported("plugins") if name.startswith("polarbench.")} == {
        "polarbench.simd"
    }
    assert imported("examples") == {"polarbench", "polarbench_polar"}
