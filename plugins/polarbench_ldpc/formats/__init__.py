"""Matrices in files. `detection.read_matrix` tells the forms apart."""
