"""What results mean: verdicts, targets and limits."""
