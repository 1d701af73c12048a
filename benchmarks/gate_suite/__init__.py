"""A few asv benchmarks for trying the gate. `python -m benchmarks.gate` does so."""
