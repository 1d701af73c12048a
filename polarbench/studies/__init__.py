"""From a request to a finished run: planning, running, resuming, merging, and suites."""
