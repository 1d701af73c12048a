"""Error rates too low to count, with the decoder as a black box. docs/estimates.md has the method.

From the bottom up: `law` and `rig` make frames; `spots` and `mixture` aim the noise; `annealing`,
`tempering` and `hunting` are the methods; `trials` joins them; and `refining` runs the trials.
"""
