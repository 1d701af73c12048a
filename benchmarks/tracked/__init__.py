import polarbench

# asv forks each benchmark from a process that has imported this, so Numba starts only once.
polarbench.make_code("polar", 64, 16).encode([0] * 16)
