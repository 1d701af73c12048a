"""What several test files need."""

import json
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import polarbench
from polarbench.cli import app

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "polarbench"]
SMALL = {"n": 128, "k": 64, "max_time": None}

HARD_DECISION = """
    import numpy as np
    import polarbench

    class Hard(polarbench.Decoder):
        "Takes the signs."
        name = "hard"
        family = "polar"

        def decode_batch(self, llrs):
            return self.code.read_out(self.code.root_llrs(llrs) < 0)[0]
"""


def shared(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"../shared/data/{name} is absent")
    return path


def shared_input(name):
    return shared(f"../inputs/{name}")


def slow(*values):
    """One case of a parametrized test, for `make test-slow`."""
    return pytest.param(*values, marks=pytest.mark.slow)


def posix_only(reason):
    return pytest.mark.skipif(sys.platform == "win32", reason=reason)


def write(name, text):
    Path(name).write_text(textwrap.dedent(text), "utf-8")
    return name


def noisy_frames(code, frames, ebn0_db, seed=0):
    """Payloads and their LLRs, with NumPy's own noise."""
    rng = np.random.default_rng(seed)
    payloads = rng.integers(0, 2, (frames, code.k), np.uint8)
    variance = code.n / (2 * code.k * 10 ** (ebn0_db / 10))
    received = 1 - 2.0 * code.encode(payloads) + rng.normal(0, variance**0.5, (frames, code.n))
    return payloads, (2 * received / variance).astype(np.float32)


def counts(results):
    return [(p.label, p.frames, p.frame_errors, p.bit_errors, p.stop) for p in results.points]


def agrees(point, errors, frames):
    """Whether a point and a published count could have the same FER."""
    table = [[point.frame_errors, point.frames - point.frame_errors], [errors, frames - errors]]
    return stats.chi2_contingency(table).pvalue > 1e-3


def cli(line, status=0, **options):
    """Run the command line in a process of its own."""
    words = line.split() if isinstance(line, str) else line
    done = subprocess.run(
        [*COMMAND, *words], capture_output=True, encoding="utf-8", timeout=300, **options
    )
    assert done.returncode == status, done.stderr
    return done


def cli_json(line, status=0):
    return json.loads(cli(f"{line} --json", status).stdout)


def call(line):
    """Run a command in this process, which is quicker. Its errors arrive as exceptions."""
    return app(line.split() if isinstance(line, str) else line, standalone_mode=False)


def refused(match):
    return pytest.raises(polarbench.InputError, match=match)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


def saved_frames(path):
    return sum(point.frames for point in polarbench.load(path).points) if Path(path).exists() else 0


def standard_vectors(name):
    """Each example, with its hexadecimal strings as bits."""
    examples = json.loads(shared("../standards/vectors.json").read_text("utf-8"))[name]
    for example in examples:
        for key in [each.removesuffix("_bits") for each in example if each.endswith("_bits")]:
            octets = np.frombuffer(bytes.fromhex(example[key]), np.uint8)
            example[key] = np.unpackbits(octets)[: example[f"{key}_bits"]]
    return examples
