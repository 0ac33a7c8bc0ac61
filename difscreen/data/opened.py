"""The files that a run has opened, whatever named them, so that no output replaces one."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_PATHS: ContextVar[list[str]] = ContextVar("opened")


@contextmanager
def watched() -> Iterator[list[str]]:
    """A list that grows as files are opened. Within another watch, it is that one's."""
    token = _PATHS.set(paths := _PATHS.get([]))
    try:
        yield paths
    finally:
        _PATHS.reset(token)


def opening(path: str) -> str:
    _PATHS.get([]).append(path)
    return path
