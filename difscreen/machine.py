"""Making good use of the machine's cores and memory."""

import os
from collections.abc import Callable, Iterable
from typing import TypeVar

# Where the system tells, these are only the cores that this process is allowed to use.
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# Array work in threads stops paying beyond a few, because they queue for the interpreter.
THREADS = min(CORES, 4)
# numpy lets other threads run only while it is inside an array operation. On short arrays that
# is too little of the time to pay for starting them.
_FEWEST_ROWS_FOR_THREADS = 100_000
# Just under 32 MiB, the largest block from which glibc learns; see `keep_freed_memory`.
_LARGE_BLOCK_BYTES = 30_000_000
# Each call of numpy then does enough for threads to pay, and its arrays stay in the cache.
_CELLS_AT_A_TIME = 1_000_000

_Part = TypeVar("_Part")
_Outcome = TypeVar("_Outcome")


def map_in_threads(
    work: Callable[[_Part], _Outcome], parts: Iterable[_Part], rows: int
) -> list[_Outcome]:
    """Return `[work(part) for part in parts]`, using several threads if the work is large.

    `rows` is the length of the arrays that are worked on, as a rule the number of examinees.
    """
    parts = list(parts)
    if rows < _FEWEST_ROWS_FOR_THREADS or len(parts) < 2:
        return [work(part) for part in parts]
    from concurrent.futures import ThreadPoolExecutor  # A small run is spared this import.

    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(work, parts))


def map_over_items(work: Callable[[slice], _Outcome], items: int, examinees: int) -> list[_Outcome]:
    """Return `work(some)` for each few items of a matrix `[item, examinee]`, in order."""
    size = max(_CELLS_AT_A_TIME // max(examinees, 1), 1)
    slices = [slice(start, min(start + size, items)) for start in range(0, items, size)]
    return map_in_threads(work, slices, size * examinees)


def side_by_side(*jobs: Callable[[], object], cells: int) -> None:
    """Run jobs that do not need each other, at the same time if they work on many `cells`."""
    map_in_threads(lambda job: job(), jobs, cells if cells > _CELLS_AT_A_TIME else 0)


def keep_freed_memory() -> None:
    """Make the process reuse the memory of freed arrays. Call it before making many of them.

    On Linux, glibc returns a large freed block to the system at once, so the next array has to
    fault in every page again. But once it has seen a block freed, it keeps those up to that size
    (see M_MMAP_THRESHOLD in `man mallopt`). So one large block is made here and dropped. Its pages
    are never touched, and on other systems it does no harm.
    """
    bytes(_LARGE_BLOCK_BYTES)
