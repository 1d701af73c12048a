"""The signals that ask a run to save and stop."""

import signal

# On Windows nothing can catch a SIGTERM from outside, and programs send Ctrl-Break instead.
STOP_SIGNALS = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)
)
