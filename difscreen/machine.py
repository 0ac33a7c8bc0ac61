"""Making good use of the machine's cores and memory."""

import os

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# Array work in threads stops paying beyond a few, because they queue for the interpreter.
THREADS = min(CORES, 4)


def keep_freed_memory() -> None:
    """Spare a loop of short-lived arrays its page faults, which can be a third of its time.

    glibc returns freed memory to the system at once, unless it has seen a larger block freed.
    """
    bytes(30_000_000)
