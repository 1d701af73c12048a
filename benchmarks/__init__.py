"""Measurements. Run a module as `python -m benchmarks.NAME`; asv runs `tracked`."""
