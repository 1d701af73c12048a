"""Measurements. Run a module as `python -m benchmarks.NAME`; asv runs `tracked`."""

import io
import sys

# Their tables hold letters such as σ, which the code pages of Windows lack.
if sys.platform == "win32" and isinstance(sys.stdout, io.TextIOWrapper):
    sys.stdout.reconfigure(encoding="utf-8")
