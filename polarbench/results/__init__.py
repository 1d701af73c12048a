"""Plain records, their intervals, and their files."""
