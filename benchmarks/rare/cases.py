"""The benchmark's cases."""

from __future__ import annotations

from pathlib import Path

from benchmarks.rare.fixed import PLANS
from benchmarks.rare.matrices import with_folders, write_matrix
from benchmarks.rare.plugins import PLUGINS
from benchmarks.rare.records import Case, Truth, stored

__all__ = ["PLUGINS", "Case", "Truth", "fixed_cases", "with_folders", "write_files"]


def fixed_cases() -> list[Case]:
    known = stored()
    return [known[plan.name] for plan in PLANS if plan.name in known]


def write_files(folder: Path) -> None:
    """Write the matrices that SCRATCH holds: of the fixed cases, and of all drawn so far."""
    folder.mkdir(parents=True, exist_ok=True)
    for case in stored().values():
        write_matrix(case.entry, folder)
