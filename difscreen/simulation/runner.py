"""Running replications on all cores, with numbers that do not depend on how many there are."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from difscreen.arrays import Floats
from difscreen.errors import DifscreenError
from difscreen.machine import keep_freed_memory
from difscreen.progress import Progress, silent
from difscreen.stats.common import ratio

Condition = TypeVar("Condition")
Trial = Callable[[Condition, np.random.Generator], Floats]
_LARGEST_TASK = 25


@dataclass(frozen=True)
class Runner:
    replications: int
    seed: int = 1
    jobs: int = 1
    progress: Progress = silent

    def run(self, trial: Trial[Condition], conditions: Sequence[Condition]) -> list[Floats]:
        """Each condition's results, `[replication, ...]`. Every trial has a seed of its own."""
        size = max(1, min(_LARGEST_TASK, self.replications * len(conditions) // 50))
        tasks = [
            (
                trial,
                condition,
                self.seed,
                position,
                range(start, min(start + size, self.replications)),
            )
            for position, condition in enumerate(conditions)
            for start in range(0, self.replications, size)
        ]
        results: list[list[Floats]] = [[] for _ in conditions]
        with _mapper(min(self.jobs, len(tasks), _most_jobs())) as mapped:
            for done, (task, outcome) in enumerate(
                zip(tasks, mapped(_run_task, tasks), strict=True), 1
            ):
                results[task[3]].append(outcome)
                self.progress("Simulating", done / len(tasks))
        return [np.concatenate(parts) for parts in results]


def mean_and_error(results: Floats) -> tuple[Floats, Floats]:
    """The mean over replications and its simulation error, ignoring those without a value."""
    usable = np.isfinite(results)
    count, values = usable.sum(0), np.where(usable, results, 0)
    mean = ratio(values.sum(0), count)
    squares = np.where(usable, (values - mean) ** 2, 0).sum(0)
    return mean, np.sqrt(ratio(squares, count * np.maximum(count - 1, 0)))


def _run_task(task: tuple[Trial[Any], Any, int, int, range]) -> Floats:
    trial, condition, seed, position, replications = task
    keep_freed_memory()
    seeds = (np.random.SeedSequence(seed, spawn_key=(position, one)) for one in replications)
    return np.stack([trial(condition, np.random.default_rng(one)) for one in seeds])


def _most_jobs() -> int:
    return 61 if sys.platform == "win32" else 1024  # Windows waits on no more processes at once


def _end_with_parent() -> None:
    """A parent that is killed outright cannot stop its workers."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _mapper(jobs: int) -> Iterator[Callable[..., Iterator[Floats]]]:
    if jobs == 1:
        yield map
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _end_with_parent)

    def mapped(function: Callable[[Any], Floats], tasks: Sequence[Any]) -> Iterator[Floats]:
        # Workers start on the first submissions and inherit this, so Ctrl-C reaches only us.
        previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            first = [pool.submit(function, task) for task in tasks[:jobs]]
        finally:
            signal.signal(signal.SIGINT, previous)
        futures = first + [pool.submit(function, task) for task in tasks[jobs:]]
        return (future.result() for future in futures)

    try:
        yield mapped
    except BaseException as error:
        for worker in multiprocessing.active_children():
            worker.terminate()
        if isinstance(error, BrokenProcessPool):
            raise DifscreenError(
                "A worker was killed, perhaps for lack of memory; lower --jobs."
            ) from error
        raise
    finally:
        pool.shutdown(cancel_futures=True)
