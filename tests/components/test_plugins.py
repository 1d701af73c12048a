import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

import polarbench
from polarbench import compare
from support import HARD_DECISION, ROOT, SMALL, call, cli, cli_json, counts, refused, write

RUN = "-n 128 -k 64 --snr 4 --errors 20 --max-time inf"


def variant(name, body):
    """A plugin file: the hard-decision decoder, with some lines before its answer."""
    source = textwrap.dedent(HARD_DECISION).replace('"hard"', f'"{name}"')
    return write(f"{name}.py", source.replace("        return", f"        {body}\n        return"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "name"),
    [("my_sc.py", "mine"), ("vector_sc.py", "vector-sc"), ("c-decoder/c_sc.py", "c-sc")],
)
def test_the_examples_decode_like_sc(file, name, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    if name == "c-sc":
        if not shutil.which("cc"):
            pytest.skip("there is no C compiler")
        subprocess.run(
            ["cc", "-O2", "-shared", "-fPIC", "sc.c", "-o", "sc.so", "-lm"],
            cwd="examples/c-decoder",
            check=True,
        )
    plugins = [f"examples/{file}"]
    polarbench.check(name, plugins=plugins)
    own, built_in = counts(
        compare([name, "sc"], 3, n=100, k=40, max_time=None, plugins=plugins, workers=1)
    )
    assert own[1:] == built_in[1:]


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_uses_every_worker():
    script = Path(variant("hard", "open(f'pid{os.getpid()}', 'w').close()")).read_text()
    job = "polarbench.compare([Hard], 4, n=128, k=64, workers=2)"
    write("script.py", f"import os\n{script}\nprint({job}.points[0].stop)")
    assert subprocess.check_output([sys.executable, "script.py"], text=True) == "errors\n"
    assert len(list(Path().glob("pid*"))) == 2


def test_codes_crcs_and_channels_plug_in():
    class Repeat(polarbench.Code):
        name = family = "repeat"

        def encode_batch(self, payload):
            return np.tile(payload, self.n // self.k)

    class Vote(polarbench.Decoder):
        name, family = "vote", "repeat"

        def decode_batch(self, llrs):
            return (llrs.reshape(len(llrs), -1, self.code.k).sum(axis=1) < 0).astype(np.uint8)

    class Flips(polarbench.Channel):
        name, level = "flips", "prob"

        def transmit(self, codewords, level, rate, rng):
            return 1 - 2.0 * (codewords ^ (rng.random(codewords.shape) < level))

    class OddParity(polarbench.Crc):
        name, width = "odd", 1

        def checksum(self, payload):
            return (1 + payload.sum(axis=1, keepdims=True, dtype=np.uint8)) % 2

    options = {"channel": "flips", "prob": 0.1, "n": 3, "k": 1, "errors": 500, "max_time": None}
    results = compare(
        [Vote, "sc-list:L=4@polar:crc=odd"], plugins=[Repeat, Flips, OddParity], **options
    )
    vote, polar = results.points
    assert vote.fer_low < 3 * 0.1**2 * 0.9 + 0.1**3 < vote.fer_high
    assert polar.undetected_errors == polar.frame_errors == 500


@pytest.mark.slow
def test_a_broken_decoder_fails_alone_with_its_traceback():
    bodies = {
        "raises": "1 / 0",
        "shape": "return llrs < 0",
        "twos": "return (llrs[:, : self.code.k] < 0).astype('u1') * 2",
        "dies": "import os; os._exit(3)",
        "spoils": "print('noise on stdout'); llrs[:] = 0",
    }
    flags = " ".join(f"--plugin {variant(name, body)}" for name, body in bodies.items())
    found = cli_json(f"compare {flags} {' '.join(bodies)} sc {RUN} --workers 1 -o out.h5", 1)
    failures = found["runs"][0]["failures"]
    assert list(failures) == ["raises", "shape", "twos", "dies"]
    assert all(part in failures["raises"] for part in ("raises.py", "ZeroDivisionError"))
    assert "must return payload bits" in failures["shape"]
    assert "other than 0 and 1" in failures["twos"]
    assert counts(polarbench.load("out.h5"))[-1:] == counts(compare("sc", 4, errors=20, **SMALL))


def test_list_reports_a_broken_installed_plugin_and_a_clash(tmp_path, monkeypatch):
    (tmp_path / "broken-1.0.dist-info").mkdir()
    write("broken-1.0.dist-info/METADATA", "Name: broken\nVersion: 1.0\n")
    write("broken-1.0.dist-info/entry_points.txt", "[polarbench]\nbroken = broken\n")
    write("broken.py", "raise RuntimeError('no licence key')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    write("other.py", Path(variant("sc", "pass")).read_text() + "# another source")
    listing = cli("list --plugin sc.py --plugin other.py").stdout
    for part in "no licence key", "NAME CLASH", "adaptive-ssc-list", "L=32", "rayleigh", "crc24c":
        assert part in listing
    with refused("both sc.py and other.py"):
        call(f"compare --plugin sc.py --plugin other.py sc {RUN}")
    with refused("broken.py failed to load: RuntimeError"):
        call(f"compare --plugin broken.py sc {RUN}")
