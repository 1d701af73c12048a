"""One point: its frames, counts and timings."""
