"""One point at a time: its frames, counts, estimate and timings, and where those tasks run."""
