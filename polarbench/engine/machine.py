"""What a run records about the machine and the software. It names no host and no path."""

from __future__ import annotations

import contextlib
import platform
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import polarbench
from polarbench.simd import _ir


def usable_cores() -> int:
    """The cores that affinity and a container's quota leave to this process."""
    import loky

    return int(loky.cpu_count())


def _cpu_brand() -> str:
    if sys.platform == "win32":
        import winreg

        place = r"HARDWARE\DESCRIPTION\System\CentralProcessor\0"
        with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, place) as key:
            return str(winreg.QueryValueEx(key, "ProcessorNameString")[0])
    if sys.platform == "darwin":
        command = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
        return subprocess.run(command, capture_output=True, text=True).stdout
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    return next((line.partition(":")[2] for line in lines if line.startswith("model name")), "")


def _cpu_name() -> str:
    """`platform` calls every Mac "arm" or "i386", whose timings would pass for one machine's."""
    with contextlib.suppress(OSError):
        if brand := _cpu_brand().strip():
            return brand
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
