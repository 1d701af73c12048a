"""What a user asks for: comparisons, suites, resuming, merging and checks."""
