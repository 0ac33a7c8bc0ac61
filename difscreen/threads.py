"""How many cores there are to use."""

import os

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# Array work in threads stops paying beyond a few, because they queue for the interpreter.
THREADS = min(CORES, 4)
