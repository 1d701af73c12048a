"""BCH codes, and their algebraic decoder."""
