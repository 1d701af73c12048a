import os
import subprocess
import sys

import pytest

from support import ROOT


@pytest.mark.skipif("NUMBA_CPU_NAME" in os.environ, reason="the target is already chosen")
def test_the_kernels_without_avx2():
    generic = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    command = [sys.executable, "-m", "pytest", "-q", "-m", "kernels", "-p", "no:cacheprovider"]
    done = subprocess.run(command, cwd=ROOT, env=generic, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
