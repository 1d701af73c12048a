"""The regression gate: are the asv benchmarks of one commit worse than those of another?"""
