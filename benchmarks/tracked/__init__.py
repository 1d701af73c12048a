import polarbench

# Numba starts here: in both of the gate's processes at once, and only once if asv forks.
polarbench.make_code("polar", 64, 16).encode([0] * 16)
