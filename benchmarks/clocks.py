"""A clock for short stretches of work in one thread."""

import sys
import time

# CPU time stops while others run, but on Windows it moves in steps of 15.6 ms.
work_seconds = time.perf_counter if sys.platform == "win32" else time.thread_time
