"""Error rates too low to count, with the decoder as a black box. docs/estimates.md has the method.

From the bottom up: `law` and `rig` make frames; `mixture` and `catalogue` aim the noise;
`annealing` and `tempering` measure; `hunting` and `learning` make `lessons`; `trials` joins all
these; and `refining` runs the trials. For QAM, `symbol_law` and `symbol_rig` stand in for the first
two, and for the annealer's draws.
"""
