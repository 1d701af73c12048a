"""Ordered statistics decoding (Fossorier and Lin, 1995)."""
