import os
import subprocess
import sys

import pytest

from polarbench import simd
from support import ROOT

_IS_THE_HOST = pytest.mark.skipif(simd.REGISTER_BYTES == 32, reason="this CPU is no wider")


@pytest.mark.slow
@pytest.mark.skipif("NUMBA_CPU_NAME" in os.environ, reason="the target is already chosen")
@pytest.mark.parametrize(
    ("cpu", "features"),
    [("generic", ""), pytest.param("haswell", "+avx2,+fma,+bmi,+bmi2", marks=_IS_THE_HOST)],
)
def test_the_kernels_for_an_older_cpu(cpu, features):
    older = os.environ | {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": features}
    command = [sys.executable, "-m", "pytest", "-q", "-m", "kernels", "-p", "no:cacheprovider"]
    done = subprocess.run(command, cwd=ROOT, env=older, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
