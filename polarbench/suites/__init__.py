"""Suites: comparisons written down in TOML. Those of the paper lie beside this file."""
