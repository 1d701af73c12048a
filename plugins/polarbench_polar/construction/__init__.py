"""Which positions are frozen: by a method, or from a file."""
