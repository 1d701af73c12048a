"""What a run records about the machine and the software. It names no host and no path."""

from __future__ import annotations

import contextlib
import platform
from importlib import metadata
from pathlib import Path

import polarbench
from polarbench.simd import _ir


def usable_cores() -> int:
    """The cores that affinity and a container's quota leave to this process."""
    import loky

    return int(loky.cpu_count())


def _cpu_name() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def describe() -> dict[str, str]:
    return {
        "cpu": _cpu_name(),
        "target": _ir.target()[1],
        "system": f"{platform.system()} {platform.machine()}",
        "polarbench": polarbench.__version__,
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in ("numpy", "numba", "llvmlite")},
    }
