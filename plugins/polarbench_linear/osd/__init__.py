"""Ordered statistics decoding (OSD).

Of the codewords c within `order` flips of the hard decisions y on the most reliable basis, it finds
the one with the lowest cost Σ |LLRᵢ| over the positions where cᵢ ≠ yᵢ.

M. P. C. Fossorier and S. Lin, "Soft-decision decoding of linear block codes based on ordered
statistics", IEEE Trans. Inf. Theory 41(5), 1995.
"""
