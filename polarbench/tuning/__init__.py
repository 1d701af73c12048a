"""Finds each entry's best settings: options, then candidates, then a race."""
