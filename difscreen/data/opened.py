"""The files that a run has opened, whatever named them, so that no output replaces one."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_PATHS: ContextVar[list[str]] = ContextVar("opened")


@contextmanager
def watched() -> Iterator[list[str]]:
    """Yield a list that gains the path of each file opened within the `with` block.

    A nested block hands its paths on to the outer one, so a batch sees the inputs of all its runs.
    """
    paths: list[str] = []
    token = _PATHS.set(paths)
    try:
        yield paths
    finally:
        _PATHS.reset(token)
        _PATHS.get([]).extend(paths)


def opening(path: str) -> str:
    """Record a path for `watched`, and return it, as in ``open(opening(path))``."""
    _PATHS.get([]).append(path)
    return path
